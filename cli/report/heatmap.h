/* Heat maps of a chip, for a terminal and for a page, in the same shades. */
#ifndef DFFS_CLI_REPORT_HEATMAP_H
#define DFFS_CLI_REPORT_HEATMAP_H

#include <stdint.h>

#include "cli/report/screen.h"

#define HEATMAP_CELLS_MAX 256
#define HEATMAP_NOTHING UINT32_MAX /* a cell with no value: no data there, or retired */

enum heatmap_palette { HEATMAP_ERASES, HEATMAP_AGES };

/* Above `high`, an age is marked as past the limit, and an erase count gets the last shade. */
struct heatmap_scale {
	enum heatmap_palette palette;
	uint32_t low, high;
};

struct heatmap {
	struct heatmap_scale scale;
	uint32_t first_page;
	uint32_t cell_pages;
	uint32_t count;
	uint32_t cells[HEATMAP_CELLS_MAX];
};

/* Each cell is `width` characters. Stops early at the end of the map. Ends no line. */
void heatmap_print_cells(struct screen *screen, const struct heatmap *map, uint32_t first,
			 uint32_t count, int width);
void heatmap_print_legend(struct screen *screen, const struct heatmap_scale *scale);

/* With `numbered`, each cell shows its value. Otherwise only its tooltip does. */
void heatmap_write_html(FILE *page, const struct heatmap *map, uint32_t columns, bool numbered);
void heatmap_write_html_legend(FILE *page, const struct heatmap_scale *scale);

#endif
