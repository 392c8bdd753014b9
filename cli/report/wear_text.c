/* `dffs wear` for a terminal: the headlines, then a line a sector with its part of the map. */
#include <sys/param.h>

#include "cli/report/figure.h"
#include "cli/report/wear_view.h"
#include "cli/text.h"

#define BAR_WIDTH 14U
#define CELLS_A_LINE 8U
#define CELL_WIDTH 2
#define SECTOR_COLUMN "%6s"
#define RULE_COLUMNS " %13s %8s %7s  "

static void print_heading(const struct wear_view *view, struct screen *screen)
{
	const struct wear_identity *identity = &view->status->wear.identity;
	const char *label = view->status->info.label;

	screen_print(screen, SCREEN_BOLD, "%s", TEXT_SAFE(view->target));
	if (*label)
		fprintf(screen->out, " \"%s\"", TEXT_SAFE(label));
	fprintf(screen->out, ": %s, %s pages of %u bytes\n\n", view->chip->name,
		figure_count(identity->pages).text, identity->page_size);

	for (const struct wear_fact *fact = view->facts; fact < view->facts + WEAR_VIEW_FACTS;
	     fact++) {
		fprintf(screen->out, "%-21s", fact->name);
		screen_print(screen, fact->bad ? SCREEN_BAD : SCREEN_BOLD, "%-17s", fact->value);
		screen_print(screen, SCREEN_DIM, " %s", fact->note);
		fputc('\n', screen->out);
	}
	fputc('\n', screen->out);
}

static void print_bar(struct screen *screen, uint32_t age, uint32_t limit)
{
	const char *style = age > limit ? SCREEN_BAD : SCREEN_GOOD;
	uint32_t filled = (MIN(age, limit) * BAR_WIDTH + limit / 2) / limit;

	for (uint32_t i = 0; i < BAR_WIDTH; i++) {
		if (i < filled)
			screen_print(screen, style, screen->unicode ? "\u2501" : "#");
		else
			screen_print(screen, SCREEN_DIM, screen->unicode ? "\u2500" : ".");
	}
	fprintf(screen->out, " %3.0f%%", 100.0 * age / limit);
}

static void print_sector(const struct wear_view *view, struct screen *screen, uint32_t sector)
{
	const struct wear_report *report = &view->status->wear;
	uint32_t cells = MAX(report->sector_pages / report->segment_pages, 1);
	int indent =
		fprintf(screen->out, SECTOR_COLUMN, figure_count(view->first_sector + sector).text);

	if (report->rewrite_limit) {
		indent += fprintf(screen->out, RULE_COLUMNS,
				  figure_count(report->sectors[sector].count).text,
				  figure_count(report->sectors[sector].pointer).text,
				  figure_count(report->sectors[sector].oldest).text);
		print_bar(screen, report->sectors[sector].oldest, report->rewrite_limit);
		indent += (int)(BAR_WIDTH + sizeof(" 100%") - 1);
	}
	for (uint32_t done = 0; done < cells; done += CELLS_A_LINE) {
		fprintf(screen->out, "%*s  ", done ? indent : 0, "");
		heatmap_print_cells(screen, &view->map, sector * cells + done,
				    MIN(cells - done, CELLS_A_LINE), CELL_WIDTH);
		fputc('\n', screen->out);
	}
}

void wear_view_print(const struct wear_view *view, struct screen *screen)
{
	const struct wear_report *report = &view->status->wear;

	print_heading(view, screen);
	screen_print(screen, SCREEN_BOLD, SECTOR_COLUMN, "Sector");
	if (report->rewrite_limit)
		screen_print(screen, SCREEN_BOLD, RULE_COLUMNS "%-*s     ", "Count", "Pointer",
			     "Oldest", (int)BAR_WIDTH, "Of the limit");
	screen_print(screen, SCREEN_BOLD, "  Erase counts");
	fputc('\n', screen->out);
	for (uint32_t sector = 0; sector < report->sector_count; sector++)
		print_sector(view, screen, sector);

	fprintf(screen->out, "\nErases of each segment of %u pages: ", report->segment_pages);
	heatmap_print_legend(screen, &view->map.scale);
	fputs(view->retired ? "; a gap is retired\n" : "\n", screen->out);
}
