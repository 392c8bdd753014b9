/* What goes wrong while the chip is in use: cuts, pages that wear out, and glitches. */
#include <string.h>

#include "tests/sim/sim.h"

#define SAG_MAX_US 50000U
#define MISO_ERROR_INTERVAL 20000U

/* No call has any business taking longer, however slow it is. */
#define ENDLESS_NS (7200 * 1000000000ULL)

static bool is_program(const struct spi_transfer *transfer)
{
	static const uint8_t opcodes[] = {0x02, 0x82, 0x83, 0x85, 0x86, 0x88, 0x89};

	return transfer->command_size >= 4 &&
	       memchr(opcodes, transfer->command[0], sizeof(opcodes));
}

static bool is_rewrite(const struct spi_transfer *transfer)
{
	return transfer->command_size >= 4 && (transfer->command[0] | 1) == 0x59;
}

static uint32_t page_named(const struct model *model, const uint8_t *command)
{
	uint32_t span = 256;

	while (span < model->page_size)
		span *= 2;
	return ((uint32_t)command[1] << 16 | (uint32_t)command[2] << 8 | command[3]) / span;
}

static void watch_batch(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct sim *sim = context;
	struct model *model = &sim->rig->model;

	require(model->now_ns - sim->call_began_ns < ENDLESS_NS, "a call does not end");
	for (size_t i = 0; i < count; i++)
		if (is_rewrite(&transfers[i]))
			sim->rewrite_operation = model->counters.operations + 1;
	for (size_t i = 0; sim->wear_out_at && i < count; i++) {
		if (!is_program(&transfers[i]) || --sim->wear_out_at)
			continue;
		const uint32_t page = page_named(model, transfers[i].command);

		sim_say(sim, "page %u wears out", page);
		sim->worn_pages += !model->pages[page].bad;
		model->pages[page].bad = true;
	}
}

void fault_attach(struct sim *sim)
{
	sim->rig->tap = watch_batch;
	sim->rig->tap_context = sim;
}

void fault_arm_cut(struct sim *sim, uint32_t operation)
{
	struct model *model = &sim->rig->model;
	const uint64_t done = model->counters.operations - sim->boot_operations;

	if (done + operation < SIM_RULE_FROM && !scenario_has(&sim->scenario, FAULT_TINY_BOOTS))
		operation = SIM_RULE_FROM - (uint32_t)done;
	model->faults.cut_at_operation = operation;
	model->faults.tear = dice_roll(&sim->dice, MODEL_TEAR_STYLES);
}

static void arm_cut(struct sim *sim)
{
	struct model *model = &sim->rig->model;

	fault_arm_cut(sim, dice_size(&sim->dice, 200));
	/* Rewrites are rare among operations, and the most dangerous to cut. */
	if (dice_one_in(&sim->dice, 4) &&
	    model->counters.operations - sim->boot_operations >= SIM_RULE_FROM) {
		model->faults.cut_at_operation = 0;
		model->faults.cut_at_rewrite = dice_size(&sim->dice, 64);
	}
}

static void arm_noise(struct sim *sim)
{
	struct model_faults *faults = &sim->rig->model.faults;

	switch (dice_roll(&sim->dice, 3)) {
	case 0:
		faults->flip_next_data = true;
		break;
	case 1:
		faults->sag_ns = 1000ULL * dice_size(&sim->dice, SAG_MAX_US);
		break;
	default:
		faults->bit_error_interval = faults->bit_error_interval ? 0 : MISO_ERROR_INTERVAL;
	}
}

static void arm_burst(struct sim *sim)
{
	struct model_faults *faults = &sim->rig->model.faults;

	if (faults->burst_length)
		return;
	faults->burst_after = dice_size(&sim->dice, 500) - 1;
	faults->burst_length = dice_size(&sim->dice, 500);
	faults->burst_level =
		dice_one_in(&sim->dice, 2) ? MODEL_MISO_STUCK_HIGH : MODEL_MISO_STUCK_LOW;
	sim->burst_armed = true;
}

void fault_arm_glitch(struct sim *sim)
{
	const enum fault fault = dice_one_in(&sim->dice, 2) ? FAULT_GLITCHES : FAULT_BURSTS;

	if (!scenario_has(&sim->scenario, fault))
		return;
	sim_say(sim, "arming a %s", fault == FAULT_BURSTS ? "burst" : "glitch");
	if (fault == FAULT_BURSTS)
		arm_burst(sim);
	else
		arm_noise(sim);
}

void fault_arm_any(struct sim *sim)
{
	switch (dice_roll(&sim->dice, 3)) {
	case 0:
		if (scenario_has(&sim->scenario, FAULT_CUTS))
			arm_cut(sim);
		break;
	case 1:
		if (scenario_has(&sim->scenario, FAULT_WORN_PAGES) &&
		    sim->worn_pages < sim->scenario.most_worn_pages)
			sim->wear_out_at = dice_size(&sim->dice, 32);
		break;
	default:
		fault_arm_glitch(sim);
	}
}

void fault_disarm(struct sim *sim)
{
	struct model_faults *faults = &sim->rig->model.faults;

	*faults = (struct model_faults){.fading = true, .tear = faults->tear};
	sim->wear_out_at = 0;
	sim->burst_armed = false;
}
