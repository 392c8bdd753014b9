/* A run is a row of episodes with faults, and then a calm in which the volume must recover. */
#include <stdlib.h>

#include "tests/sim/sim.h"

#define LOOP_BOOTS_MAX 4000U
#define LOOP_STEPS_MAX 50U   /* in a boot whose writes are all refused, so that no cut comes */
#define BOOTS_A_READING 256U /* of every byte, in a run of short boots */

/* Stands for processor time, but is the same on every machine. */
static uint64_t effort(const struct sim *sim)
{
	const struct model_counters *counters = &sim->rig->model.counters;

	return counters->round_trips + counters->bytes_read / 256 + sim->calls + sim->checking;
}

static bool goes_on(const struct sim *sim)
{
	return effort(sim) < sim->effort_limit && !sim->is_worn_out;
}

static bool happens(struct sim *sim, enum fault fault, uint32_t odds)
{
	return scenario_has(&sim->scenario, fault) && dice_one_in(&sim->dice, odds);
}

static void disturb_work(struct sim *sim, uint32_t odds)
{
	if (!sim->scenario.spares_work && dice_one_in(&sim->dice, odds))
		fault_arm_any(sim);
}

/* Resting and stopping are short, and do what no other call does, so they get their own faults. */
static void rest(struct sim *sim)
{
	if (dice_one_in(&sim->dice, 2))
		fault_arm_any(sim);
	if (dice_one_in(&sim->dice, 2))
		call_idle_to_end(sim);
	else
		call_run(sim, &(struct operation){.kind = OP_IDLE});
}

static void stop(struct sim *sim)
{
	if (happens(sim, FAULT_CUTS, 3))
		return;
	fault_arm_any(sim);
	boot_unmount(sim);
}

static void session(struct sim *sim)
{
	const uint32_t steps = dice_size(&sim->dice, sim->scenario.longest_session);
	const uint32_t steps_a_fault = dice_size(&sim->dice, 2 * steps);
	const uint32_t steps_a_rest = dice_size(&sim->dice, 2 * steps);
	const uint32_t worn_pages = sim->worn_pages;

	boot_mount(sim, dice_one_in(&sim->dice, 8));
	if (dice_one_in(&sim->dice, 2))
		work_fill(sim);
	for (uint32_t i = 0; i < steps && !sim->is_down && goes_on(sim); i++) {
		disturb_work(sim, steps_a_fault);
		work_step(sim);
		if (happens(sim, FAULT_IDLE, steps_a_rest))
			rest(sim);
	}
	if (happens(sim, FAULT_IDLE, 2))
		rest(sim);
	stop(sim);
	if (sim->worn_pages != worn_pages || dice_one_in(&sim->dice, 4))
		boot_check(sim);
}

/* A supply that fails at much the same point of every boot. */
static void boot_loop(struct sim *sim)
{
	const uint32_t least = scenario_has(&sim->scenario, FAULT_TINY_BOOTS) ? 1 : SIM_RULE_FROM;
	const uint32_t fewest = least - 1 + dice_size(&sim->dice, 100);
	const uint32_t most = fewest - 1 + dice_size(&sim->dice, 200);
	const uint32_t boots = dice_size(&sim->dice, least < SIM_RULE_FROM ? 400 : LOOP_BOOTS_MAX);
	const bool rests = happens(sim, FAULT_IDLE, 4);

	sim_say(sim, "%u boots of %u to %u operations", boots, fewest, most);
	for (uint32_t i = 1; i <= boots && goes_on(sim); i++) {
		boot_mount(sim, i % BOOTS_A_READING == 0);
		disturb_work(sim, 32);
		fault_arm_cut(sim, dice_between(&sim->dice, fewest, most));
		if (rests)
			call_idle_to_end(sim);
		for (uint32_t steps = 0; steps < LOOP_STEPS_MAX && !sim->is_down; steps++)
			work_step(sim);
	}
	boot_check(sim);
}

/* A board that wakes, makes one change, and is switched off. */
static void wake_cycles(struct sim *sim)
{
	const uint32_t boots = dice_size(&sim->dice, LOOP_BOOTS_MAX);
	const bool unmounts = dice_one_in(&sim->dice, 2);

	sim_say(sim, "%u wake cycles", boots);
	for (uint32_t i = 1; i <= boots && goes_on(sim); i++) {
		boot_mount(sim, i % BOOTS_A_READING == 0);
		disturb_work(sim, 32);
		work_step(sim);
		call_sync(sim);
		if (unmounts)
			boot_unmount(sim);
	}
	boot_check(sim);
}

