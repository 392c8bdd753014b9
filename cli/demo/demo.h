/*
 * The demonstration: one hot-and-cold workload on three modelled chips, each
 * written to in its own way. Every figure is read from a model's counters.
 */
#ifndef DFFS_CLI_DEMO_DEMO_H
#define DFFS_CLI_DEMO_DEMO_H

#include "cli/forecast/logger.h"
#include "cli/report/heatmap.h"

#define DEMO_STEPS 100U
#define DEMO_ROWS 6

enum demo_way { DEMO_IN_PLACE, DEMO_LOG_ALONE, DEMO_DFFS, DEMO_WAYS };

/* A chip at the end of a step. */
struct demo_sample {
	uint32_t oldest; /* of the pages that hold data then */
	uint32_t lowest, highest;
};

struct demo_lane {
	const char *name;
	const char *method;
	struct model model;
	struct demo_sample history[DEMO_STEPS + 1];
	uint32_t broken_by; /* the first look at which a page had passed the limit, or 0 */

	struct flash flash;
	uint8_t *scratch;
	struct fs_config config;
	struct logger logger; /* unused when updating in place */
};

struct demo {
	struct workload workload;
	uint32_t cold_size; /* with the files of --from */
	uint32_t appends_a_step;
	uint32_t steps; /* done so far */
	struct demo_lane lanes[DEMO_WAYS];
};

/* Running it: run.c. Each returns as the calls of logger.h do. */

/* Makes the chips and writes the cold data. Call demo_free() even if it fails. */
int demo_init(struct demo *demo, const struct workload *workload);
int demo_step(struct demo *demo);
void demo_free(struct demo *demo);

/* Reading the results: results.c */

/* A line of the closing table, worded once for the terminal and the page. */
struct demo_row {
	char name[64];
	struct {
		char text[32];
		bool bad;
	} cells[DEMO_WAYS];
};

uint32_t demo_appends(const struct demo *demo);
struct demo_sample demo_sample(const struct model *model);
/* A cell shows its worst page. The three ways share a scale. */
void demo_map(const struct demo *demo, enum demo_way way, enum heatmap_palette palette,
	      uint32_t cells, struct heatmap *map);
/* Returns the number of rows. */
int demo_table(const struct demo *demo, struct demo_row rows[DEMO_ROWS]);

/* Showing them: text.c and html.c */

void demo_print_introduction(const struct demo *demo, struct screen *screen);
void demo_print_maps(const struct demo *demo, struct screen *screen);
void demo_print_table(const struct demo *demo, struct screen *screen);
void demo_write_html(const struct demo *demo, FILE *page);

#endif
