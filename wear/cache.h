/*
 * The pages of the table's segments. One that fails its CRC is corrected, taken from its
 * copy, or rebuilt from parity. Only good pages enter the cache, which is direct-mapped.
 */
#ifndef DFFS_WEAR_CACHE_H
#define DFFS_WEAR_CACHE_H

#include "wear/medium.h"
#include "wear/table.h"

struct cache {
	const struct geometry *geometry;
	struct medium *medium;
	struct table *table;
	uint32_t lines;
	uint8_t *data;
	uint16_t *tags; /* the page in each line, or all ones */
	uint32_t last_lost;
	uint32_t head_pages; /* how far the head is worth reading ahead */
	uint32_t held_page;  /* a last commit that may be torn, and so is read only once */
	uint8_t *held;
	/* `data` and `tags` are in this small block, or else in a larger one that is borrowed. */
	uint8_t *own_data;
	uint32_t own_lines;
	struct memory memory;
};

static inline bool cache_has_borrowed(const struct cache *cache)
{
	return cache->lines > cache->own_lines;
}

/* The bytes that so many lines take. A line is a page and its tag. */
static inline uint32_t cache_size(const struct cache *cache, uint32_t lines)
{
	return lines * (cache->geometry->page_size + (uint32_t)sizeof(*cache->tags));
}

/* Empties the cache, and gives it as many lines as memory allows, up to `lines`. */
void cache_resize(struct cache *cache, uint32_t lines);

/* The page, if the cache has it. Else NULL. */
uint8_t *cache_find(const struct cache *cache, uint32_t page);

/* Takes in a page that is known to be intact. */
void cache_keep(struct cache *cache, uint32_t page, const uint8_t *data);

/* Reads from the flash itself. Returns as medium_read() does. */
int cache_read_fresh(struct cache *cache, uint32_t page, uint8_t *data);

/* Returns 1 if the next page is a copy of this one, and then leaves it in `data`. */
int cache_read_copy(struct cache *cache, uint32_t page, uint8_t *data);

/* Points `data` at a programmed page, until the next read. Returns 0, -EUCLEAN or an error. */
int cache_read(struct cache *cache, uint32_t page, uint8_t **data);

/* Returns 0, -EUCLEAN if the segment has no header, or an error. */
int cache_read_header(struct cache *cache, uint32_t segment, struct header *header);

void cache_forget(struct cache *cache, uint32_t segment);

/* These two also pay for what the driver had to repeat. The pages are in one segment. */
int cache_erase(struct cache *cache, uint32_t page, uint32_t count);
int cache_program(struct cache *cache, uint32_t page, uint32_t count, uint8_t *data);

#endif
