/* Cuts the power in every erase and program of a trial, and judges each recovery. */
#ifndef DFFS_TESTS_FS_SWEEP_H
#define DFFS_TESTS_FS_SWEEP_H

#include "tests/fs/cutter.h"
#include "tests/fs/history.h"
#include "tests/fs/plan.h"

struct sweep {
	const struct plan *plan;
	struct trial *trial;
	struct cutter cutter;
	struct history history;
	struct sweep *outer; /* whose cut this one is recovering from */
	char label[400];     /* the command that repeats the cut being judged */
	bool every_rewrite;  /* is cut, whatever share of the other operations is */

	uint32_t cuts, second_cuts, cuts_in_rewrites;
};

/* Syncs the trial; from then on each of its operations is swept. */
void sweep_begin(struct sweep *sweep, const struct plan *plan, struct trial *trial);

/* The trial goes on without cuts. The figures stay, for sweep_report() to print. */
void sweep_release(struct sweep *sweep);
void sweep_report(const struct sweep *sweep);

/* Calls `judge` with each cut that the plan includes, up to now. It frees the rig. */
void sweep_each_cut(struct sweep *sweep, void (*judge)(struct sweep *sweep, struct rig *rig));

/* The usual judge: the volume mounts in a state from the history, and goes on working. */
void sweep_judge_recovery(struct sweep *sweep, struct rig *rig);

/* Writes a new file. However full the volume is, truncating must work and make room for it. */
void sweep_write_more(struct trial *trial);

/* Empties the volume, which must give all its space back, and fills it again. */
void sweep_require_all_space(struct trial *trial);

#endif
