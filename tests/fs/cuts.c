/* The workloads that the power is cut in. Each checks that it reached what it is for. */
#include <errno.h>
#include <stdio.h>

#include "tests/fs/sweep.h"
#include "tests/support/require.h"

#define AGEING_ROUNDS_MAX 200000

static void sweep_steps(const struct plan *plan, struct trial *trial)
{
	struct sweep sweep;

	sweep_begin(&sweep, plan, trial);
	trial_run(trial, plan->steps);
	trial_do(trial, &(struct operation){.kind = OP_REMOUNT});
	sweep_release(&sweep);
	sweep_report(&sweep);
}

/* Even seeds start on a volume whose log has gone round, and odd ones on a new one. */
static void sweep_mix(const struct plan *plan, const struct mix *mix)
{
	struct trial *trial = plan_begin(plan, mix);

	while (plan->seed % 2 == 0 &&
	       trial->rig->model.counters.programmed < 2 * rig_info(trial->rig).identity.pages)
		trial_run(trial, 100);
	sweep_steps(plan, trial);
	plan_end(trial);
}

void torture_cut_names(const struct plan *plan)
{
	sweep_mix(plan, &mix_names);
}

void torture_cut_data(const struct plan *plan)
{
	sweep_mix(plan, &mix_data);
}

/* Full, with what is live spread over all the segments. */
static struct trial *begin_full(const struct plan *plan)
{
	struct trial *trial = plan_begin(plan, &mix_everything);

	trial->mix.weights[OP_REMOUNT] = 0;
	trial->mix.largest_write = 5000;
	trial_run(trial, 300);
	trial_fill(trial, 0);
	trial_run(trial, 300);
	trial_fill(trial, 0);
	return trial;
}

void torture_cut_full(const struct plan *plan)
{
	struct trial *trial = begin_full(plan);
	struct sweep sweep;
	const uint64_t moved = rig_info(trial->rig).moved_bytes;

	sweep_begin(&sweep, plan, trial);
	for (uint32_t i = 0; i < plan->steps || rig_info(trial->rig).moved_bytes == moved; i++) {
		trial_run(trial, 1);
		if (i % 32 == 31)
			trial_fill(trial, 0);
	}
	sweep_release(&sweep);
	sweep_report(&sweep);
	plan_end(trial);
}

/* Half of the volume never changes, and a log is written again and again beside it. */
static struct trial *begin_cold(const struct plan *plan, uint32_t *log)
{
	struct trial *trial = plan_begin(plan, &mix_names);

	trial_run(trial, 60);
	trial_fill(trial, rig_info(trial->rig).capacity / 2);
	*log = trial_create(trial, "log");
	return trial;
}

static void write_log(struct trial *trial, uint32_t log, uint32_t size)
{
	if (tree_node(trial->expected, log)->stat.size > 2 * FS_EXTENT_SIZE)
		trial_do(trial, &(struct operation){
					.kind = OP_TRUNCATE, .ino = log, .flags = FS_SET_SIZE});
	require(trial_append(trial, log, size) == size, "the log has no room");
	trial_sync(trial);
	if (dice_one_in(&trial->dice, 8))
		trial_do(trial, &(struct operation){.kind = OP_IDLE});
}

/* Takes `steps` as the number of rewrites to go through. */
void torture_cut_rewrite(const struct plan *plan)
{
	uint32_t log;
	struct trial *trial = begin_cold(plan, &log);
	const uint64_t *rewritten = &trial->rig->model.counters.rewritten;
	struct sweep sweep;

	for (uint32_t i = 0; !*rewritten; i++) {
		require(i < AGEING_ROUNDS_MAX, "nothing was ever rewritten");
		write_log(trial, log, FS_EXTENT_SIZE);
	}
	sweep_begin(&sweep, plan, trial);
	sweep.every_rewrite = true;
	for (const uint64_t end = *rewritten + plan->steps; *rewritten < end;)
		write_log(trial, log, dice_size(&trial->dice, FS_EXTENT_SIZE));
	require(sweep.cuts_in_rewrites || plan->only, "no rewrite was cut");
	sweep_release(&sweep);
	sweep_report(&sweep);
	plan_end(trial);
}

