/* A volume with a past that a seed has chosen, full of marks that have since been deleted. */
#ifndef DFFS_TESTS_PURGE_PAST_H
#define DFFS_TESTS_PURGE_PAST_H

#include "tests/support/trial.h"

struct past {
	struct rig *rig;
	struct trial *trial; /* puts marks in whatever it writes */
	uint32_t marks;	     /* so far */
	uint32_t rewrite_limit;
	char words[160]; /* what was chosen */
};

/* The volume is left mounted. `past` must not move. A `chip` of NULL lets the seed choose. */
void past_make(struct past *past, uint32_t seed, const char *chip);
void past_free(struct past *past);

/* Cuts the power if it is still on, and mounts again. The tree must have been synced. */
void past_restart(struct past *past);

#endif
