/*
 * The simulator: one volume on a modelled chip, through a history that a seed makes up.
 *
 *	main.c		the command line
 *	episode.c	sessions, boot loops and wake cycles; the calm at the end
 *	damage.c	stored pages that flip or are destroyed, and repairs
 *	work.c		the shapes of work, and keeping the fill
 *	boot.c		mounts, unmounts and checks, each judged
 *	timing.c	the bounds of the envelope
 *	call.c		one call on a mounted volume, judged
 *	arrays.c	a sample of the chip's states, as image files
 *	audit.c		the rewrite rule and the reported wear, against the model
 *	fault.c		what goes wrong while the chip is in use
 *
 * Each calls only those below it. A broken promise aborts.
 */
#ifndef DFFS_TESTS_SIM_SIM_H
#define DFFS_TESTS_SIM_SIM_H

#include <stdio.h>

#include "tests/sim/ledger.h"
#include "tests/sim/scenario.h"
#include "tests/support/require.h"

/* docs/wear.md promises the rule where each boot gets this far. */
#define SIM_RULE_FROM 9U

/* How a boot ended. STOP_REWRITE is a cut in Auto Page Rewrite. */
enum stop { STOP_UNCUT, STOP_CUT, STOP_REWRITE, STOP_DAMAGED, STOPS };

struct sim {
	struct scenario scenario;
	struct dice dice;
	struct rig *rig;
	struct machines machines;
	struct ledger ledger;
	bool verbose;
	bool is_calm; /* the faults have stopped for good */

	/* This boot */
	bool is_down;		  /* a fault has ended it, and calls do nothing until the next */
	bool burst_armed;	  /* so a call may give -EIO with the power on */
	uint64_t boot_operations; /* the model's count when it began */
	uint64_t call_began_ns;

	/* What the faults so far excuse */
	uint32_t wear_out_at; /* counts down: 1 makes the next page that is programmed fail */
	uint32_t worn_pages, retired;
	uint32_t tiny_boots;  /* that were cut before SIM_RULE_FROM operations */
	uint32_t tiny_ageing; /* what those added to the sectors' counts */
	uint64_t boot_ageing; /* the sum of those counts when this boot began */
	bool *has_flipped;    /* by page; each flips once at most */
	uint32_t ruins;
	bool has_ruin;		 /* that is not repaired yet */
	bool room_may_be_wasted; /* by cuts, since the last delete and rest */
	bool lacks_spare;	 /* this boot found that cuts had used it up */
	bool is_worn_out;	 /* the volume has turned read-only, which ends the run */

	/* What is being timed */
	uint64_t timed_from_ns;
	struct model_counters timed_from;
	bool was_unmounted;    /* by the last boot that wrote */
	uint32_t highest_fill; /* percent, rounded up */

	/* The work */
	uint32_t capacity; /* as call_free_bytes() last saw it */
	uint32_t fill;	   /* percent, for now */
	uint32_t turn, ring_position, files_made, unsynced;
	uint8_t data[OPERATION_DATA_MAX];

	/* For --arrays */
	const char *array_directory; /* or NULL */
	uint32_t stops[STOPS];
	uint64_t rewrite_operation; /* the model's count with the latest rewrite */

	uint64_t calls, refusals, boots, cuts;
	uint64_t checking; /* the effort of the simulator's own work */
	uint64_t effort_limit;
};

#define sim_say(sim, ...) ((sim)->verbose ? (void)(printf(__VA_ARGS__), putchar('\n')) : (void)0)

/* Whether the page has a fault of its own, from wear or a flipped bit. */
static inline bool sim_is_flawed(const struct sim *sim, uint32_t page)
{
	return sim->rig->model.pages[page].bad || sim->has_flipped[page];
}

/* episode.c */

struct sim_figures {
	uint64_t calls, boots, cuts, rewrites, worn_pages, ruins;
};

/* Runs the seed's whole history. With `verbose` it prints each call and fault. */
struct sim_figures sim_run(uint32_t seed, bool verbose, const char *array_directory);

/* damage.c. Each takes the volume unmounted, and leaves it so. */

void damage_flip_bit(struct sim *sim);
void damage_ruin_page(struct sim *sim);
void damage_repair_nothing(struct sim *sim);

/* work.c */

/* One change in one of the scenario's shapes, synced if its time has come. */
void work_step(struct sim *sim);

/* Brings the volume to one of the scenario's fills. */
void work_fill(struct sim *sim);

/* Deletes until that many bytes are free, or nothing is left. */
void work_free(struct sim *sim, uint32_t bytes);

/* Truncates or removes what a repair has left unreadable. */
void work_drop_losses(struct sim *sim);

/* Returns how many bytes were taken by the file of that name, which it makes if need be. */
uint32_t work_append(struct sim *sim, const char *name, uint32_t size);

/* Deletes a little if need be, and aborts unless a write then succeeds. */
void work_require_progress(struct sim *sim);

/* boot.c */

/* Cuts the power if it is on, and starts one of the scenario's machines. */
void boot_power_up(struct sim *sim);

/* Powers up, mounts and compares. With `thorough` it reads every byte. */
void boot_mount(struct sim *sim, bool thorough);
void boot_unmount(struct sim *sim);

/* Powers up and runs fsck, which holds the stored index against a replay of the log. */
void boot_check(struct sim *sim);

/* Takes the result of a check, and aborts unless the faults so far explain each finding. */
void boot_require_sound(const struct sim *sim, int findings);

/* timing.c */

void timing_start(struct sim *sim);
void timing_judge_mount(struct sim *sim, bool after_unmount);
void timing_judge_change(struct sim *sim);

/* call.c */

/* Runs and judges `op`, and returns its result. */
int call_run(struct sim *sim, struct operation *op);
int call_sync(struct sim *sim);

/* Lets the volume work until it says that it is done. */
void call_idle_to_end(struct sim *sim);

/* Whether a fault explains `result`. If so, this boot is over. */
bool call_was_interrupted(struct sim *sim, int result);

/* 0 if a fault ends the boot meanwhile. */
uint32_t call_free_bytes(struct sim *sim);

/* arrays.c */

/* Call it before the next boot begins. STOPS if the boot wrote nothing. */
enum stop arrays_last_stop(const struct sim *sim);
void arrays_save(struct sim *sim, enum stop stop);

/* audit.c */

void audit_begin_boot(struct sim *sim);
void audit_end_boot(struct sim *sim);
void audit_wear(struct sim *sim);
void audit_spare(struct sim *sim);
void audit_history(struct sim *sim);

/* fault.c */

/* Watches the bus from now on. */
void fault_attach(struct sim *sim);

/* Cuts the power in that erase or program from now, or later if the boot would be too short. */
void fault_arm_cut(struct sim *sim, uint32_t operation);

/* Sets one of the scenario's faults to strike soon. */
void fault_arm_any(struct sim *sim);
void fault_arm_glitch(struct sim *sim); /* one of the wires or the supply */
void fault_disarm(struct sim *sim);

#endif