/* Those that have held data since they were first written. */
static uint32_t cold_segments(struct rig *rig)
{
	struct wear_report report;
	uint32_t count = 0;

	fs_get_wear(rig->fs, &report);
	for (uint32_t i = 0; i < report.segment_count; i++)
		count += report.segments[i].state == WEAR_USED && report.segments[i].erases <= 2;
	return count;
}

static void log_until_moved(struct trial *trial, uint32_t log, uint32_t segments)
{
	const uint32_t cold = cold_segments(trial->rig);

	require(cold >= segments, "only %u segments are cold", cold);
	for (uint32_t i = 0; cold_segments(trial->rig) + segments > cold; i++) {
		require(i < AGEING_ROUNDS_MAX, "cold data was never moved");
		write_log(trial, log, FS_EXTENT_SIZE);
	}
}

/* Takes `steps` as the number of cold segments to see moved. */
void torture_cut_level(const struct plan *plan)
{
	uint32_t log;
	struct trial *trial = begin_cold(plan, &log);
	struct sweep sweep;

	while (trial->rig->model.counters.programmed < 3 * rig_info(trial->rig).identity.pages)
		write_log(trial, log, FS_EXTENT_SIZE);
	log_until_moved(trial, log, 1);
	sweep_begin(&sweep, plan, trial);
	log_until_moved(trial, log, plan->steps);
	sweep_release(&sweep);
	sweep_report(&sweep);
	plan_end(trial);
}

/* The page that fails is the first blank one of its index, so the log soon comes to it. */
void torture_cut_retire(const struct plan *plan)
{
	struct trial *trial = plan_begin(plan, &mix_data);
	struct rig *rig = trial->rig;
	uint32_t page =
		rig_info(rig).identity.first_page + dice_roll(&trial->dice, RIG_SEGMENT_PAGES);
	struct sweep sweep;

	trial_run(trial, plan->steps);
	trial_sync(trial);
	while (model_holds_data(&rig->model, page))
		page += RIG_SEGMENT_PAGES;
	rig->model.pages[page].bad = true;
	sweep_begin(&sweep, plan, trial);
	for (uint32_t i = 0; !rig_retired_segments(rig); i++) {
		require(i < AGEING_ROUNDS_MAX, "no segment was retired");
		trial_run(trial, 1);
	}
	trial_run(trial, plan->steps);
	sweep_release(&sweep);
	sweep_report(&sweep);
	plan_end(trial);
}

/* Where there was no volume, a cut may leave none; formatting again must then work. */
static void judge_first_format(struct sweep *sweep, struct rig *rig)
{
	struct fs_format format = plan_format(sweep->plan);
	int result = rig_check(rig, false);

	if (result == -EMEDIUMTYPE || sweep->cutter.number % 2)
		require_ok(rig_format(rig, &format));
	sweep_judge_recovery(sweep, rig);
}

static void sweep_format(const struct plan *plan, struct rig *rig, const struct tree *old)
{
	struct fs_format format = plan_format(plan);
	struct sweep sweep = {.plan = plan};

	cutter_attach(&sweep.cutter, rig);
	require_ok(rig_format(rig, &format));
	struct rig *formatted = rig_clone(rig);

	require_ok(rig_mount(formatted));
	struct tree *empty = tree_capture(formatted->fs);

	require(empty->node_count == 1, "the new volume holds old files");
	history_add(&sweep.history, empty);
	if (old)
		history_add(&sweep.history, old);
	sweep_each_cut(&sweep, old ? sweep_judge_recovery : judge_first_format);
	sweep_release(&sweep);
	sweep_report(&sweep);
	tree_free(empty);
	rig_free(formatted);
}

void torture_cut_mkfs(const struct plan *plan)
{
	struct rig *junk = plan_rig(plan);
	struct trial *trial = plan_begin(plan, &mix_everything);

	dice_noise(&trial->dice, junk->model.array, rig_array_size(junk));
	sweep_format(plan, junk, NULL);
	rig_free(junk);

	trial_run(trial, plan->steps);
	if (plan->seed % 2)
		trial_fill(trial, 0);
	require_ok(rig_unmount(trial->rig));
	sweep_format(plan, trial->rig, trial->expected);
	plan_end(trial);
}