/* No kind of episode gets more of the run than plain sessions do, however much each one costs. */
static void run_episodes(struct sim *sim)
{
	static const struct {
		enum fault fault;
		uint32_t odds;
		void (*run)(struct sim *sim);
	} kinds[] = {
		{FAULT_BOOT_LOOPS, 1, boot_loop},	  {FAULT_WAKE_CYCLES, 2, wake_cycles},
		{FAULT_RUIN, 1, damage_ruin_page},	  {FAULT_FLIPS, 2, damage_flip_bit},
		{FAULT_REPAIR, 4, damage_repair_nothing},
	};
	uint64_t spent[LENGTH_OF(kinds)] = {0}, in_sessions = 0;

	while (goes_on(sim)) {
		const uint32_t kind = dice_roll(&sim->dice, LENGTH_OF(kinds));
		const uint64_t before = effort(sim);

		if (spent[kind] <= in_sessions &&
		    happens(sim, kinds[kind].fault, kinds[kind].odds)) {
			kinds[kind].run(sim);
			spent[kind] += effort(sim) - before;
		} else {
			session(sim);
			in_sessions += effort(sim) - before;
		}
	}
}

/* Deleting everything gives all the space back, but for the root's attributes. */
static void require_all_space(struct sim *sim)
{
	work_free(sim, UINT32_MAX / 2);
	call_sync(sim);

	const uint32_t free = call_free_bytes(sim), used = sim->capacity - free;

	require(sim->is_down || used < 400 + (sim->ledger.expected->xattr_count ? 4200U : 0),
		"an empty volume uses %u bytes", used);
	work_fill(sim);
}

/* Once the faults stop, idle work ends, a delete works, and writes succeed. */
static void calm(struct sim *sim)
{
	sim_say(sim, "the faults stop");
	sim->is_calm = true;
	boot_mount(sim, true);
	/* A volume that has worn out promises to keep its files, and no more. */
	sim->is_down |= sim->is_worn_out;
	if (dice_one_in(&sim->dice, 2))
		call_idle_to_end(sim);
	work_require_progress(sim);
	call_idle_to_end(sim);
	if (dice_one_in(&sim->dice, 4))
		require_all_space(sim);
	boot_unmount(sim);
	boot_check(sim);
	boot_mount(sim, true);
	audit_history(sim);
}

static void begin(struct sim *sim)
{
	const struct scenario *s = &sim->scenario;
	const struct fs_format format = {
		.label = "simulated",
		.volume_id = s->seed,
		.first_sector = s->first_sector,
		.sector_count = s->sector_count,
		.rewrite_limit = s->rewrite_limit,
		.compress = s->codec != CODEC_NONE,
		.lazy = s->machine == MACHINE_BOARD,
	};

	machines_init(&sim->machines, s->chip->name, s->codec, s->most_files, s->extra_memory);
	sim->rig = rig_new(s->chip->name, s->page_size, RIG_HOST);
	sim->rig->model.random = s->seed;
	sim->has_flipped = calloc(s->chip->pages, sizeof(*sim->has_flipped));
	require(sim->has_flipped, "out of memory");
	fault_attach(sim);
	boot_power_up(sim);
	require_ok(rig_format(sim->rig, &format));
	require_ok(machines_mount(&sim->machines, sim->rig));
	ledger_reset(&sim->ledger, tree_capture(sim->rig->fs));
	/* The work's own files come first, so that the fill leaves them room. */
	for (uint32_t i = 0; i < 20 + (s->shapes >> SHAPE_FILES & 1) * s->files; i++)
		work_step(sim);
	work_fill(sim);
	boot_unmount(sim);
}

struct sim_figures sim_run(uint32_t seed, bool verbose, const char *array_directory)
{
	struct sim *sim = require_memory(NULL, sizeof(*sim));

	*sim = (struct sim){.scenario = scenario_choose(seed), .verbose = verbose};
	sim->array_directory = array_directory;
	sim->fill = sim->scenario.fill;
	sim->dice = sim->scenario.dice;
	begin(sim);
	sim->effort_limit = effort(sim) + sim->scenario.effort;
	run_episodes(sim);
	/* A volume that wore out before it could be repaired has nothing more to show. */
	if (!sim->has_ruin)
		calm(sim);

	const struct sim_figures figures = {
		.calls = sim->calls,
		.boots = sim->boots,
		.cuts = sim->cuts,
		.rewrites = sim->rig->model.counters.rewritten,
		.worn_pages = sim->worn_pages,
		.ruins = sim->ruins,
	};

	rig_free(sim->rig);
	machines_free(&sim->machines);
	ledger_free(&sim->ledger);
	free(sim->has_flipped);
	free(sim);
	return figures;
}
