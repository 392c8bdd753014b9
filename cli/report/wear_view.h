/* What `dffs wear` works out from a volume's report, and the three ways to show it. */
#ifndef DFFS_CLI_REPORT_WEAR_VIEW_H
#define DFFS_CLI_REPORT_WEAR_VIEW_H

#include "cli/report/heatmap.h"
#include "fs/fuse/status.h"

#define WEAR_VIEW_FACTS 4

/* A headline, worded once for the terminal and the page. */
struct wear_fact {
	const char *name;
	char value[80];
	char note[112];
	bool bad;
};

/* A figure that cannot be known yet is NAN. */
struct wear_view {
	const char *target;
	const struct status *status;
	const struct chip *chip;
	uint32_t first_sector;

	uint32_t oldest;
	uint32_t lowest, highest; /* erase counts, leaving out retired segments */
	double mean;
	uint32_t retired;
	struct heatmap map;

	double amplification;
	double life_used; /* from 0 to 1, of the most-worn segment */
	double bytes_left;
	double seconds_left;

	struct wear_fact facts[WEAR_VIEW_FACTS];
};

/* Programs and rewrites since mkfs. Each costs its page one erase, sooner or later. */
uint64_t wear_view_pages_spent(const struct wear_report *report);

/*
 * `pace` is the pages spent a second, or 0 if it is not known. The view keeps the
 * pointers. Returns false if the report names no known chip or has no segments.
 */
bool wear_view_init(struct wear_view *view, const char *target, const struct status *status,
		    double pace);

void wear_view_print(const struct wear_view *view, struct screen *screen);
void wear_view_print_json(const struct wear_view *view, bool indent);
/* Returns an exit status. `refresh` is as for html_open(). */
int wear_view_write_html(const struct wear_view *view, const char *path, unsigned refresh);

#endif
