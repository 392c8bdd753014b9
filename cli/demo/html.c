/* `dffs demo --html`: the maps, the table, and charts over time in plain SVG. */
#include <math.h>
#include <sys/param.h>

#include "cli/demo/demo.h"
#include "cli/report/figure.h"

#define MAP_COLUMNS 16U
#define MAP_CELLS 128U

/* A chart's box and the plot inside it, in SVG units. */
#define CHART_WIDTH 340
#define CHART_HEIGHT 230
#define PLOT_RIGHT 332.0
#define PLOT_TOP 10.0
#define PLOT_BOTTOM 206.0
#define LABEL_GAP 6.0
/* The widest common fonts, at the size of the labels. */
#define DIGIT_WIDTH 8.0
#define COMMA_WIDTH 4.0

/* The vertical axis is logarithmic, from 10 to the `bottom` to 10 to the `top`. */
struct chart {
	const char *title;
	uint32_t (*value)(const struct demo_sample *sample);
	const char *limit_name;
	uint32_t limit;	   /* or 0 */
	bool name_on_left; /* where the lines leave room */
	int bottom, top;
	double left; /* of the plot, past the widest label */
};

static uint32_t oldest(const struct demo_sample *sample)
{
	return sample->oldest;
}

static uint32_t highest(const struct demo_sample *sample)
{
	return sample->highest;
}

static uint32_t spread(const struct demo_sample *sample)
{
	return sample->highest - sample->lowest;
}

static void fit_axis(const struct demo *demo, struct chart *chart)
{
	uint32_t least = UINT32_MAX, most = chart->limit;

	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		for (uint32_t step = 1; step <= demo->steps; step++) {
			uint32_t value = chart->value(&demo->lanes[way].history[step]);

			least = MIN(least, value);
			most = MAX(most, value);
		}
	}
	chart->bottom = (int)log10(MAX(least, 1));
	chart->top = (int)log10(MAX(most, 1)) + 1;

	int commas = chart->top / 3;

	chart->left = (chart->top + 1) * DIGIT_WIDTH + commas * COMMA_WIDTH + LABEL_GAP;
}

static double height_of(const struct chart *chart, double value)
{
	double decades = fmax(log10(fmax(value, 1)) - chart->bottom, 0);

	return PLOT_BOTTOM - (PLOT_BOTTOM - PLOT_TOP) * decades / (chart->top - chart->bottom);
}

static void write_level(FILE *page, const struct chart *chart, double value, const char *attributes)
{
	fprintf(page, "<path d=\"M%g %.1fH%g\" %s/>", chart->left, height_of(chart, value),
		PLOT_RIGHT, attributes);
}

static void write_label(FILE *page, double x, double y, const char *anchor, const char *text,
			const char *more)
{
	fprintf(page, "<text x=\"%g\" y=\"%.1f\" text-anchor=\"%s\">%s%s</text>\n", x, y, anchor,
		text, more);
}

static void write_axes(FILE *page, const struct demo *demo, const struct chart *chart)
{
	for (int decade = chart->bottom; decade <= chart->top; decade++) {
		double value = pow(10, decade);

		write_level(page, chart, value, "stroke=\"var(--line)\"");
		write_label(page, chart->left - LABEL_GAP, height_of(chart, value) + 4, "end",
			    figure_count((uint64_t)value).text, "");
	}
	write_label(page, chart->left, CHART_HEIGHT - 6, "start", "0", "");
	write_label(page, PLOT_RIGHT, CHART_HEIGHT - 6, "end",
		    figure_count(demo_appends(demo)).text, " appends");
	if (!chart->limit)
		return;
	write_level(page, chart, chart->limit, "stroke=\"var(--bad)\" stroke-dasharray=\"4 3\"");
	write_label(page, chart->name_on_left ? chart->left : PLOT_RIGHT,
		    height_of(chart, chart->limit) - 5, chart->name_on_left ? "start" : "end",
		    chart->limit_name, "");
}

static void write_chart(FILE *page, const struct demo *demo, struct chart *chart)
{
	fit_axis(demo, chart);
	fprintf(page,
		"<div class=\"card\"><h3>%s</h3>\n"
		"<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s over time\">\n",
		chart->title, CHART_WIDTH, CHART_HEIGHT, chart->title);
	write_axes(page, demo, chart);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		fprintf(page,
			"<polyline fill=\"none\" stroke=\"var(--series%u)\" stroke-width=\"2\" "
			"stroke-linejoin=\"round\" points=\"",
			way);
		for (uint32_t step = 0; step <= demo->steps; step++)
			fprintf(page, "%.1f,%.1f ",
				chart->left + (PLOT_RIGHT - chart->left) * step / demo->steps,
				height_of(chart, chart->value(&demo->lanes[way].history[step])));
		fprintf(page, "\"><title>%s</title></polyline>\n", demo->lanes[way].name);
	}
	fputs("</svg></div>\n", page);
}

