/* `dffs wear --html`. */
#include <sys/param.h>

#include "cli/message.h"
#include "cli/report/figure.h"
#include "cli/report/html.h"
#include "cli/report/wear_view.h"

#define MAP_COLUMNS 16

static void write_heading(FILE *page, const struct wear_view *view)
{
	const struct wear_identity *identity = &view->status->wear.identity;

	fprintf(page, "<p>%s, %s pages of %u bytes", view->chip->name,
		figure_count(identity->pages).text, identity->page_size);
	if (*view->status->info.label) {
		fputs(", labelled <q>", page);
		html_text(page, view->status->info.label);
		fputs("</q>", page);
	}
	fputs("</p>\n<div class=\"cards\">\n", page);
	for (const struct wear_fact *fact = view->facts; fact < view->facts + WEAR_VIEW_FACTS;
	     fact++)
		fprintf(page, "<div class=\"card\">%s<b%s>%s</b><small>%s</small></div>\n",
			fact->name, fact->bad ? " class=\"bad\"" : "", fact->value, fact->note);
	fputs("</div>\n", page);
}

static void write_map(FILE *page, const struct wear_view *view)
{
	fprintf(page,
		"<h2>Erase counts</h2>\n"
		"<p>Each cell is a segment of %u pages, in order.%s ",
		view->map.cell_pages, view->retired ? " An empty one is retired." : "");
	heatmap_write_html_legend(page, &view->map.scale);
	fputs("</p>\n<div class=\"card\">", page);
	heatmap_write_html(page, &view->map, MAP_COLUMNS, true);
	fputs("</div>\n", page);
}

static void write_sectors(FILE *page, const struct wear_view *view)
{
	const struct wear_report *report = &view->status->wear;

	fprintf(page,
		"<h2>The rewrite rule</h2>\n"
		"<p>Each page must be rewritten once in every %s erases and programs in its "
		"sector, or it may decay. The count is those operations so far, and the pointer "
		"is the page that comes due next.</p>\n"
		"<div class=\"card\"><table>\n<tr><th>Sector</th><th>Count</th><th>Pointer</th>"
		"<th>Oldest</th><th colspan=\"2\">Of the limit</th></tr>\n",
		figure_count(report->rewrite_limit).text);
	for (uint32_t i = 0; i < report->sector_count; i++) {
		uint32_t oldest = report->sectors[i].oldest;
		double percent = 100.0 * oldest / report->rewrite_limit;

		fprintf(page,
			"<tr><td>%u</td><td>%s</td><td>%s</td><td>%s</td><td class=\"bar %s\">"
			"<div><i style=\"width:%.1f%%\"></i></div></td><td>%.0f%%</td></tr>\n",
			view->first_sector + i, figure_count(report->sectors[i].count).text,
			figure_count(report->sectors[i].pointer).text, figure_count(oldest).text,
			oldest > report->rewrite_limit ? "bad" : "good", MIN(percent, 100),
			percent);
	}
	fputs("</table></div>\n", page);
}

int wear_view_write_html(const struct wear_view *view, const char *path, unsigned refresh)
{
	char title[PATH_MAX];

	snprintf(title, sizeof(title), "Wear of %s", view->target);

	FILE *page = html_open(path, title, refresh);

	if (!page)
		return EXIT_FAILED;
	write_heading(page, view);
	write_map(page, view);
	if (view->status->wear.rewrite_limit)
		write_sectors(page, view);
	return html_close(page, path);
}
