/* Reading the pages of the table's segments, and keeping the good ones. */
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
	uint16_t *tags; /* the page in each line, or WEAR_NONE */
	uint32_t last_lost;
	uint32_t head_pages; /* how far the head is worth reading ahead */
	uint32_t held_page;  /* a last commit that may itself be torn, or WEAR_NONE */
	uint8_t *held;
};

enum { PAGE_INTACT, PAGE_CORRECTED };

int cache_read_fresh(struct cache *cache, uint32_t page, uint8_t *data);
int cache_read_copy(struct cache *cache, uint32_t page, uint8_t *data);
int cache_read(struct cache *cache, uint32_t page, uint8_t **data);
int cache_read_header(struct cache *cache, uint32_t segment, struct header *header);
void cache_remember(struct cache *cache, uint32_t page, const uint8_t *data);
void cache_forget(struct cache *cache, uint32_t segment);

#endif
