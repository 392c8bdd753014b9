/*
 * The tortures are sweeps: each tries one fault in every place that it can strike. Faults at random
 * and together are for tests/sim. A plan says everything about a run, so its command repeats it.
 */
#ifndef DFFS_TESTS_FS_PLAN_H
#define DFFS_TESTS_FS_PLAN_H

#include "tests/support/trial.h"

struct plan {
	const char *command; /* as typed */
	const char *chip;
	uint32_t page_size; /* 0 as shipped */
	uint32_t sectors;   /* 0 for all; else the chip's last ones */
	uint32_t seed;
	uint32_t steps;
	uint32_t every; /* try one cut or page in so many */
	uint32_t only;	/* try this cut or page alone, counting from 1 */
	uint32_t tear;	/* an enum model_tear; MODEL_TEAR_STYLES for each */
	bool firmware;
	bool verbose;
};

/* A blank chip, and what to format it with. */
struct rig *plan_rig(const struct plan *plan);
struct fs_format plan_format(const struct plan *plan);

/* A trial on a new volume, and the end of both. */
struct trial *plan_begin(const struct plan *plan, const struct mix *mix);
void plan_end(struct trial *trial);

/* Whether to try the cut or page with this number. */
bool plan_includes(const struct plan *plan, uint32_t number);

/* Each aborts at the first broken promise, else prints a line of figures. */
void torture_memory(const struct plan *plan);
void torture_bursts(const struct plan *plan);
void torture_one_bad_page(const struct plan *plan);
void torture_cut_names(const struct plan *plan);
void torture_cut_data(const struct plan *plan);
void torture_cut_full(const struct plan *plan);
void torture_cut_rewrite(const struct plan *plan);
void torture_cut_level(const struct plan *plan);
void torture_cut_retire(const struct plan *plan);
void torture_cut_mkfs(const struct plan *plan);
void torture_cut_repair(const struct plan *plan);
void torture_flip(const struct plan *plan);
void torture_destroy(const struct plan *plan);

#endif
