/* An open volume is its floors. Each calls only those that come before it here. */
#ifndef DFFS_WEAR_STATE_H
#define DFFS_WEAR_STATE_H

#include "wear/upkeep/upkeep.h"

/* The operations that a mount after a cut is assumed to have spent and lost. */
#define CUT_CHARGE 32U

struct wear {
	struct geometry geometry;
	struct medium medium;
	struct table table;
	struct cache cache;
	struct writer writer;
	struct upkeep upkeep;
	struct memory memory;
	size_t allocated;
};

/* state.c */
int state_create(const struct wear_config *config, struct wear **created);

/* mount/find.c */
int mount_volume(struct wear *wear);

/* mount/counts.c */
int counts_recover(struct wear *wear, uint32_t beyond, bool untouched);

#endif
