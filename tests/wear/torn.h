/* Cuts in Auto Page Rewrite, which erases the only copy of a committed page. */
#ifndef DFFS_TESTS_WEAR_TORN_H
#define DFFS_TESTS_WEAR_TORN_H

#include "tests/wear/logger.h"

struct torn_plan {
	uint32_t rewrites; /* the run goes on until the chip has done this many */
	/*
	 * Each cut is followed by one more at a random point of the recovery. After one
	 * rewrite in this many, it is followed by one at every point in turn. 0 for never.
	 */
	uint32_t thorough_one_in;
};

struct torn_tally {
	uint32_t rewrites;
	uint32_t first_cuts;
	uint32_t second_cuts;
};

/*
 * Runs the logger. Each rewrite is also done on copies of the chip, where it is cut
 * in each style; each copy is then mounted read-only, recovered, and cut again.
 * Aborts if any of them has lost anything.
 */
struct torn_tally torn_sweep(struct logger *logger, const struct torn_plan *plan);

#endif
