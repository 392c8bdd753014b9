#include "tests/wear/history.h"

#include <sys/param.h>

#include "tests/support/require.h"

#define ROUNDS_A_LOOK 16U

uint32_t history_spread(const struct model *model)
{
	uint32_t lowest = UINT32_MAX, highest = 0;

	for (uint32_t page = 0; page < model->page_count; page++) {
		lowest = MIN(lowest, model->pages[page].erases);
		highest = MAX(highest, model->pages[page].erases);
	}
	return highest - lowest;
}

uint32_t history_audit_counts(struct rig *rig)
{
	const struct model *model = &rig->model;
	uint32_t shortfall = 0;
	struct wear_report report;

	fs_get_wear(rig->fs, &report);
	for (uint32_t i = 0; i < report.sector_count; i++) {
		uint32_t sector = report.identity.first_page / report.sector_pages + i;

		require(report.sectors[i].count >= model_sector_count(model, sector),
			"sector %u has had %u operations, and the volume counts %u", sector,
			model_sector_count(model, sector), report.sectors[i].count);
	}
	/* A segment is renewed in order, so its first page is the oldest that is in use. */
	for (uint32_t i = 0; i < report.segment_count; i++) {
		uint32_t age =
			model_age(model, report.identity.first_page + i * report.segment_pages);

		if (report.segments[i].state == WEAR_USED && age > report.segments[i].age)
			shortfall = MAX(shortfall, age - report.segments[i].age);
	}
	return shortfall;
}

void history_warm_up(struct logger *logger)
{
	const struct model *model = &logger->rig->model;
	uint32_t age = model_rewrite_limit(model) / 4 * 3;

	/* Sectors that are renewed early, because they are large, never get that far. */
	while (model_oldest_ever(model) < age && !model->counters.rewritten &&
	       logger->lines < model->page_count * 100)
		logger_append(logger, HISTORY_ROUND_LINES * ROUNDS_A_LOOK);
}

static void look(struct logger *logger, struct outcome *outcome)
{
	struct rig *rig = logger->rig;
	uint32_t shortfall = history_audit_counts(rig);
	uint32_t spread = history_spread(&rig->model);

	outcome->oldest = model_oldest_ever(&rig->model);
	outcome->shortfall = MAX(outcome->shortfall, shortfall);
	outcome->spread = MAX(outcome->spread, spread);
}

struct outcome history_run(struct logger *logger, uint32_t rounds)
{
	const struct model *model = &logger->rig->model;
	const struct model_counters before = model->counters;
	struct outcome outcome = {0};

	while (outcome.rounds < rounds && outcome.oldest <= model_rewrite_limit(model)) {
		logger_append(logger, HISTORY_ROUND_LINES);
		if (++outcome.rounds % ROUNDS_A_LOOK == 0 || outcome.rounds == rounds)
			look(logger, &outcome);
	}
	outcome.rewrite_percent = 100.0 * (double)(model->counters.rewritten - before.rewritten) /
				  (double)(model->counters.programmed - before.programmed);
	return outcome;
}

struct outcome history_run_unprotected(const struct logger *logger, uint32_t rounds)
{
	struct logger control = logger_clone(logger);

	control.rig->config.without_rewrite = true;
	require_ok(rig_mount(control.rig));

	struct outcome outcome = history_run(&control, rounds);

	rig_free(control.rig);
	return outcome;
}
