#include "tests/fs/sweep.h"

#include <stdio.h>
#include <stdlib.h>

#include "tests/support/require.h"

/* How many recoveries there are for each that gets the costlier checks. */
#define READ_ONLY_ODDS 4
#define SECOND_CUT_ODDS 24
#define REFILL_ODDS 32

#define STEPS_AFTER_CUT 6
#define BYTES_AFTER_CUT 3000
/* A recovery that sets off cleaning is long; its later cuts are like first ones. */
#define SECOND_CUTS_MAX 40

static bool includes_cut(const struct sweep *sweep, enum model_tear tear)
{
	const uint32_t number = sweep->cutter.number;

	if (sweep->outer)
		return number <= SECOND_CUTS_MAX &&
		       tear == (number + sweep->outer->cutter.number) % MODEL_TEAR_STYLES;
	if (sweep->every_rewrite && sweep->cutter.rewriting && !sweep->plan->only)
		return true;
	return plan_includes(sweep->plan, number) &&
	       (sweep->plan->tear == MODEL_TEAR_STYLES || sweep->plan->tear == tear);
}

static void count_cut(struct sweep *sweep, enum model_tear tear)
{
	if (sweep->outer) {
		sweep->outer->second_cuts++;
		snprintf(sweep->label, sizeof(sweep->label), "%.320s # second cut %u, tear %d",
			 sweep->outer->label, sweep->cutter.number, tear);
	} else {
		sweep->cuts++;
		sweep->cuts_in_rewrites += sweep->cutter.rewriting;
		snprintf(sweep->label, sizeof(sweep->label), "%s --only %u --tear %d",
			 sweep->plan->command, sweep->cutter.number, tear);
	}
	require_context("%s", sweep->label);
	if (sweep->plan->verbose)
		printf("cut: %s\n", sweep->label);
}

void sweep_each_cut(struct sweep *sweep, void (*judge)(struct sweep *sweep, struct rig *rig))
{
	while (cutter_next(&sweep->cutter))
		for (enum model_tear tear = 0; tear < MODEL_TEAR_STYLES; tear++)
			if (includes_cut(sweep, tear)) {
				count_cut(sweep, tear);
				judge(sweep, cutter_cut(&sweep->cutter, tear));
				if (sweep->plan->verbose)
					puts("cut: passed");
			}
	require_context("%s", sweep->outer ? sweep->outer->label : sweep->plan->command);
}

/* The cuts in an operation are judged after it, when its result is known. */
static int run_and_cut(void *context, struct operation *op)
{
	struct sweep *sweep = context;
	int result = operation_run(op, sweep->trial->rig);

	history_follow(&sweep->history, sweep->trial->expected, op, result);
	sweep_each_cut(sweep, sweep_judge_recovery);
	if (op->kind == OP_SYNC || op->kind == OP_REMOUNT) {
		history_clear(&sweep->history);
		history_add(&sweep->history, sweep->trial->expected);
	}
	return result;
}

static void follow_trial(struct sweep *sweep, struct trial *trial)
{
	sweep->trial = trial;
	trial->run = run_and_cut;
	trial->context = sweep;
}

void sweep_release(struct sweep *sweep)
{
	if (sweep->trial)
		sweep->trial->run = NULL;
	cutter_detach(&sweep->cutter);
	history_clear(&sweep->history);
}

void sweep_begin(struct sweep *sweep, const struct plan *plan, struct trial *trial)
{
	*sweep = (struct sweep){.plan = plan};
	trial_sync(trial);
	history_add(&sweep->history, trial->expected);
	cutter_attach(&sweep->cutter, trial->rig);
	follow_trial(sweep, trial);
}

void sweep_report(const struct sweep *sweep)
{
	require(sweep->cuts, "there was nothing to cut");
	printf("%u cuts: %u in rewrites, %u in recovery\n", sweep->cuts + sweep->second_cuts,
	       sweep->cuts_in_rewrites, sweep->second_cuts);
}

