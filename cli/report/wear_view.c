#include "cli/report/wear_view.h"

#include <math.h>
#include <sys/param.h>

#include "cli/report/figure.h"

#define WORD(field, ...) snprintf(field, sizeof(field), __VA_ARGS__)

uint64_t wear_view_pages_spent(const struct wear_report *report)
{
	return report->totals.programmed + report->totals.rewritten;
}

static void survey_segments(struct wear_view *view, const struct wear_report *report)
{
	uint64_t sum = 0;

	view->lowest = UINT32_MAX;
	for (uint32_t i = 0; i < report->segment_count; i++) {
		uint32_t erases = report->segments[i].erases;

		if (report->segments[i].state == WEAR_RETIRED) {
			view->map.cells[i] = HEATMAP_NOTHING;
			view->retired++;
			continue;
		}
		view->map.cells[i] = erases;
		view->lowest = MIN(view->lowest, erases);
		view->highest = MAX(view->highest, erases);
		sum += erases;
	}
	view->lowest = MIN(view->lowest, view->highest);
	view->mean = (double)sum / MAX(report->segment_count - view->retired, 1);
	view->map.scale = (struct heatmap_scale){HEATMAP_ERASES, view->lowest, view->highest};
	view->map.first_page = report->identity.first_page;
	view->map.cell_pages = report->segment_pages;
	view->map.count = report->segment_count;
}

/*
 * The cycles that the most-worn segment has left are taken to be left everywhere,
 * since levelling keeps the spread from growing. The cost of a byte comes from the
 * totals and not from the erase counts, which are older than the volume.
 */
static void project_life(struct wear_view *view, const struct wear_report *report, double pace)
{
	uint32_t endurance = CHIP_ENDURANCE;
	double pages = (report->segment_count - view->retired) * report->segment_pages;
	double pages_left = pages * (endurance - MIN(view->highest, endurance));
	double spent = (double)wear_view_pages_spent(report);
	double written = (double)report->totals.user_bytes;
	bool known = written > 0 && spent > 0;

	view->life_used = (double)view->highest / endurance;
	view->amplification = known ? spent * report->identity.page_size / written : NAN;
	view->bytes_left = known ? pages_left / spent * written : NAN;
	view->seconds_left = pace > 0 ? pages_left / pace : NAN;
}

static void word_rule(const struct wear_view *view, struct wear_fact *fact)
{
	uint32_t limit = view->status->wear.rewrite_limit;

	fact->name = "Oldest page";
	if (!limit) {
		WORD(fact->value, "no limit");
		WORD(fact->note, "this chip has no rewrite rule");
		return;
	}
	fact->bad = view->oldest > limit;
	WORD(fact->value, "%s of %s", figure_count(view->oldest).text, figure_count(limit).text);
	WORD(fact->note, "%s the limit; %s rewrites", fact->bad ? "past" : "within",
	     figure_count(view->status->wear.totals.rewritten).text);
}

static void word_erases(const struct wear_view *view, struct wear_fact *fact)
{
	fact->name = "Erase counts";
	fact->bad = view->retired;
	WORD(fact->value, "%s to %s", figure_count(view->lowest).text,
	     figure_count(view->highest).text);
	WORD(fact->note, "mean %.1f; %u of %u segments retired", view->mean, view->retired,
	     view->map.count);
}

static void word_amplification(const struct wear_view *view, struct wear_fact *fact)
{
	double written = (double)view->status->wear.totals.user_bytes;

	fact->name = "Write amplification";
	if (isnan(view->amplification)) {
		WORD(fact->value, "not known yet");
		WORD(fact->note, "no file data has been written");
		return;
	}
	WORD(fact->value, "%.2f", view->amplification);
	WORD(fact->note, "%s to flash for %s to files",
	     figure_bytes(written * view->amplification).text, figure_bytes(written).text);
}

static void word_life(const struct wear_view *view, struct wear_fact *fact)
{
	const char *unit = "";

	fact->name = "Projected life";
	fact->bad = view->life_used >= 1;
	if (!isnan(view->seconds_left)) {
		WORD(fact->value, "%s", figure_duration(view->seconds_left).text);
		unit = "at this pace; ";
	} else if (!isnan(view->bytes_left)) {
		WORD(fact->value, "%s more", figure_bytes(view->bytes_left).text);
		unit = "of such writes; ";
	} else {
		WORD(fact->value, "not known yet");
	}
	WORD(fact->note, "%s%.2f%% of cycles used", unit, view->life_used * 100);
}

bool wear_view_init(struct wear_view *view, const char *target, const struct status *status,
		    double pace)
{
	const struct wear_report *report = &status->wear;

	*view = (struct wear_view){
		.target = target,
		.status = status,
		.chip = chip_by_code(report->identity.chip_code),
	};
	if (!view->chip || !report->segment_count || !report->segment_pages ||
	    !report->sector_pages)
		return false;
	view->first_sector = report->identity.first_page / report->sector_pages;
	for (uint32_t i = 0; i < report->sector_count; i++)
		view->oldest = MAX(view->oldest, report->sectors[i].oldest);
	survey_segments(view, report);
	project_life(view, report, pace);

	word_rule(view, &view->facts[0]);
	word_erases(view, &view->facts[1]);
	word_amplification(view, &view->facts[2]);
	word_life(view, &view->facts[3]);
	return true;
}
