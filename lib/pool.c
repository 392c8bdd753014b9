/*
 * Free memory is a list of holes in address order, and neighbours always merge.
 *
 * Extents are small, many and short-lived. Were they mixed with everything else, they
 * would leave holes too small for an inode all through the block. So small blocks fill
 * it from the bottom and the rest from the top, and what is free gathers in between.
 */
#include "lib/pool.h"

#include <stdbool.h>

#define UNIT sizeof(struct pool_hole)
#define SMALL_SIZE 32U
#define POOL_SIZE_MAX (1UL << 30)
#define NO_HOLE UINT32_MAX

static uint32_t units_for(size_t size)
{
	return size ? (uint32_t)((size + UNIT - 1) / UNIT) : 1;
}

void pool_init(struct pool *pool, void *block, size_t size)
{
	uint32_t units = (uint32_t)((size < POOL_SIZE_MAX ? size : POOL_SIZE_MAX) / UNIT);

	*pool = (struct pool){
		.base = block, .first = units ? 0 : NO_HOLE, .size = units * (uint32_t)UNIT};
	pool->limit = pool->size;
	if (units)
		pool->base[0] = (struct pool_hole){.next = NO_HOLE, .size = units};
}

/* The link to the lowest or the highest hole that is big enough, or NULL. */
static uint32_t *find_hole(struct pool *pool, uint32_t units, bool lowest)
{
	uint32_t *found = NULL;

	for (uint32_t *link = &pool->first; *link != NO_HOLE; link = &pool->base[*link].next) {
		if (pool->base[*link].size < units)
			continue;
		found = link;
		if (lowest)
			break;
	}
	return found;
}

void *pool_allocate(void *context, size_t size)
{
	struct pool *pool = context;
	bool small = size <= SMALL_SIZE;
	uint32_t units = units_for(size);
	uint32_t *link = size <= POOL_SIZE_MAX ? find_hole(pool, units, small) : NULL;

	if (!link || pool->used + units * UNIT > pool->limit)
		return NULL;

	struct pool_hole *hole = &pool->base[*link];

	pool->used += units * (uint32_t)UNIT;

	hole->size -= units;
	if (hole->size == 0) {
		*link = hole->next;
		return hole;
	}
	if (!small)
		return hole + hole->size;
	hole[units] = *hole;
	*link += units;
	return hole;
}

static void merge_with_next(struct pool *pool, uint32_t place)
{
	struct pool_hole *hole = &pool->base[place];

	if (place + hole->size != hole->next)
		return;
	hole->size += pool->base[hole->next].size;
	hole->next = pool->base[hole->next].next;
}

void pool_release(void *context, void *block, size_t size)
{
	struct pool *pool = context;

	if (!block)
		return;

	uint32_t place = (uint32_t)((struct pool_hole *)block - pool->base);
	uint32_t units = units_for(size);
	uint32_t before = NO_HOLE;
	uint32_t *link = &pool->first;

	while (*link < place) {
		before = *link;
		link = &pool->base[before].next;
	}
	pool->base[place] = (struct pool_hole){.next = *link, .size = units};
	*link = place;
	pool->used -= units * (uint32_t)UNIT;

	merge_with_next(pool, place);
	if (before != NO_HOLE)
		merge_with_next(pool, before);
}