static void judge_without_writing(const struct history *history, struct rig *rig)
{
	const uint64_t operations = rig->model.counters.operations;

	require(require_ok(rig_check(rig, false)) == 0,
		"fsck took a cut for damage: kind %d, page %u", rig->findings[0].kind,
		rig->findings[0].page);
	rig->config.read_only = true;
	require_ok(rig_mount(rig));
	struct tree *seen = tree_capture(rig->fs);

	history_require(history, seen);
	tree_free(seen);
	require_ok(rig_unmount(rig));
	rig->config.read_only = false;
	require(rig->model.counters.operations == operations, "a read-only mount or fsck wrote");
}

void sweep_write_more(struct trial *trial)
{
	const struct tree *tree = trial->expected;
	struct fs_info info = rig_info(trial->rig);

	for (uint32_t i = 0; info.used + 4 * FS_EXTENT_SIZE > info.capacity; i++) {
		/* A small volume can be full of links and xattrs alone. */
		if (i == tree->node_count) {
			trial_empty(trial);
			break;
		}
		struct operation op = {
			.kind = OP_TRUNCATE, .ino = tree->nodes[i].stat.ino, .flags = FS_SET_SIZE};

		if (tree->nodes[i].stat.size > 4 * FS_EXTENT_SIZE)
			op.values.size = tree->nodes[i].stat.size - 4 * FS_EXTENT_SIZE;
		if (tree_is(&tree->nodes[i], FS_TYPE_REGULAR))
			trial_do(trial, &op);
		info = rig_info(trial->rig);
	}
	/* Half the time it is enough to reach the next segment, which the cut may have torn. */
	uint32_t size = dice_one_in(&trial->dice, 2) ? BYTES_AFTER_CUT : 3 * FS_EXTENT_SIZE;
	uint32_t ino = trial_create(trial, NULL);

	/* A segment that is retired on the way takes its space with it. */
	require((ino && trial_append(trial, ino, size) == size) ||
			rig_info(trial->rig).capacity < info.capacity,
		"the volume is stuck full");
}

void sweep_require_all_space(struct trial *trial)
{
	trial_empty(trial);
	struct fs_info info = rig_info(trial->rig);

	/* The root directory keeps its attributes, and they may be large. */
	require(info.inodes == 1 && info.used < 400 + (trial->expected->xattr_count ? 4200U : 0),
		"an empty volume uses %u bytes and %u inodes", info.used, info.inodes);
	trial_fill(trial, 0);
}

void sweep_judge_recovery(struct sweep *sweep, struct rig *rig)
{
	struct dice dice = {rig->model.random};
	struct sweep inner = {.plan = sweep->plan, .outer = sweep};
	bool cut_again =
		!sweep->outer &&
		dice_one_in(&dice, sweep->cutter.rewriting ? SECOND_CUT_ODDS / 3 : SECOND_CUT_ODDS);

	if (dice_one_in(&dice, READ_ONLY_ODDS))
		judge_without_writing(&sweep->history, rig);
	if (cut_again)
		cutter_attach(&inner.cutter, rig);
	require_ok(rig_mount(rig));
	require(!rig_info(rig).read_only && !rig_info(rig).damaged, "a cut counts as damage");
	struct trial *trial = trial_new(rig, &mix_everything, dice_bits(&dice));

	trial->verbose = sweep->plan->verbose;
	trial->mix.largest_write = BYTES_AFTER_CUT;
	history_require(&sweep->history, trial->expected);
	if (cut_again) {
		for (size_t i = 0; i < sweep->history.count; i++)
			history_add(&inner.history, sweep->history.states[i]);
		follow_trial(&inner, trial);
	}
	/* With nothing written, a sync must still make what the mount showed durable. */
	if (!dice_one_in(&dice, 16)) {
		trial_run(trial, dice_roll(&dice, STEPS_AFTER_CUT));
		sweep_write_more(trial);
	}
	trial_sync(trial);
	if (cut_again)
		sweep_release(&inner);
	if (dice_one_in(&dice, REFILL_ODDS)) {
		sweep_require_all_space(trial);
		trial_verify(trial);
	} else if (dice_one_in(&dice, READ_ONLY_ODDS)) {
		trial_verify(trial);
	} else {
		rig_power_cycle(rig);
		require_ok(rig_mount(rig));
		tree_require(trial->expected, rig->fs);
	}
	plan_end(trial);
}
