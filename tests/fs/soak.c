/* Long runs of random operations with the power on, alone and with something else failing. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "tests/fs/sweep.h"
#include "tests/support/require.h"

#define ROUND 250U

static void run_and_verify(struct trial *trial, uint32_t steps, bool keep_full)
{
	for (uint32_t done = 0; done < steps; done += ROUND) {
		if (keep_full)
			trial_fill(trial, 0);
		trial_run(trial, ROUND);
		if (dice_one_in(&trial->dice, 4))
			trial_verify(trial);
	}
	trial_verify(trial);
}

void torture_random(const struct plan *plan)
{
	struct trial *trial = plan_begin(plan, &mix_everything);

	run_and_verify(trial, plan->steps / 4, false);
	trial->mix = mix_data;
	run_and_verify(trial, plan->steps / 4, false);
	trial->mix = mix_everything;
	run_and_verify(trial, plan->steps / 4, true);
	require(trial->refusals, "the volume never filled up");
	trial_empty(trial);
	trial->mix = mix_names;
	run_and_verify(trial, plan->steps / 4, false);
	printf("%u operations, %u refused for space\n", trial->steps, trial->refusals);
	plan_end(trial);
}

static int format_again(struct rig *rig)
{
	return rig_format(rig, &(struct fs_format){.first_sector = 0});
}

static int check(struct rig *rig)
{
	return rig_check(rig, false);
}

/* The first run that meets no failure ends it. */
static uint64_t starve(const struct trial *trial, int (*call)(struct rig *rig))
{
	for (uint64_t allocation = 1;; allocation++) {
		struct rig *rig = rig_clone(trial->rig);

		rig->heap.fail_at = allocation;
		rig->heap.keep_failing = allocation % 2;
		int result = call(rig);
		bool starved = rig->heap.failures;

		require(result == 0 || (starved && result == -ENOMEM),
			"failing allocation %llu gave %d", (unsigned long long)allocation, result);
		rig->heap.fail_at = 0;
		if (rig->fs)
			tree_require(trial->expected, rig->fs);
		require(!result || !memcmp(rig->model.array, trial->rig->model.array,
					   rig_array_size(rig)),
			"a call that ran out of memory changed the flash");
		rig_free(rig);
		if (!starved)
			return allocation - 1;
	}
}

/* Tries `op` with its first allocation failing, then its second, until it needs no more. */
static int run_starved(void *context, struct operation *op)
{
	struct trial *trial = context;
	struct heap *heap = &trial->rig->heap;

	for (uint64_t allocation = 1;; allocation++) {
		uint64_t failures = heap->failures;

		heap->fail_at = allocation;
		heap->keep_failing = trial->steps % 2;
		int result = operation_run(op, trial->rig);

		heap->fail_at = 0;
		if (result != -ENOMEM)
			return result;
		require(heap->failures > failures, "%s: out of memory with plenty left",
			operation_describe(op));
		tree_require(trial->expected, trial->rig->fs);
	}
}

void torture_memory(const struct plan *plan)
{
	struct trial *trial = plan_begin(plan, &mix_everything);

	trial->mix.weights[OP_REMOUNT] = 0;
	trial->run = run_starved;
	trial->context = trial;
	run_and_verify(trial, plan->steps / 2, false);
	run_and_verify(trial, plan->steps / 2, true);
	uint64_t failures = trial->rig->heap.failures;

	require(failures, "no operation ran out of memory");
	require_ok(rig_unmount(trial->rig));
	failures += starve(trial, rig_mount);
	failures += starve(trial, check);
	if (!plan->sectors)
		failures += starve(trial, format_again);
	printf("%llu allocations failed\n", (unsigned long long)failures);
	plan_end(trial);
}

/* Every result is judged as on a clean link, and at the end nothing may have been mended. */
void torture_noise(const struct plan *plan)
{
	struct trial *trial = plan_begin(plan, &mix_everything);
	struct rig *rig = trial->rig;

	rig->model.faults.bit_error_interval = 20000;
	run_and_verify(trial, plan->steps, false);
	rig->model.faults.bit_error_interval = 0;
	require(rig->model.counters.bit_errors, "no bit was flipped");
	trial_verify(trial);
	require(!rig_retired_segments(rig), "a misread retired a segment");
	printf("%llu bits misread\n", (unsigned long long)rig->model.counters.bit_errors);
	plan_end(trial);
}

