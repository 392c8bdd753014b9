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
	struct memory memory;
	size_t allocated;
	/* The cache lies in the first of these, or else in a larger block that it has borrowed. */
	uint8_t *own_cache;
	uint32_t own_lines;
};

/* A line of the cache is a page and its tag. */
static inline uint32_t state_cache_size(const struct wear *wear, uint32_t lines)
{
	return lines * (wear->geometry.page_size + (uint32_t)sizeof(*wear->cache.tags));
}

static inline bool state_has_borrowed(const struct wear *wear)
{
	return wear->cache.lines > wear->own_lines;
}

int state_create(const struct wear_config *config, struct wear **created);

#endif
