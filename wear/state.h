/* An open volume is its floors. Each calls only those that come before it here. */
#ifndef DFFS_WEAR_STATE_H
#define DFFS_WEAR_STATE_H

#include "wear/upkeep/upkeep.h"

struct wear {
	struct geometry geometry;
	struct table table;
	bool thorough;
	struct writer writer;
	struct cache cache;
	struct medium medium;
	struct upkeep upkeep;
	size_t allocated;
	uint32_t
		below_peak; /* by how many bytes wear_allocate() has had more out than it has now */
};

int state_create(const struct wear_config *config, struct wear **created);

#endif
