/* The rewrite rule and the reported wear, held against what the chip has been through. */
#include <sys/param.h>

#include "tests/sim/sim.h"

/* How far docs/wear.md lets the report be below the truth. */
#define AGE_MARGIN 1024U
#define ERASE_MARGIN 32U /* and a tenth */

/* Until a page that fails is retired, a boot must get this far for the rule to be promised. */
#define RETIRING_FROM 45U

/* Every page erased or programmed counts once, and a rewrite does both. */
static uint64_t ageing(const struct model *model)
{
	return model->counters.erased + model->counters.programmed + 2 * model->counters.rewritten;
}

void audit_begin_boot(struct sim *sim)
{
	sim->boot_operations = sim->rig->model.counters.operations;
	sim->boot_ageing = ageing(&sim->rig->model);
}

/* Nothing is promised for what a tiny boot does, so the limits give way by just that much. */
void audit_end_boot(struct sim *sim)
{
	const struct model *model = &sim->rig->model;
	const uint32_t least = sim->worn_pages > sim->retired ? RETIRING_FROM : SIM_RULE_FROM;

	if (sim->is_down && model->counters.operations - sim->boot_operations < least) {
		sim->tiny_boots++;
		sim->tiny_ageing += (uint32_t)(ageing(model) - sim->boot_ageing);
	}
	require(!model->breaches, "datasheet breached: %s", model->first_breach);
}

static void audit_ages(const struct sim *sim, const struct wear_report *report, uint32_t segment)
{
	const struct model *model = &sim->rig->model;
	const uint32_t first = report->identity.first_page + segment * report->segment_pages;
	const uint32_t reported = report->segments[segment].age;

	for (uint32_t page = first; page < first + report->segment_pages; page++) {
		const uint32_t age = model_age(model, page);

		if (age <= MIN(report->rewrite_limit, reported + AGE_MARGIN) + sim->tiny_ageing ||
		    !model_holds_data(model, page))
			continue;
		/* Far older than its segment, and erased before it: left over, and not needed. */
		if (age > reported + AGE_MARGIN &&
		    model->pages[page].erased_at < model->pages[first].erased_at)
			continue;
		require(age <= report->rewrite_limit + sim->tiny_ageing,
			"the rewrite rule is broken: page %u is in use at the age of %u", page,
			age);
		require(false, "an age is reported too low: page %u is %u old, not %u", page, age,
			reported);
	}
}

static void audit_erases(struct sim *sim, const struct wear_report *report)
{
	const struct model_page *pages = sim->rig->model.pages + report->identity.first_page;
	uint32_t truth = 0;
	struct fs_health health;

	fs_get_health(sim->rig->fs, &health);
	sim->retired = health.wear.retired;
	for (uint32_t i = 0; i < report->identity.pages; i++)
		if (!pages[i].bad &&
		    report->segments[i / report->segment_pages].state != WEAR_RETIRED)
			truth = MAX(truth, pages[i].erases);
	require(truth <= health.wear.highest_erases + truth / 10 + ERASE_MARGIN + sim->tiny_boots,
		"the highest erase count is reported too low: it is %u, not %u", truth,
		health.wear.highest_erases);
	require(health.wear.retired <= sim->worn_pages + sim->ruins,
		"%u segments are retired for %u pages that failed", health.wear.retired,
		sim->worn_pages + sim->ruins);
}

void audit_wear(struct sim *sim)
{
	struct wear_report report;

	fs_get_wear(sim->rig->fs, &report);
	audit_erases(sim, &report);
	sim->checking += report.identity.pages / 16;
	if (!report.rewrite_limit)
		return;
	for (uint32_t segment = 0; segment < report.segment_count; segment++)
		if (report.segments[segment].state == WEAR_USED)
			audit_ages(sim, &report, segment);
}

void audit_spare(struct sim *sim)
{
	struct wear_report report;
	uint32_t unused = 0;

	fs_get_wear(sim->rig->fs, &report);
	for (uint32_t i = 0; i < report.segment_count; i++)
		unused += report.segments[i].state != WEAR_USED &&
			  report.segments[i].state != WEAR_RETIRED;
	sim->lacks_spare = unused < 2 && sim->room_may_be_wasted;
}

/* A page can pass the limit and be renewed between two audits, but the model remembers. */
void audit_history(struct sim *sim)
{
	const uint32_t limit = sim->scenario.rewrite_limit ? sim->scenario.rewrite_limit
							   : sim->scenario.chip->rewrite_limit;
	const uint32_t oldest = model_oldest_ever(&sim->rig->model);

	/* It counts stale pages too, which a retired segment keeps, and a boot loop may not erase.
	 */
	require(!limit || scenario_has(&sim->scenario, FAULT_BOOT_LOOPS) || sim->worn_pages ||
			sim->ruins || oldest <= limit + sim->tiny_ageing,
		"the rewrite rule is broken: a page has held data at the age of %u", oldest);
}
