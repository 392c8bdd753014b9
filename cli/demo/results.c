/* What the three models say, as samples, maps and the closing table. */
#include <sys/param.h>

#include "cli/demo/demo.h"
#include "cli/report/figure.h"

uint32_t demo_appends(const struct demo *demo)
{
	return demo->steps * demo->appends_a_step;
}

struct demo_sample demo_sample(const struct model *model)
{
	struct demo_sample sample = {.lowest = UINT32_MAX};

	for (uint32_t page = 0; page < model->page_count; page++) {
		sample.lowest = MIN(sample.lowest, model->pages[page].erases);
		sample.highest = MAX(sample.highest, model->pages[page].erases);
		if (model_age(model, page) > sample.oldest && model_holds_data(model, page))
			sample.oldest = model_age(model, page);
	}
	return sample;
}

static uint32_t worst_page(const struct model *model, enum heatmap_palette palette, uint32_t first,
			   uint32_t count)
{
	uint32_t worst = 0;
	bool any = false;

	for (uint32_t page = first; page < first + count; page++) {
		if (palette == HEATMAP_AGES && !model_holds_data(model, page))
			continue;

		uint32_t value = palette == HEATMAP_AGES ? model_age(model, page)
							 : model->pages[page].erases;

		worst = MAX(worst, value);
		any = true;
	}
	return any ? worst : HEATMAP_NOTHING;
}

void demo_map(const struct demo *demo, enum demo_way way, enum heatmap_palette palette,
	      uint32_t cells, struct heatmap *map)
{
	const struct model *model = &demo->lanes[way].model;
	/* On a scale that reached the hot spot of updating in place, the logs would look alike. */
	uint32_t erases = MAX(demo->lanes[DEMO_LOG_ALONE].history[demo->steps].highest,
			      demo->lanes[DEMO_DFFS].history[demo->steps].highest);

	*map = (struct heatmap){
		.scale = {palette, 0,
			  palette == HEATMAP_AGES ? model_rewrite_limit(model) : erases},
		.cell_pages = model->page_count / cells,
		.count = cells,
	};
	for (uint32_t i = 0; i < cells; i++)
		map->cells[i] = worst_page(model, palette, i * map->cell_pages, map->cell_pages);
}

static struct demo_row *add_row(struct demo_row **next, const char *name)
{
	struct demo_row *row = (*next)++;

	snprintf(row->name, sizeof(row->name), "%s", name);
	return row;
}

static void set_cell(struct demo_row *row, enum demo_way way, struct figure figure, bool bad)
{
	snprintf(row->cells[way].text, sizeof(row->cells[way].text), "%s", figure.text);
	row->cells[way].bad = bad;
}

static void add_rule_rows(const struct demo *demo, struct demo_row **next)
{
	uint32_t limit = model_rewrite_limit(&demo->lanes[DEMO_DFFS].model);
	struct demo_row *oldest = add_row(next, "");
	struct demo_row *broken = add_row(next, "Rule broken, by append");

	snprintf(oldest->name, sizeof(oldest->name), "Oldest page (limit %s)",
		 figure_count(limit).text);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		const struct demo_lane *lane = &demo->lanes[way];
		uint32_t age = model_oldest_ever(&lane->model);

		set_cell(oldest, way, figure_count(age), age > limit);
		set_cell(broken, way,
			 lane->broken_by ? figure_count(lane->broken_by) : (struct figure){"never"},
			 lane->broken_by);
	}
}

int demo_table(const struct demo *demo, struct demo_row rows[DEMO_ROWS])
{
	struct demo_row *next = rows;

	if (model_rewrite_limit(&demo->lanes[DEMO_DFFS].model))
		add_rule_rows(demo, &next);

	struct demo_row *highest = add_row(&next, "Highest erase count");
	struct demo_row *spread = add_row(&next, "Erase spread");
	struct demo_row *time = add_row(&next, "Chip time an append, ms");
	struct demo_row *life = add_row(&next, "Life at an append a second");

	if (demo->workload.per_hour != 3600)
		snprintf(life->name, sizeof(life->name), "Life at %g an hour",
			 demo->workload.per_hour);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		const struct demo_lane *lane = &demo->lanes[way];
		const struct demo_sample *last = &lane->history[demo->steps];
		double appends = demo_appends(demo);
		bool worn_out = last->highest > CHIP_ENDURANCE;
		struct figure milliseconds;

		snprintf(milliseconds.text, sizeof(milliseconds.text), "%.1f",
			 (double)lane->model.now_ns / 1e6 / appends);
		set_cell(highest, way, figure_count(last->highest), worn_out);
		set_cell(spread, way, figure_count(last->highest - last->lowest), false);
		set_cell(time, way, milliseconds, false);
		set_cell(life, way,
			 figure_duration(appends * 3600 / demo->workload.per_hour * CHIP_ENDURANCE /
					 MAX(last->highest, 1)),
			 worn_out);
	}
	return (int)(next - rows);
}
