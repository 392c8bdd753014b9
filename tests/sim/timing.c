/*
 * The bounds of bench/envelope.h, on each mount and each change of a scenario that is inside the
 * envelope. The means are left to the benchmark, whose runs are long enough to have one.
 */
#include <sys/param.h>

#include "tests/sim/sim.h"

void timing_start(struct sim *sim)
{
	sim->timed_from_ns = sim->rig->model.now_ns;
	sim->timed_from = sim->rig->model.counters;
}

static double elapsed_ms(const struct sim *sim)
{
	return (double)(sim->rig->model.now_ns - sim->timed_from_ns) / 1e6;
}

static double chipfuls_programmed(const struct sim *sim)
{
	const struct model *model = &sim->rig->model;

	return (double)(model->counters.programmed - sim->timed_from.programmed) /
	       model->page_count;
}

/* Each program is read back, which is no going over the chip. */
static double chipfuls_read(const struct sim *sim)
{
	const struct model *model = &sim->rig->model;

	return (double)(model->counters.bytes_read - sim->timed_from.bytes_read) /
		       (double)rig_array_size(sim->rig) -
	       chipfuls_programmed(sim);
}

static bool is_timed(const struct sim *sim)
{
	return sim->scenario.envelope && !sim->is_down;
}

/* Asking may set the core counting, which a later call would have paid for. So ask seldom. */
static bool has_been_over(struct sim *sim, uint32_t percent)
{
	call_free_bytes(sim);
	return sim->highest_fill > percent;
}

void timing_judge_mount(struct sim *sim, bool after_unmount)
{
	if (!is_timed(sim))
		return;
	const uint32_t files = MAX(sim->ledger.expected->name_count, ENVELOPE_FREE_FILES);
	const double taken = elapsed_ms(sim), read = chipfuls_read(sim);
	const double bound =
		sim->scenario.envelope->bounds[after_unmount ? BOUND_MOUNT : BOUND_MOUNT_CUT] +
		(files - ENVELOPE_FREE_FILES) * ENVELOPE_MS_PER_FILE;

	require(read <= 1, "a mount reads the chip %.2f times", read);
	require(taken <= bound || has_been_over(sim, ENVELOPE_FULL),
		"a mount after %s takes %.0f ms, and the bound is %.0f",
		after_unmount ? "an unmount" : "a cut", taken, bound);
}

void timing_judge_change(struct sim *sim)
{
	if (!is_timed(sim))
		return;
	const double *bounds = sim->scenario.envelope->bounds, taken = elapsed_ms(sim);
	const double chipfuls = MAX(chipfuls_read(sim), chipfuls_programmed(sim));

	require(chipfuls <= 2, "a change goes over the chip %.2f times", chipfuls);
	if (taken <= bounds[BOUND_WORST_ROOMY] || has_been_over(sim, ENVELOPE_FULL))
		return;
	require(taken <= bounds[BOUND_WORST_FULL] && has_been_over(sim, ENVELOPE_ROOMY),
		"a synced change takes %.0f ms, on a volume that has been %u%% full", taken,
		sim->highest_fill);
}
