/* Each allocation fails in turn, and so does each page. */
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
