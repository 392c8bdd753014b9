/*
 * MISO sticks for a while, from each transfer of a mount and of a life that cleans and rewrites.
 * The process forks at the transfer, and the child lives on through the burst.
 */
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/fs/history.h"
#include "tests/fs/plan.h"
#include "tests/support/require.h"

#define HOT_SIZE (4 * FS_EXTENT_SIZE)
#define PATCH_SIZE 2500U
#define STEPS_MAX 100000U

enum { RODE_IT_OUT = 10, GAVE_EIO };

/* In transfers. The last never ends, and 0 stands for a length that the dice choose. */
static const uint32_t lengths[] = {1, 2, 3, 0, 0, UINT32_MAX};
static const enum operation_kind round_of_steps[] = {OP_READ, OP_WRITE, OP_SYNC, OP_IDLE};

struct life {
	const struct plan *plan;
	struct rig *rig;
	struct tree *expected;
	struct history history;
	uint32_t hot, step;

	bool sweeping, is_child;
	uint32_t number, transfers, tried, failed;
};

/* Reads the hot file, patches it and syncs, over and over. Returns false after an I/O error. */
static bool take_step(struct life *life)
{
	static uint8_t data[HOT_SIZE];
	struct dice dice = {life->step};
	struct operation op = {
		.kind = round_of_steps[life->step++ % LENGTH_OF(round_of_steps)],
		.now = life->rig->now,
		.ino = life->hot,
		.size = HOT_SIZE,
		.data = data,
	};

	if (op.kind == OP_WRITE) {
		op.offset = dice_roll(&dice, HOT_SIZE - PATCH_SIZE);
		op.size = PATCH_SIZE;
		dice_noise(&dice, data, op.size);
	}
	int result = operation_run(&op, life->rig);

	if (result == -EIO && life->is_child) {
		if (op.kind == OP_WRITE)
			history_follow(&life->history, life->expected, &op, (int)op.size);
		return false;
	}
	history_follow(&life->history, life->expected, &op, result);
	reference_apply(life->expected, &op, require_ok(result));
	if (op.kind == OP_SYNC) {
		history_clear(&life->history);
		history_add(&life->history, life->expected);
	}
	return true;
}

/* A child goes on for a round after its burst has ended, and then a sound mount judges it. */
static void end_if_child(struct life *life, bool sound)
{
	struct rig *rig = life->rig;

	if (!life->is_child)
		return;
	for (uint32_t left = LENGTH_OF(round_of_steps); sound && left;) {
		left -= !rig->model.faults.burst_length;
		sound = take_step(life);
	}
	require(!rig->fs || !rig_info(rig).damaged, "a burst was taken for damage");
	rig->model.faults.burst_length = 0;
	rig_power_cycle(rig);
	require_ok(rig_mount(rig));
	history_require(&life->history, tree_capture(rig->fs));
	require(!rig_retired_segments(rig), "a burst retired a segment");
	require(!rig->model.breaches, "datasheet breached: %s", rig->model.first_breach);
	_exit(sound ? RODE_IT_OUT : GAVE_EIO);
}

static void fork_burst(struct life *life, uint32_t after, uint32_t length, bool high)
{
	struct model_faults *faults = &life->rig->model.faults;
	int status = 0;

	life->is_child = fork() == 0;
	if (life->is_child) {
		require_context("%s --only %u", life->plan->command, life->number);
		faults->burst_after = after;
		faults->burst_length =
			length ? length : 3 + dice_size(&(struct dice){life->number}, 500);
		faults->burst_level = high ? MODEL_MISO_STUCK_HIGH : MODEL_MISO_STUCK_LOW;
		return;
	}
	require(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) >= RODE_IT_OUT,
		"burst %u failed", life->number);
	life->tried++;
	life->failed += WEXITSTATUS(status) == GAVE_EIO;
}

static void before_batch(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct life *life = context;

	for (uint32_t i = 0, after = 0; life->sweeping && !life->is_child && i < count; i++) {
		if (!transfers[i].command_size)
			continue;
		for (uint32_t kind = 0; kind < 2 * LENGTH_OF(lengths) && !life->is_child; kind++)
			if (plan_includes(life->plan, ++life->number))
				fork_burst(life, after, lengths[kind / 2], kind % 2);
		after++;
		life->transfers++;
	}
}

static void begin(struct life *life, const struct trial *trial)
{
	life->rig = rig_clone(trial->rig);
	life->rig->tap = before_batch;
	life->rig->tap_context = life;
	life->expected = tree_copy(trial->expected);
	life->step = 0;
	history_add(&life->history, life->expected);

	int result = rig_mount(life->rig);

	require(!result || (life->is_child && result == -EIO), "mounting gave %d", result);
	end_if_child(life, !result);
}

static void end(struct life *life)
{
	history_clear(&life->history);
	tree_free(life->expected);
	rig_free(life->rig);
}

static void live_until(struct life *life, uint32_t step)
{
	require(step < STEPS_MAX, "the life never both cleans and rewrites");
	while (life->step < step)
		end_if_child(life, take_step(life));
}

/* Half is cold. Even seeds end in a cut, which tears a page beyond doubt. */
static struct trial *prepare(struct life *life)
{
	struct trial *trial = plan_begin(life->plan, &mix_names);
	struct rig *rig = trial->rig;

	trial_run(trial, 30);
	trial_fill(trial, rig_info(rig).capacity / 2);
	life->hot = trial_create(trial, "hot");
	trial_append(trial, life->hot, HOT_SIZE);
	trial_sync(trial);
	rig->model.faults.cut_at_operation = life->plan->seed % 2 == 0;
	if (rig->model.faults.cut_at_operation)
		require(fs_write(rig->fs, life->hot, 0, "lost", 4) == -EIO ||
				fs_sync(rig->fs) == -EIO,
			"the power stayed on");
	else
		require_ok(rig_unmount(rig));
	rig_power_cycle(rig);
	return trial;
}

/* Asking may read the label, which is no part of the life. */
static uint64_t bytes_moved(struct life *life)
{
	life->sweeping = false;
	uint64_t moved = rig_info(life->rig).moved_bytes;

	life->sweeping = true;
	return moved;
}

/* Sweeps the mount and `steps` more, and then the rewrite of one whole segment. */
void torture_bursts(const struct plan *plan)
{
	struct life life = {.plan = plan};
	struct trial *trial = prepare(&life);

	for (begin(&life, trial); !life.rig->model.counters.rewritten;)
		live_until(&life, life.step + 1);
	const uint32_t first_rewrite = life.step - 1;

	end(&life);
	life.sweeping = true;
	begin(&life, trial);
	live_until(&life, plan->steps);
	life.sweeping = false;
	live_until(&life, first_rewrite);
	for (const uint64_t moved = bytes_moved(&life);
	     life.rig->model.counters.rewritten < RIG_SEGMENT_PAGES || bytes_moved(&life) == moved;)
		live_until(&life, life.step + 1);
	require((life.failed && life.failed < life.tried) || plan->only, "all bursts ended alike");
	printf("%u bursts: from %u transfers; %u gave an I/O error\n", life.tried, life.transfers,
	       life.failed);
	end(&life);
	plan_end(trial);
}
