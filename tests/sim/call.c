/* One call on a mounted volume, judged against the reference. */
#include <string.h>
#include <sys/param.h>

#include "tests/sim/sim.h"

/* A refusal is honest if less than this is free, beyond the call's own bytes. */
#define REFUSAL_SLACK (3 * FS_EXTENT_SIZE)

/* With no new writes, upkeep has ended by the time it has gone over the volume this often. */
#define IDLE_LAPS 4U

#define SYNCS_AN_AUDIT 32U

static struct fs_time next_time(struct sim *sim)
{
	struct fs_time now = sim->rig->now;

	if (sim->scenario.clock == CLOCK_NONE)
		return (struct fs_time){0};
	if (sim->scenario.clock == CLOCK_SECONDS) {
		now.seconds += dice_roll(&sim->dice, 2);
		return now;
	}
	return operation_next_time(now, &sim->dice);
}

/*
 * The spare hides one failed page however full the volume is, unless short boots have taken it for
 * renewal. Free space hides others.
 */
static bool may_be_worn_out(struct sim *sim)
{
	struct fs_health health;

	if (sim->worn_pages + sim->ruins + sim->lacks_spare < 2)
		return false;
	if (!sim->rig->fs)
		return true;
	fs_get_health(sim->rig->fs, &health);
	return health.worn_out;
}

bool call_was_interrupted(struct sim *sim, int result)
{
	if (result == -EROFS && may_be_worn_out(sim))
		sim->is_worn_out = true;
	if (!sim->rig->model.powered || (result == -EIO && sim->burst_armed) ||
	    (result == -EROFS && sim->is_worn_out) ||
	    (result < 0 && sim->has_ruin && (!sim->rig->fs || fs_is_damaged(sim->rig->fs))))
		sim->is_down = sim->room_may_be_wasted = true;
	return sim->is_down;
}

uint32_t call_free_bytes(struct sim *sim)
{
	struct fs_health health;

	if (sim->is_down)
		return 0;
	const int result = fs_count(sim->rig->fs);

	if (call_was_interrupted(sim, result))
		return 0;
	require(!result, "counting the space gave %d (%s)", result, strerror(-result));
	fs_get_health(sim->rig->fs, &health);
	sim->capacity = health.capacity;
	if (health.capacity)
		sim->highest_fill = MAX(sim->highest_fill,
					100 - (uint32_t)(100ULL * health.free / health.capacity));
	return health.free;
}

static void judge_refusal(struct sim *sim, const struct operation *op)
{
	const uint32_t free = call_free_bytes(sim);

	sim->refusals++;
	/* An inode's room for xattrs can run out on an empty volume. */
	require(free < op->size + REFUSAL_SLACK || op->kind == OP_SET_XATTR ||
			sim->room_may_be_wasted,
		"%s: refused with %u bytes free", operation_describe(op), free);
}

/* A write that took only a part may have been stopped by the fault, with more of it done. */
static void record_interrupted(struct sim *sim, const struct operation *op, int result)
{
	if (result == 0 && op->kind == OP_SYNC)
		ledger_settle(&sim->ledger);
	else
		ledger_record_doubt(&sim->ledger, op);
}

int call_run(struct sim *sim, struct operation *op)
{
	if (sim->is_down)
		return -EIO;
	op->now = next_time(sim);
	if (!op->data)
		op->data = sim->data;
	sim->call_began_ns = sim->rig->model.now_ns;
	sim->calls++;
	sim->checking += sim->ledger.expected->node_count / 16;
	sim_say(sim, "%llu: %s", (unsigned long long)sim->calls, operation_describe(op));

	int result = operation_run(op, sim->rig);

	if (result < 0 || op->kind == OP_CREATE)
		sim_say(sim, "\tresult %d, inode %u", result, op->ino);
	if (call_was_interrupted(sim, result)) {
		record_interrupted(sim, op, result);
		return -EIO;
	}
	reference_judge(sim->ledger.expected, op, result);
	if (result == -ENOSPC)
		judge_refusal(sim, op);
	if (result >= 0)
		ledger_record(&sim->ledger, op, result);
	if (op->kind != OP_SYNC)
		return result;
	ledger_settle(&sim->ledger);
	/* Between syncs, the report runs ahead of what has reached the chip. */
	if (dice_one_in(&sim->dice, SYNCS_AN_AUDIT))
		audit_wear(sim);
	return result;
}

int call_sync(struct sim *sim)
{
	return call_run(sim, &(struct operation){.kind = OP_SYNC});
}

void call_idle_to_end(struct sim *sim)
{
	const struct model_counters *counters = &sim->rig->model.counters;
	const uint64_t laps = sim->scenario.envelope
				      ? (uint64_t)sim->scenario.envelope->bounds[BOUND_IDLE]
				      : IDLE_LAPS;
	const uint64_t most = laps * sim->scenario.sector_count * sim->scenario.chip->sector_pages;
	const uint64_t before = counters->programmed + counters->rewritten;

	for (uint32_t steps = 0; call_run(sim, &(struct operation){.kind = OP_IDLE}) > 0; steps++)
		require(counters->programmed + counters->rewritten - before < most &&
				steps < 4 * most,
			"idle work does not end: %u steps have programmed %llu pages", steps,
			(unsigned long long)(counters->programmed + counters->rewritten - before));
}
