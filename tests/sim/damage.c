/* Stored pages that flip a bit or are destroyed, and repairs. */
#include <string.h>

#include "tests/sim/sim.h"

#define TRIES 64U

/* A page that holds data and is otherwise sound, or FS_NO_PAGE. */
static uint32_t pick_page(struct sim *sim)
{
	const struct scenario *s = &sim->scenario;
	const struct model *model = &sim->rig->model;

	for (uint32_t i = 0; i < TRIES; i++) {
		uint32_t page = s->first_sector * s->chip->sector_pages +
				dice_roll(&sim->dice, s->sector_count * s->chip->sector_pages);

		/* What describes a stretch of flash tends to lie at one of its ends. */
		if (dice_one_in(&sim->dice, 3))
			page = page / RIG_SEGMENT_PAGES * RIG_SEGMENT_PAGES +
			       (RIG_SEGMENT_PAGES - 1 + dice_roll(&sim->dice, 4)) %
				       RIG_SEGMENT_PAGES;
		if (model_holds_data(model, page) && !sim_is_flawed(sim, page))
			return page;
	}
	return FS_NO_PAGE;
}

static void repair_with_faults(struct sim *sim, void (*judge)(const struct sim *sim, int findings))
{
	for (uint32_t left = dice_roll(&sim->dice, 4);; left--) {
		boot_power_up(sim);
		sim_say(sim, "repair");
		if (left)
			fault_arm_any(sim);

		int result = machines_check(&sim->machines, sim->rig, true);
		const bool had_ruin = sim->has_ruin;

		/* Damage excuses other calls, but not the repair. */
		sim->has_ruin = false;
		if (!call_was_interrupted(sim, result))
			judge(sim, result);
		if (!sim->is_down || sim->is_worn_out)
			return;
		sim->has_ruin = had_ruin;
	}
}

void damage_repair_nothing(struct sim *sim)
{
	repair_with_faults(sim, boot_require_sound);
}

void damage_flip_bit(struct sim *sim)
{
	const uint32_t page = pick_page(sim);

	if (page == FS_NO_PAGE)
		return;
	sim_say(sim, "a bit flips in page %u", page);
	rig_flip_bit(sim->rig, page, &sim->dice, UINT32_MAX);
	sim->has_flipped[page] = true;
}

static void require_success(const struct sim *sim, int findings)
{
	(void)sim;
	require(findings >= 0, "repairing one destroyed page gave %d (%s)", findings,
		strerror(-findings));
}

/* Whether fsck says that the page may have held any change. Then files may be out of date. */
static bool has_lost_changes(struct sim *sim)
{
	boot_power_up(sim);
	int findings = machines_check(&sim->machines, sim->rig, false);

	require(findings >= 0, "checking with one destroyed page gave %d (%s)", findings,
		strerror(-findings));
	for (int i = 0; i < findings; i++)
		if (i == RIG_FINDINGS_KEPT || sim->rig->findings[i].kind == FS_FOUND_LOST_PAGE)
			return true;
	return false;
}

/* A mount may not meet the damage. It then works on, and all that it serves must be right. */
static void work_unaware(struct sim *sim)
{
	boot_power_up(sim);
	int result = machines_mount(&sim->machines, sim->rig);

	require(!result || result == -EUCLEAN, "mounting with one destroyed page gave %d (%s)",
		result, strerror(-result));
	if (result)
		return;
	for (uint32_t steps = dice_size(&sim->dice, 300); steps && !sim->is_down; steps--)
		work_step(sim);
	boot_unmount(sim);
}

static struct tree *salvage(struct sim *sim)
{
	boot_power_up(sim);
	sim->rig->config.salvage = true;
	int result = machines_mount(&sim->machines, sim->rig);

	require(!result, "salvaging with one destroyed page gave %d (%s)", result,
		strerror(-result));
	struct tree *seen = tree_capture(sim->rig->fs);

	require_ok(rig_unmount(sim->rig));
	require(sim->rig->model.counters.operations == sim->boot_operations, "salvaging wrote");
	return seen;
}

static void require_only_losses(const struct tree *expected, const struct tree *salvaged)
{
	struct tree *allowed = tree_with_losses(expected, salvaged);
	const char *difference = tree_difference(allowed, salvaged);

	require(!difference, "fsck says that no change is lost, but %s", difference);
	tree_free(allowed);
}

/* After a clean stop, since a destroyed page at the very end of a log looks like a cut. */
void damage_ruin_page(struct sim *sim)
{
	boot_mount(sim, false);
	call_run(sim, &(struct operation){.kind = OP_SET, .ino = FS_ROOT});
	call_sync(sim);
	boot_unmount(sim);

	const uint32_t page = pick_page(sim);

	if (sim->is_down || page == FS_NO_PAGE)
		return;
	const enum rig_ruin ruin = dice_roll(&sim->dice, RIG_RUINS);

	sim_say(sim, "page %u is destroyed, in way %d", page, ruin);
	rig_ruin_page(sim->rig, page, ruin, &sim->dice);
	sim->ruins++;
	sim->has_ruin = true;
	if (dice_one_in(&sim->dice, 3))
		work_unaware(sim);

	const bool is_uncertain = has_lost_changes(sim) || sim->ledger.count;
	struct tree *salvaged = salvage(sim);

	if (!is_uncertain)
		require_only_losses(sim->ledger.expected, salvaged);

	/* A repair makes for good what salvage shows, and drops the attributes that are lost. */
	for (uint32_t i = 0; i < salvaged->node_count; i++)
		salvaged->nodes[i].xattrs_lost = false;
	ledger_reset(&sim->ledger, salvaged);
	repair_with_faults(sim, require_success);
	if (sim->is_worn_out) {
		sim->has_ruin = true;
		return;
	}
	boot_check(sim);
	boot_mount(sim, true);
	work_drop_losses(sim);
	call_sync(sim);
	work_require_progress(sim);
	boot_unmount(sim);
}
