#include "cli/report/heatmap.h"

#include <math.h>
#include <string.h>

#include "cli/report/figure.h"

#define SHADES 9
#define FIRST_LIGHT_SHADE 5 /* from here on, text needs to be dark */

struct shade {
	const char *terminal; /* SGR parameters, among the 256 colours */
	const char *page;
};

/* Both grow lighter step by step, so they read in grey and to colour-blind eyes. */
static const struct shade palettes[][SHADES] = {
	[HEATMAP_ERASES] = {{"48;5;17", "#1d1147"},
			    {"48;5;54", "#45107a"},
			    {"48;5;90", "#721f81"},
			    {"48;5;125", "#9e2f7f"},
			    {"48;5;161", "#cd4071"},
			    {"48;5;203", "#f1605d"},
			    {"48;5;209", "#fd9567"},
			    {"48;5;215", "#fec287"},
			    {"48;5;229", "#fcf3b3"}},
	[HEATMAP_AGES] = {{"48;5;23", "#0b3d46"},
			  {"48;5;29", "#0f5456"},
			  {"48;5;30", "#146b63"},
			  {"48;5;36", "#1c826d"},
			  {"48;5;72", "#339a74"},
			  {"48;5;78", "#57b179"},
			  {"48;5;114", "#82c67f"},
			  {"48;5;150", "#b0da8c"},
			  {"48;5;193", "#dfeda4"}},
};
static const char plain_shades[SHADES + 1] = ".:-=+*#%@";

static int shade_of(const struct heatmap_scale *scale, uint32_t value)
{
	if (value <= scale->low)
		return 0;
	if (value >= scale->high)
		return SHADES - 1;
	return (int)lround((SHADES - 1.0) * (value - scale->low) / (scale->high - scale->low));
}

static bool is_past_limit(const struct heatmap_scale *scale, uint32_t value)
{
	return scale->palette == HEATMAP_AGES && value > scale->high;
}

static void print_run(struct screen *screen, const char *style, char symbol, int width)
{
	char run[8] = {0};

	memset(run, symbol, sizeof(run) - 1);
	screen_print(screen, style, "%.*s", width, run);
}

static void print_shade(struct screen *screen, enum heatmap_palette palette, int shade, int width)
{
	if (screen->colour)
		print_run(screen, palettes[palette][shade].terminal, ' ', width);
	else
		print_run(screen, SCREEN_PLAIN, plain_shades[shade], width);
}

void heatmap_print_cells(struct screen *screen, const struct heatmap *map, uint32_t first,
			 uint32_t count, int width)
{
	for (uint32_t i = first; i < first + count && i < map->count; i++) {
		if (map->cells[i] == HEATMAP_NOTHING)
			print_run(screen, "48;5;238", ' ', width);
		else if (is_past_limit(&map->scale, map->cells[i]))
			print_run(screen, "38;5;224;48;5;160", '!', width);
		else
			print_shade(screen, map->scale.palette,
				    shade_of(&map->scale, map->cells[i]), width);
	}
}

void heatmap_print_legend(struct screen *screen, const struct heatmap_scale *scale)
{
	fprintf(screen->out, "%s ", figure_count(scale->low).text);
	for (int shade = 0; shade < SHADES; shade++)
		print_shade(screen, scale->palette, shade, 1);
	fprintf(screen->out, " %s", figure_count(scale->high).text);
}

static void write_cell(FILE *page, const struct heatmap *map, uint32_t index, bool numbered)
{
	uint32_t first = map->first_page + index * map->cell_pages;
	uint32_t value = map->cells[index];
	struct figure text = figure_count(value);

	fprintf(page, "<i title=\"pages %u to %u", first, first + map->cell_pages - 1);
	if (value == HEATMAP_NOTHING) {
		fputs("\"></i>", page);
		return;
	}
	fprintf(page, ": %s\" ", text.text);
	if (is_past_limit(&map->scale, value)) {
		fputs("class=\"over\"", page);
	} else {
		int shade = shade_of(&map->scale, value);

		fprintf(page, "style=\"background:%s;color:%s\"",
			palettes[map->scale.palette][shade].page,
			shade < FIRST_LIGHT_SHADE ? "#fff" : "#000");
	}
	fprintf(page, ">%s</i>", numbered ? text.text : "");
}

void heatmap_write_html(FILE *page, const struct heatmap *map, uint32_t columns, bool numbered)
{
	fprintf(page, "<div class=\"map%s\" style=\"--columns:%u\">", numbered ? " numbered" : "",
		columns);
	for (uint32_t i = 0; i < map->count; i++)
		write_cell(page, map, i, numbered);
	fputs("</div>\n", page);
}

void heatmap_write_html_legend(FILE *page, const struct heatmap_scale *scale)
{
	fprintf(page, "<span class=\"legend\">%s ", figure_count(scale->low).text);
	for (int shade = 0; shade < SHADES; shade++)
		fprintf(page, "<i style=\"background:%s\"></i>",
			palettes[scale->palette][shade].page);
	fprintf(page, " %s</span>", figure_count(scale->high).text);
}
