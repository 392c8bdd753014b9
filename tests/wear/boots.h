/* Very many very short lives of the logger, with what the volume reports held against the model. */
#ifndef DFFS_TESTS_WEAR_BOOTS_H
#define DFFS_TESTS_WEAR_BOOTS_H

#include "tests/wear/logger.h"

/* As docs/wear.md states them. */
#define BOOTS_COUNTED_FROM 4U
#define BOOTS_RULE_FROM 9U
#define BOOTS_AGE_MARGIN 1024U
#define BOOTS_ERASE_MARGIN 32U /* and a tenth */

enum life {
	LIFE_CUT_AT,	 /* the power goes in the given erase or program */
	LIFE_CUT_WITHIN, /* in any up to that */
	LIFE_SLEEP,	 /* one append, and the power goes */
	LIFE_UNMOUNT,	 /* one append and an unmount */
};

struct boots_outcome {
	uint32_t oldest, oldest_needed; /* of all pages, and of those in the log */
	uint32_t busiest_sector;	/* its operations */
	uint32_t age_shortfall; /* the most by which a segment in use was reported too young */
	uint32_t erase_excess;	/* the most by which the highest count was short, past its tenth */
	uint32_t falls;		/* boots that found a sector's count lower than the one before */
	uint32_t true_erases, reported_erases; /* the highest, at the end */
	uint32_t spread;
	uint32_t lines; /* that were synced */
};

/* Leaves the volume mounted. Aborts if a mount writes, or if a synced line is lost. */
struct boots_outcome boots_run(struct logger *logger, enum life life, uint32_t operation,
			       uint32_t boots);

/* Holds what the mounted volume reports against the model, and keeps the worst in `outcome`. */
void boots_audit(struct rig *rig, struct boots_outcome *outcome);

bool boots_were_counted(const struct boots_outcome *outcome);

/* The spread is within bounds, and the highest erase count within a tenth of the truth. */
bool boots_were_level(const struct boots_outcome *outcome);

#endif