/* The spare segment hides one failure from the user, however full the volume is. */
void torture_one_bad_page(const struct plan *plan)
{
	struct trial *first = plan_begin(plan, &mix_everything);
	const struct wear_identity volume = rig_info(first->rig).identity;
	uint32_t retired = 0;

	first->mix.largest_write = FS_EXTENT_SIZE;
	trial_run(first, 300);
	trial_fill(first, 0);
	require_ok(rig_unmount(first->rig));
	for (uint32_t i = 0; i < volume.pages; i++) {
		if (!plan_includes(plan, i + 1))
			continue;
		struct rig *rig = rig_clone(first->rig);

		require_context("%s --only %u", plan->command, i + 1);
		rig->model.pages[volume.first_page + i].bad = true;
		require_ok(rig_mount(rig));
		struct trial *trial = trial_new(rig, &first->mix, i);

		trial->verbose = plan->verbose;
		trial_run(trial, plan->steps);
		sweep_require_all_space(trial);
		trial_verify(trial);
		require(rig_retired_segments(rig) <= 1, "one page retired several segments");
		retired += rig_retired_segments(rig);
		plan_end(trial);
	}
	require(retired || plan->only, "no failing page was ever programmed");
	printf("%u segments retired, one at a time\n", retired);
	plan_end(first);
}

/* Returns false once the volume has turned read-only, with the states that it may hold. */
static bool step_while_writable(struct trial *trial, struct history *history)
{
	struct operation op = {.data = trial->data};

	operation_generate(&op, trial->expected, &trial->mix, &trial->dice);
	op.now = trial->rig->now;
	int result = operation_run(&op, trial->rig);

	if (result == -EROFS)
		return false;
	history_follow(history, trial->expected, &op, result);
	if (result >= 0)
		reference_apply(trial->expected, &op, result);
	if (op.kind == OP_SYNC) {
		history_clear(history);
		history_add(history, trial->expected);
	}
	return !rig_info(trial->rig).read_only;
}

/* Takes `steps` as the number of operations from one failing page to the next. */
void torture_bad_pages(const struct plan *plan)
{
	struct trial *trial = plan_begin(plan, &mix_data);
	struct rig *rig = trial->rig;
	const struct wear_identity volume = rig_info(rig).identity;
	struct history history = {0};
	uint32_t retired = 0;

	/* Nothing is deleted, so the data cannot shrink as the volume does. */
	trial_append(trial, trial_create(trial, NULL), rig_info(rig).capacity / 2);
	trial->mix = (struct mix){
		.weights =
			{[OP_WRITE] = 4, [OP_READ] = 1, [OP_SET] = 2, [OP_SYNC] = 3, [OP_IDLE] = 1},
		.largest_file = FS_EXTENT_SIZE,
		.largest_write = FS_EXTENT_SIZE};
	trial_sync(trial);
	history_add(&history, trial->expected);
	for (uint32_t step = 1; step_while_writable(trial, &history); step++) {
		if (step % plan->steps)
			continue;
		require(step / plan->steps < volume.pages, "the volume never turned read-only");
		retired = rig_retired_segments(rig);
		if (dice_one_in(&trial->dice, 4) && fs_sync(rig->fs) == 0) {
			trial_verify(trial);
			require(rig_retired_segments(rig) >= retired,
				"a retired segment came back");
		}
		rig->model.pages[volume.first_page + dice_roll(&trial->dice, volume.pages)].bad =
			true;
	}
	require(retired, "the first failing page made the volume read-only");
	require(fs_link(rig->fs, trial->expected->names[0].ino, FS_ROOT, "more") == -EROFS,
		"a volume with no spares took a change");
	rig_power_cycle(rig);
	require_ok(rig_mount(rig));
	struct tree *seen = tree_capture(rig->fs);

	history_require(&history, seen);
	printf("%u of %u segments retired\n", retired, volume.pages / RIG_SEGMENT_PAGES);
	tree_free(seen);
	history_clear(&history);
	plan_end(trial);
}
