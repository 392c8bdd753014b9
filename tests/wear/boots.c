#include "tests/wear/boots.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "tests/support/dice.h"
#include "tests/support/require.h"
#include "tests/wear/history.h"

#define BOOTS_A_LOOK 64U

void boots_audit(struct rig *rig, struct boots_outcome *outcome)
{
	const struct model *model = &rig->model;
	uint32_t truth = 0, reported = 0;
	struct wear_report report;

	fs_get_wear(rig->fs, &report);
	for (uint32_t i = 0; i < report.identity.pages; i++) {
		uint32_t page = report.identity.first_page + i, age = model_age(model, page);
		uint32_t segment = i / report.segment_pages,
			 first = page - i % report.segment_pages;

		truth = MAX(truth, model->pages[page].erases);
		reported = MAX(reported, report.segments[segment].erases);
		outcome->busiest_sector =
			MAX(outcome->busiest_sector,
			    model_sector_count(model, page / report.sector_pages));
		/* A page that was erased before its segment began is left from an earlier life. */
		if (report.segments[segment].state != WEAR_USED ||
		    model->pages[page].erased_at < model->pages[first].erased_at ||
		    !model_holds_data(model, page))
			continue;
		outcome->oldest_needed = MAX(outcome->oldest_needed, age);
		if (age > report.segments[segment].age + outcome->age_shortfall)
			outcome->age_shortfall = age - report.segments[segment].age;
	}
	if (truth > reported + truth / 10)
		outcome->erase_excess = MAX(outcome->erase_excess, truth - reported - truth / 10);
	outcome->true_erases = truth;
	outcome->reported_erases = reported;
}

/* Mounts, which must only read. Returns whether any count is below what `report` had. */
static bool boot(struct logger *logger, struct wear_report *report)
{
	struct rig *rig = logger->rig;
	const uint64_t operations = rig->model.counters.operations;
	uint32_t counts[WEAR_MAX_SECTORS];
	bool fell = false;

	for (uint32_t i = 0; i < report->sector_count; i++)
		counts[i] = report->sectors[i].count;
	rig_power_cycle(rig);
	require_ok(rig_mount(rig));
	require(rig->model.counters.operations == operations, "a mount wrote");

	const uint32_t sectors = report->sector_count;

	fs_get_wear(rig->fs, report);
	for (uint32_t i = 0; i < sectors; i++)
		fell |= report->sectors[i].count < counts[i];
	return fell;
}

static void live(struct logger *logger, enum life life, uint32_t operation, struct dice *dice)
{
	struct rig *rig = logger->rig;
	int error = 0;

	if (life >= LIFE_SLEEP) {
		logger_append(logger, 1);
		if (life == LIFE_UNMOUNT)
			require_ok(rig_unmount(rig));
		return;
	}
	rig->model.faults.cut_at_operation =
		life == LIFE_CUT_AT ? operation : 1 + dice_roll(dice, operation);
	rig->model.faults.tear = dice_roll(dice, MODEL_TEAR_STYLES);
	while (!error)
		error = logger_try_append(logger);
	/* Boots that are too short to renew can bring the volume to refuse writes. */
	require(rig->model.powered ? error == -ENOSPC && operation < BOOTS_RULE_FROM
				   : error == -EIO,
		"error %d, with the power %s", error, rig->model.powered ? "on" : "off");
}

struct boots_outcome boots_run(struct logger *logger, enum life life, uint32_t operation,
			       uint32_t boots)
{
	const uint32_t lines = logger->lines;
	struct boots_outcome outcome = {0};
	struct wear_report report = {.sector_count = 0};
	struct dice dice = {lines + operation};

	for (uint32_t i = 0; i <= boots; i++) {
		outcome.falls += boot(logger, &report);
		if (i % BOOTS_A_LOOK == 0 || i == boots) {
			boots_audit(logger->rig, &outcome);
			logger_check_logs(logger);
		}
		if (i < boots)
			live(logger, life, operation, &dice);
	}
	outcome.oldest = model_oldest_ever(&logger->rig->model);
	outcome.spread = history_spread(&logger->rig->model);
	outcome.lines = logger->lines - lines;
	return outcome;
}

bool boots_were_counted(const struct boots_outcome *outcome)
{
	return outcome->age_shortfall <= BOOTS_AGE_MARGIN &&
	       outcome->erase_excess <= BOOTS_ERASE_MARGIN;
}

bool boots_were_level(const struct boots_outcome *outcome)
{
	const uint32_t truth = outcome->true_erases, reported = outcome->reported_erases;

	return outcome->spread <= HISTORY_SPREAD_MAX &&
	       10 * MAX(truth, reported) - 10 * MIN(truth, reported) <= truth;
}
