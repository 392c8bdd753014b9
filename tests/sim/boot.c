/* Mounts, unmounts and checks, each judged. */
#include <string.h>

#include "tests/sim/sim.h"

void boot_power_up(struct sim *sim)
{
	const enum machine machine = sim->scenario.machine;
	const bool as_board =
		machine == MACHINE_EITHER ? !dice_one_in(&sim->dice, 3) : machine == MACHINE_BOARD;
	const enum stop stop = arrays_last_stop(sim);

	sim->cuts += !sim->rig->model.powered;
	audit_end_boot(sim);
	fault_disarm(sim);
	sim->call_began_ns = sim->rig->model.now_ns;
	if (sim->rig->model.counters.operations != sim->boot_operations)
		sim->was_unmounted = !sim->rig->fs && !sim->is_down;
	timing_start(sim);
	machines_boot(&sim->machines, sim->rig, as_board);
	arrays_save(sim, stop);
	sim->is_down = false;
	audit_begin_boot(sim);
	sim_say(sim, "boot %llu, of a %s", (unsigned long long)sim->boots + 1,
		as_board ? "board" : "host");
	sim->boots++;
}

static void require_nothing_written(const struct sim *sim, const char *what)
{
	require(sim->rig->model.counters.operations == sim->boot_operations, "%s wrote", what);
}

/* Returns false if a burst of stuck MISO has spoilt it. */
static bool try_mount(struct sim *sim, bool with_faults)
{
	boot_power_up(sim);
	if (with_faults)
		fault_arm_glitch(sim);

	int result = machines_mount(&sim->machines, sim->rig);

	require_nothing_written(sim, "a mount");
	if (result == -EIO && sim->burst_armed)
		return false;
	require(!result, "mounting gave %d (%s)", result, strerror(-result));
	require(!fs_is_damaged(sim->rig->fs), "a mount finds damage where there is none");
	fault_disarm(sim);
	timing_judge_mount(sim, sim->was_unmounted);
	return true;
}

void boot_mount(struct sim *sim, bool thorough)
{
	struct fs_health health;

	if (!try_mount(sim, !sim->is_calm && dice_one_in(&sim->dice, 8)))
		try_mount(sim, false);
	ledger_identify(&sim->ledger, sim->rig->fs);
	sim->checking += sim->ledger.expected->node_count * sim->ledger.expected->node_count / 128;
	if (thorough)
		tree_require(sim->ledger.expected, sim->rig->fs);
	require_nothing_written(sim, "reading");
	audit_wear(sim);
	if (!sim->is_worn_out)
		audit_spare(sim);
	fs_get_health(sim->rig->fs, &health);
	if (health.worn_out)
		require(call_was_interrupted(sim, -EROFS), "the volume is worn out for no reason");
}

void boot_unmount(struct sim *sim)
{
	if (sim->is_down)
		return;
	sim_say(sim, "unmount");
	sim->call_began_ns = sim->rig->model.now_ns;

	int result = rig_unmount(sim->rig);

	require(call_was_interrupted(sim, result) || !result, "unmounting gave %d (%s)", result,
		strerror(-result));
	/* A mount that changes nothing leaves what a cut left, which may yet read otherwise. */
	if (!result && sim->ledger.has_changed)
		ledger_settle(&sim->ledger);
}

void boot_require_sound(const struct sim *sim, int findings)
{
	require(findings >= 0, "fsck gave %d (%s)", findings, strerror(-findings));
	for (int i = 0; i < findings && i < (int)RIG_FINDINGS_KEPT; i++) {
		const struct fs_finding *found = &sim->rig->findings[i];

		require(found->kind != FS_FOUND_WRONG_INDEX,
			"the stored index differs from a replay of the log");
		/* With no segment to move to, a page that fails is passed over, and stays
		 * unreadable. */
		require(found->kind <= FS_FOUND_SPARE_PAGE && sim_is_flawed(sim, found->page),
			"fsck found kind %d at page %u, inode %u", found->kind, found->page,
			found->ino);
	}
}

void boot_check(struct sim *sim)
{
	boot_power_up(sim);
	sim_say(sim, "fsck");
	boot_require_sound(sim, machines_check(&sim->machines, sim->rig, false));
	require_nothing_written(sim, "fsck");
}
