/*
 * Upkeep: the rewrite rule, levelling, and erasing ahead. These decide what needs doing, and
 * start a job. A job copies, erases or rewrites one segment, a few pages at each step.
 */
#ifndef DFFS_WEAR_UPKEEP_UPKEEP_H
#define DFFS_WEAR_UPKEEP_UPKEEP_H

#include "wear/log/writer.h"

struct upkeep {
	const struct geometry *geometry;
	struct medium *medium;
	struct table *table;
	struct cache *cache;
	struct writer *writer;
	bool job_is_paid;    /* by this mount */
	bool without_parity; /* segments are renewed by copying, while a purge runs */
	bool without_rewrite;
	bool without_levelling;
};

/* job.c. Starting returns 1, having done nothing, if it cannot be done that way. */
int job_start(struct upkeep *upkeep, enum job_kind kind, uint32_t segment, uint32_t from);
bool job_can_copy(const struct upkeep *upkeep, uint32_t from);
int job_start_copy(struct upkeep *upkeep, uint32_t from, uint32_t erases);
int job_step(struct upkeep *upkeep);

/* rewrite.c */
int rewrite_start(struct upkeep *upkeep, uint32_t segment);
int rewrite_step(struct upkeep *upkeep);

/* rule.c: the segment that is most in need of renewal, if any is due at this pace. */
uint32_t rule_find_due(const struct upkeep *upkeep, enum wear_pace pace);

/* The same among those in use, if it is so far behind that writes must give way. */
uint32_t rule_find_overdue(const struct upkeep *upkeep);

/* level.c and erase.c. Each returns 1 if it found something to do. */
int level_start(struct upkeep *upkeep);
int erase_ahead(struct upkeep *upkeep);
int erase_oldest(struct upkeep *upkeep);
int erase_next_sector(struct upkeep *upkeep);

/* retest.c: returns how many retired segments it took back. */
int retest_segments(struct upkeep *upkeep);

/* upkeep.c */
bool upkeep_admits(const struct upkeep *upkeep, enum wear_purpose purpose);
int upkeep_next(struct upkeep *upkeep, enum wear_pace pace, uint32_t *slot);
int upkeep_renew(struct upkeep *upkeep, uint32_t segment);

#endif
