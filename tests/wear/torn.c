#include "tests/wear/torn.h"

#include <errno.h>

#include "tests/support/dice.h"
#include "tests/support/require.h"
#include "tests/wear/history.h"

#define REWRITE_THROUGH_BUFFER_1 0x58
#define REWRITE_THROUGH_BUFFER_2 0x59

struct sweep {
	const struct logger *logger;
	const struct torn_plan *plan;
	struct torn_tally tally;
	struct dice dice;
};

static void check_read_only(const struct logger *torn)
{
	struct logger reader = logger_clone(torn);
	struct rig *rig = reader.rig;

	rig->config.read_only = true;
	require_ok(rig_mount(rig));
	logger_check(&reader);
	require_ok(rig_unmount(rig));
	require(rig->model.counters.operations == torn->rig->model.counters.operations,
		"a read-only mount wrote to the chip");
	rig_free(rig);
}

/* Recovery may wait for the first write, so that is part of it. */
static int mount_and_append(struct logger *logger)
{
	int error = rig_mount(logger->rig);

	return error ? error : logger_try_append(logger);
}

/* Frees the rig. Returns the number of erases and programs that the recovery took. */
static uint32_t recover(struct logger *logger)
{
	const struct model *model = &logger->rig->model;
	uint64_t before = model->counters.operations;

	require_ok(mount_and_append(logger));

	uint32_t operations = (uint32_t)(model->counters.operations - before);

	require(!history_audit_counts(logger->rig), "a segment is older than the volume says");
	require(model_oldest_ever(model) <= model_rewrite_limit(model), "a page passed the limit");
	logger_finish(logger);
	return operations;
}

static void cut_recovery(struct sweep *sweep, const struct logger *torn, uint32_t operation)
{
	struct logger again = logger_clone(torn);
	struct model *model = &again.rig->model;

	model->faults.cut_at_operation = operation;
	model->faults.tear = dice_roll(&sweep->dice, MODEL_TEAR_STYLES);
	require(mount_and_append(&again) == -EIO && !model->powered,
		"the recovery was not cut at operation %u", operation);
	rig_power_cycle(again.rig);
	recover(&again);
	sweep->tally.second_cuts++;
}

static void cut_rewrite(struct sweep *sweep, const struct spi_transfer *transfers, size_t count,
			enum model_tear tear)
{
	struct logger torn = logger_clone(sweep->logger);
	struct model *model = &torn.rig->model;
	struct spi chip = model_spi(model);
	uint32_t one_in = sweep->plan->thorough_one_in;

	require_context("%s, %u cold bytes: rewrite %u cut in style %u", torn.rig->flash.chip->name,
			torn.cold_size, sweep->tally.rewrites, tear);
	model->random = dice_bits(&sweep->dice);
	model->faults = (struct model_faults){.cut_at_rewrite = 1, .tear = tear};
	chip.run(chip.context, transfers, count);
	require(!model->powered, "the rewrite was not cut");
	rig_power_cycle(torn.rig);
	sweep->tally.first_cuts++;

	check_read_only(&torn);

	struct logger whole = logger_clone(&torn);
	uint32_t operations = recover(&whole);

	if (one_in && sweep->tally.rewrites % one_in == one_in / 2)
		for (uint32_t operation = 1; operation <= operations; operation++)
			cut_recovery(sweep, &torn, operation);
	else
		cut_recovery(sweep, &torn, 1 + dice_roll(&sweep->dice, operations));
	rig_free(torn.rig);
}

static void watch_bus(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct sweep *sweep = context;

	for (size_t i = 0; i < count; i++) {
		uint8_t opcode = transfers[i].command_size ? transfers[i].command[0] : 0;

		if (opcode != REWRITE_THROUGH_BUFFER_1 && opcode != REWRITE_THROUGH_BUFFER_2)
			continue;
		for (enum model_tear tear = 0; tear < MODEL_TEAR_STYLES; tear++)
			cut_rewrite(sweep, transfers, count, tear);
		sweep->tally.rewrites++;
		return;
	}
}

struct torn_tally torn_sweep(struct logger *logger, const struct torn_plan *plan)
{
	struct sweep sweep = {.logger = logger, .plan = plan, .dice = {logger->lines}};
	struct rig *rig = logger->rig;
	uint64_t before = rig->model.counters.rewritten;

	rig->tap = watch_bus;
	rig->tap_context = &sweep;
	while (rig->model.counters.rewritten - before < plan->rewrites)
		logger_reach_rewrite(logger);
	rig->tap = NULL;
	require(sweep.tally.rewrites == rig->model.counters.rewritten - before,
		"only %u rewrites were seen on the bus", sweep.tally.rewrites);
	return sweep.tally;
}
