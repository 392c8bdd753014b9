#include "tests/fs/plan.h"

#include "tests/support/require.h"

struct rig *plan_rig(const struct plan *plan)
{
	struct rig *rig =
		rig_new(plan->chip, plan->page_size, plan->firmware ? RIG_FIRMWARE : RIG_HOST);

	rig->model.random = plan->seed;
	if (plan->firmware)
		rig->config.run_pages = 1 + plan->seed % 2;
	return rig;
}

struct fs_format plan_format(const struct plan *plan)
{
	const struct chip *chip = chip_by_name(plan->chip);

	return (struct fs_format){
		.label = "torture",
		.volume_id = plan->seed,
		.first_sector =
			plan->sectors ? chip->pages / chip->sector_pages - plan->sectors : 0,
		/* The lowest limit brings rewrites soonest. A chip of one sector has no slack. */
		.rewrite_limit =
			chip->rewrite_limit && chip->block_pages ? WEAR_MIN_REWRITE_LIMIT : 0,
		.compress = true,
	};
}

struct trial *plan_begin(const struct plan *plan, const struct mix *mix)
{
	struct rig *rig = plan_rig(plan);
	struct fs_format format = plan_format(plan);

	require_ok(rig_format(rig, &format));
	require_ok(rig_mount(rig));
	struct trial *trial = trial_new(rig, mix, plan->seed);

	trial->verbose = plan->verbose;
	return trial;
}

void plan_end(struct trial *trial)
{
	rig_free(trial->rig);
	trial_free(trial);
}

bool plan_includes(const struct plan *plan, uint32_t number)
{
	struct dice dice = {(uint64_t)plan->seed << 32 | number};

	return plan->only ? number == plan->only : dice_one_in(&dice, plan->every);
}
