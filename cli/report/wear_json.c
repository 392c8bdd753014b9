/* `dffs wear --json`. The keys are described in docs/watching-wear.md, and must not change. */
#include "cli/report/json.h"
#include "cli/report/wear_view.h"

static const char *state_name(uint32_t state)
{
	switch (state) {
	case WEAR_USED:
		return "used";
	case WEAR_ERASED:
		return "erased";
	case WEAR_RETIRED:
		return "retired";
	default:
		return "free";
	}
}

/* What belongs to the rewrite rule is null on a chip that has none. */
static void put_rule(json_object *object, const char *key, const struct wear_report *report,
		     uint32_t number)
{
	if (report->rewrite_limit)
		json_put_number(object, key, number);
	else
		json_put_text(object, key, NULL);
}

static void put_estimate(json_object *object, const char *key, double estimate)
{
	if (estimate < 0x1p63)
		json_put_number(object, key, (uint64_t)estimate);
	else
		json_put_text(object, key, NULL);
}

static void put_summary(json_object *root, const struct wear_view *view)
{
	const struct wear_totals *totals = &view->status->wear.totals;
	json_object *object = json_put_object(root, "erase_counts");

	json_put_number(object, "lowest", view->lowest);
	json_put_real(object, "mean", view->mean);
	json_put_number(object, "highest", view->highest);

	object = json_put_object(root, "totals");
	json_put_number(object, "bytes_written", totals->user_bytes);
	json_put_number(object, "pages_programmed", totals->programmed);
	json_put_number(object, "pages_erased", totals->erased);
	json_put_number(object, "pages_rewritten", totals->rewritten);
	json_put_real(root, "write_amplification", view->amplification);

	object = json_put_object(root, "life");
	json_put_number(object, "endurance", CHIP_ENDURANCE);
	json_put_real(object, "percent_used", view->life_used * 100);
	put_estimate(object, "bytes_left", view->bytes_left);
	put_estimate(object, "seconds_left", view->seconds_left);
}

static void put_lists(json_object *root, const struct wear_view *view)
{
	const struct wear_report *report = &view->status->wear;
	json_object *list = json_put_array(root, "sectors");

	for (uint32_t i = 0; i < report->sector_count; i++) {
		json_object *sector = json_append_object(list);

		json_put_number(sector, "sector", view->first_sector + i);
		put_rule(sector, "count", report, report->sectors[i].count);
		put_rule(sector, "pointer", report, report->sectors[i].pointer);
		put_rule(sector, "oldest", report, report->sectors[i].oldest);
	}

	list = json_put_array(root, "segments");
	for (uint32_t i = 0; i < report->segment_count; i++) {
		json_object *segment = json_append_object(list);

		json_put_number(segment, "first_page",
				report->identity.first_page + i * report->segment_pages);
		json_put_number(segment, "erases", report->segments[i].erases);
		json_put_text(segment, "state", state_name(report->segments[i].state));
	}
}

void wear_view_print_json(const struct wear_view *view, bool indent)
{
	const struct wear_report *report = &view->status->wear;
	json_object *root = json_object_new_object();

	json_put_text(root, "chip", view->chip->name);
	json_put_text(root, "label", view->status->info.label);
	json_put_flag(root, "mounted", view->status->pid);
	json_put_number(root, "page_size", report->identity.page_size);
	json_put_number(root, "segment_pages", report->segment_pages);
	json_put_number(root, "sector_pages", report->sector_pages);
	put_rule(root, "rewrite_limit", report, report->rewrite_limit);
	put_rule(root, "oldest", report, view->oldest);
	json_put_number(root, "retired_segments", view->retired);
	put_summary(root, view);
	put_lists(root, view);
	json_print(root, indent);
}