static void write_name(FILE *page, const struct demo *demo, enum demo_way way)
{
	fprintf(page, "<span style=\"color:var(--series%u)\">%s</span>", way,
		demo->lanes[way].name);
}

static void write_charts(FILE *page, const struct demo *demo, uint32_t limit)
{
	struct chart charts[] = {
		{.title = "Oldest page", .value = oldest, .limit_name = "limit", .limit = limit},
		{.title = "Highest erase count",
		 .value = highest,
		 .limit_name = "worn out",
		 .limit = CHIP_ENDURANCE,
		 .name_on_left = true},
		{.title = "Erase spread", .value = spread},
	};

	fputs("<h2>Over time</h2>\n<p>The scales are logarithmic.", page);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		fprintf(page, " <b class=\"legend\"><i style=\"background:var(--series%u)\"></i> ",
			way);
		write_name(page, demo, way);
		fputs("&ensp;</b>", page);
	}
	fputs("</p>\n<div class=\"cards\" style=\"--least:300px\">\n", page);
	for (size_t i = limit ? 0 : 1; i < sizeof(charts) / sizeof(*charts); i++)
		write_chart(page, demo, &charts[i]);
	fputs("</div>\n", page);
}

static void write_map(FILE *page, const struct demo *demo, enum demo_way way,
		      enum heatmap_palette palette)
{
	const struct demo_sample *last = &demo->lanes[way].history[demo->steps];
	struct heatmap map;

	demo_map(demo, way, palette, MAP_CELLS, &map);
	if (palette == HEATMAP_AGES)
		fprintf(page, "Page ages at the end; the oldest ever was %s",
			figure_count(model_oldest_ever(&demo->lanes[way].model)).text);
	else
		fprintf(page, "Erase counts, %s to %s", figure_count(last->lowest).text,
			figure_count(last->highest).text);
	heatmap_write_html(page, &map, MAP_COLUMNS, false);
}

static void write_maps(FILE *page, const struct demo *demo, uint32_t limit)
{
	struct heatmap map;

	fputs("<div class=\"cards\">\n", page);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		fputs("<div class=\"card\"><h3>", page);
		write_name(page, demo, way);
		fprintf(page, "<small>%s</small></h3>\n", demo->lanes[way].method);
		if (limit)
			write_map(page, demo, way, HEATMAP_AGES);
		write_map(page, demo, way, HEATMAP_ERASES);
		fputs("</div>\n", page);
	}
	demo_map(demo, DEMO_DFFS, HEATMAP_ERASES, MAP_CELLS, &map);
	fprintf(page, "</div>\n<p>A cell is the worst of %u pages. Erase counts: ", map.cell_pages);
	heatmap_write_html_legend(page, &map.scale);
	fputs(" or more", page);
	if (limit) {
		demo_map(demo, DEMO_DFFS, HEATMAP_AGES, MAP_CELLS, &map);
		fputs(".<br>Page ages: ", page);
		heatmap_write_html_legend(page, &map.scale);
		fputs(", <span class=\"legend\"><i class=\"over\"></i> past the limit</span>; "
		      "grey holds no data",
		      page);
	}
	fputs(".</p>\n", page);
}

static void write_table(FILE *page, const struct demo *demo)
{
	struct demo_row rows[DEMO_ROWS];
	int count = demo_table(demo, rows);

	fputs("<h2>By the models' own counters</h2>\n"
	      "<p>Life ends when the most-worn page reaches the chip's rated erase cycles.</p>\n"
	      "<div class=\"card\"><table>\n<tr><td></td>",
	      page);
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		fputs("<th>", page);
		write_name(page, demo, way);
		fputs("</th>", page);
	}
	for (const struct demo_row *row = rows; row < rows + count; row++) {
		fprintf(page, "</tr>\n<tr><td>%s</td>", row->name);
		for (enum demo_way way = 0; way < DEMO_WAYS; way++)
			fprintf(page, "<td%s>%s</td>", row->cells[way].bad ? " class=\"bad\"" : "",
				row->cells[way].text);
	}
	fputs("</tr>\n</table></div>\n", page);
}

void demo_write_html(const struct demo *demo, FILE *page)
{
	uint32_t limit = model_rewrite_limit(&demo->lanes[DEMO_DFFS].model);
	struct screen prose = {.out = page};

	fputs("<p>", page);
	demo_print_introduction(demo, &prose);
	fputs("</p>\n", page);
	write_maps(page, demo, limit);
	write_table(page, demo);
	write_charts(page, demo, limit);
}
