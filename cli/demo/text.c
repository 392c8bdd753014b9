/* `dffs demo` for a terminal. The moving part fits 80 columns by 24 lines. */
#include "cli/demo/demo.h"
#include "cli/report/figure.h"

#define MAP_COLUMNS 8U
#define MAP_LINES 8U
#define CELL_WIDTH 3
#define GAP "   "
#define PANEL_PITCH ((int)(MAP_COLUMNS * CELL_WIDTH + sizeof(GAP) - 1))
#define NAME_WIDTH 30
#define FIGURE_WIDTH 16

void demo_print_introduction(const struct demo *demo, struct screen *screen)
{
	const struct workload *workload = &demo->workload;
	uint32_t limit = model_rewrite_limit(&demo->lanes[DEMO_DFFS].model);

	fprintf(screen->out, "Three modelled %s chips each hold %s that never changes,\n",
		workload->shape.chip->name, figure_bytes(demo->cold_size).text);
	fprintf(screen->out, "while a logger %sappends %u bytes%s, %s times",
		workload->wakes ? "wakes, " : "", workload->record,
		workload->sync_every == 1 ? " and syncs" : "",
		figure_count((uint64_t)demo->appends_a_step * DEMO_STEPS).text);
	if (workload->sync_every > 1)
		fprintf(screen->out, ", and syncs after every %u", workload->sync_every);
	fputs(".\n", screen->out);
	if (limit)
		fprintf(screen->out,
			"A page may decay unless it is rewritten within %s operations in its "
			"sector.\n",
			figure_count(limit).text);
	fputc('\n', screen->out);
}

static void print_names(const struct demo *demo, struct screen *screen)
{
	for (enum demo_way way = 0; way < DEMO_WAYS; way++)
		screen_print(screen, SCREEN_BOLD, "%-*s", way + 1 < DEMO_WAYS ? PANEL_PITCH : 0,
			     demo->lanes[way].name);
	fputc('\n', screen->out);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++)
		screen_print(screen, SCREEN_DIM, "%-*s", way + 1 < DEMO_WAYS ? PANEL_PITCH : 0,
			     demo->lanes[way].method);
	fputc('\n', screen->out);
}

static void print_panels(const struct demo *demo, struct screen *screen,
			 enum heatmap_palette palette)
{
	struct heatmap maps[DEMO_WAYS];

	for (enum demo_way way = 0; way < DEMO_WAYS; way++)
		demo_map(demo, way, palette, MAP_COLUMNS * MAP_LINES, &maps[way]);
	for (uint32_t line = 0; line < MAP_LINES; line++) {
		for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
			heatmap_print_cells(screen, &maps[way], line * MAP_COLUMNS, MAP_COLUMNS,
					    CELL_WIDTH);
			fputs(way + 1 < DEMO_WAYS ? GAP : "\n", screen->out);
		}
	}
	fputs(palette == HEATMAP_AGES ? "Page ages:    " : "Erase counts: ", screen->out);
	heatmap_print_legend(screen, &maps[0].scale);
	screen_print(screen, SCREEN_DIM,
		     palette == HEATMAP_AGES ? "  ! is past the limit" : " or more");
	fputs("\n\n", screen->out);
}

void demo_print_maps(const struct demo *demo, struct screen *screen)
{
	print_names(demo, screen);
	if (model_rewrite_limit(&demo->lanes[DEMO_DFFS].model))
		print_panels(demo, screen, HEATMAP_AGES);
	print_panels(demo, screen, HEATMAP_ERASES);
	if (demo->steps < DEMO_STEPS)
		fprintf(screen->out, "%s appends, %u%%\n", figure_count(demo_appends(demo)).text,
			demo->steps * 100 / DEMO_STEPS);
}

void demo_print_table(const struct demo *demo, struct screen *screen)
{
	struct demo_row rows[DEMO_ROWS];
	int count = demo_table(demo, rows);

	screen_print(screen, SCREEN_BOLD, "%-*s", NAME_WIDTH, "By the models' own counters");
	for (enum demo_way way = 0; way < DEMO_WAYS; way++)
		screen_print(screen, SCREEN_BOLD, "%*s", FIGURE_WIDTH, demo->lanes[way].name);
	fputc('\n', screen->out);
	for (const struct demo_row *row = rows; row < rows + count; row++) {
		fprintf(screen->out, "%-*s", NAME_WIDTH, row->name);
		for (enum demo_way way = 0; way < DEMO_WAYS; way++)
			screen_print(screen, row->cells[way].bad ? SCREEN_BAD : SCREEN_PLAIN, "%*s",
				     FIGURE_WIDTH, row->cells[way].text);
		fputc('\n', screen->out);
	}
}
