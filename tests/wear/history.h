/* Long mounts of the logger, judged by the model's counters alone. */
#ifndef DFFS_TESTS_WEAR_HISTORY_H
#define DFFS_TESTS_WEAR_HISTORY_H

#include "tests/wear/logger.h"

#define HISTORY_ROUND_LINES 20U
#define HISTORY_SPREAD_MAX 300U
#define HISTORY_REWRITE_PERCENT_MAX 6.0

struct outcome {
	uint32_t rounds;
	uint32_t oldest;
	uint32_t shortfall;	/* the greatest from history_audit_counts() */
	uint32_t spread;	/* the widest between the erase counts of two pages */
	double rewrite_percent; /* of page programs */
};

/*
 * Appends until a page has come within a quarter of the limit, so that any history
 * that follows meets the rule at once, however large the chip.
 */
void history_warm_up(struct logger *logger);

/*
 * A round is 20 appends. Stops early once a page
 * has passed the limit. Aborts if data is lost or a count is found too low.
 */
struct outcome history_run(struct logger *logger, uint32_t rounds);

/* The same history on a copy of the chip, with rewriting off. */
struct outcome history_run_unprotected(const struct logger *logger, uint32_t rounds);

/*
 * Aborts if the volume's count for a sector is under the model's. Returns the most
 * by which it takes a segment in use to be younger than it is.
 */
uint32_t history_audit_counts(struct rig *rig);

uint32_t history_spread(const struct model *model);

#endif
