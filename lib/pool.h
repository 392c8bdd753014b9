/* An allocator over one block of memory, with no header on what it hands out. */
#ifndef DFFS_LIB_POOL_H
#define DFFS_LIB_POOL_H

#include <stddef.h>
#include <stdint.h>

/* Lies at the start of each run of free memory. Sizes and places count in these. */
struct pool_hole {
	uint32_t next; /* holes are linked in rising order */
	uint32_t size;
};

#define POOL_ALIGNMENT sizeof(struct pool_hole) /* suits a uint64_t */

struct pool {
	struct pool_hole *base;
	uint32_t first;
	uint32_t used; /* bytes */
	uint32_t size;
	uint32_t limit; /* of `used`; at first, the whole block */
};

/* `block` is aligned to POOL_ALIGNMENT. Whatever it has beyond 1 GiB goes unused. */
void pool_init(struct pool *pool, void *block, size_t size);

/* These two suit struct memory, with the pool as their context. */
void *pool_allocate(void *context, size_t size);
void pool_release(void *context, void *block, size_t size);

#endif
