/*
 * Reading pages. A page that fails its CRC is read again until the flash and the
 * link can be told apart, then corrected, taken from its copy, or rebuilt from
 * parity. Only good pages enter the cache, which is direct-mapped.
 */
#include <string.h>

#include "wear/cache.h"

#define READ_TRIES 24U
#define SAME_READS 3U	 /* noise does not repeat itself this often */
#define STEADY_READS 12U /* a link that can do this is not what garbled READ_TRIES reads */

/*
 * Reads until the page is intact, is blank, or has come back the same `wanted`
 * times in a row. Returns 0 and the CRC's error, or -EAGAIN if it never settles.
 */
static int settle(struct cache *cache, uint32_t page, uint8_t *data, uint32_t tries,
		  uint32_t wanted, uint32_t *error)
{
	uint32_t same = 0, last = 0;

	while (tries-- > 0) {
		int result = flash_read(cache->medium->flash, page, 1, data);

		if (result)
			return result;
		*error = page_syndrome(data, cache->geometry->page_size, page) ^
			 table_key(cache->table, page);
		same = *error == last ? same + 1 : 1;
		last = *error;
		if (same == wanted ||
		    (wanted == SAME_READS &&
		     (!*error || page_is_blank(data, cache->geometry->page_size))))
			return 0;
	}
	return -EAGAIN;
}

/* A page that reads differently each time is torn, if pages in other segments hold still. */
static int blame(struct cache *cache, uint32_t page, uint8_t *data)
{
	uint32_t error;

	for (uint32_t other = 1; other <= 3; other++) {
		int result = settle(cache, page ^ first_page_of(cache->geometry, other), data,
				    STEADY_READS, STEADY_READS, &error);

		if (result != -EAGAIN) {
			memset(data, 0, cache->geometry->page_size);
			return result ? result : -EUCLEAN;
		}
	}
	return -EIO;
}

/*
 * Reads from the flash itself. Returns PAGE_INTACT, PAGE_CORRECTED, an error of the
 * flash layer, or -EUCLEAN with whatever the page steadily holds left in `data`.
 */
int cache_read_fresh(struct cache *cache, uint32_t page, uint8_t *data)
{
	uint32_t error;
	int bit, result = settle(cache, page, data, READ_TRIES, SAME_READS, &error);

	if (result)
		return result == -EAGAIN ? blame(cache, page, data) : result;
	if (!error)
		return PAGE_INTACT;
	bit = page_is_blank(data, cache->geometry->page_size)
		      ? -1
		      : page_find_flip(cache->geometry->page_size, error);
	if (bit < 0)
		return -EUCLEAN;
	data[bit / 8] ^= (uint8_t)(1U << bit % 8);
	return PAGE_CORRECTED;
}

/* Returns 1 if the next page is a copy of this one, and then leaves it in `data`. */
int cache_read_copy(struct cache *cache, uint32_t page, uint8_t *data)
{
	int result;

	if ((page + 1) % cache->geometry->layout.segment_pages == 0)
		return 0;
	result = cache_read_fresh(cache, page + 1, data);
	if (result < 0)
		return result == -EUCLEAN ? 0 : result;
	return page_is_copy(page_head(data));
}

/* One page of the suspect is the XOR of the others and the parity. */
static int rebuild(struct cache *cache, uint32_t page, uint8_t *data)
{
	uint32_t first = first_page_of(cache->geometry, cache->table->suspect.segment);
	int result = cache_read_fresh(cache, cache->table->suspect.parity_page, data);

	page_set_head(data, cache->table->suspect.head_parity);
	for (uint32_t i = 0; i < cache->geometry->layout.segment_pages && result >= 0; i++) {
		if (first + i == page)
			continue;
		result = cache_read_fresh(cache, first + i, cache->medium->spare);
		for (uint32_t byte = 0; byte < cache->geometry->page_size; byte++)
			data[byte] ^= cache->medium->spare[byte];
	}
	return result < 0 ? result : 0;
}

static int recover(struct cache *cache, uint32_t page, uint8_t *data)
{
	struct segment *segment = &cache->table->segments[segment_at(cache->geometry, page)];
	int result = cache_read_fresh(cache, page, data);
	uint32_t head;

	if (result == PAGE_CORRECTED)
		segment->must_move = cache->table->review = true;
	if (result != -EUCLEAN)
		return result < 0 ? result : 0;
	if (segment_at(cache->geometry, page) == cache->table->suspect.segment)
		return rebuild(cache, page, data);
	result = segment->sequence ? cache_read_copy(cache, page, data) : 0;
	if (result <= 0)
		return result ? result : -EUCLEAN;

	head = page_head(data);
	head = head & PAGE_AFTER_OWN ? PAGE_OWN | PAGE_NOT_A_COPY : head & PAGE_CARRY;
	page_set_head(data, head | PAGE_COMMIT | PAGE_RESUMED);
	return 0;
}

/* Fills the cache from `page` to the end of its segment, with one continuous read. */
static int read_ahead(struct cache *cache, uint32_t page)
{
	uint32_t lines = cache->lines, line = page % lines;
	uint32_t pages = cache->geometry->layout.segment_pages;
	uint32_t count = least(pages - page % pages, lines - line);
	uint8_t *data = cache->data + (size_t)line * cache->geometry->page_size;
	int result;

	/* Headers are read on their own, and after a blank page more blank ones will follow. */
	if (lines < pages || page % pages == 0 || page - 1 == cache->last_lost)
		return 0;
	if (segment_at(cache->geometry, page) == cache->table->head)
		count = least(count, cache->head_pages - page % pages);
	memset(cache->tags + line, 0xff, count * sizeof(*cache->tags));
	result = flash_read(cache->medium->flash, page, count, data);
	for (; !result && count > 0; count--, page++, line++, data += cache->geometry->page_size)
		if (page_syndrome(data, cache->geometry->page_size, page) ==
		    table_key(cache->table, page))
			cache->tags[line] = (uint16_t)page;
	return result;
}

/* Points `data` at a programmed page, until the next read. Returns 0, -EUCLEAN or an error. */
int cache_read(struct cache *cache, uint32_t page, uint8_t **data)
{
	uint32_t line = page % cache->lines;
	int result;

	if (page == cache->held_page) {
		*data = cache->held;
		return 0;
	}
	*data = cache->data + (size_t)line * cache->geometry->page_size;
	if (cache->tags[line] == page)
		return 0;
	result = read_ahead(cache, page);
	if (result || cache->tags[line] == page)
		return result;

	result = recover(cache, page, *data);
	cache->tags[line] = result ? WEAR_NONE : (uint16_t)page;
	if (result)
		cache->last_lost = page;
	return result;
}

/* Returns 0, -EUCLEAN if the segment has no header, or an error. */
int cache_read_header(struct cache *cache, uint32_t segment, struct header *header)
{
	uint8_t *data;
	int result = cache_read(cache, first_page_of(cache->geometry, segment), &data);

	if (result)
		return result;
	return header_decode(data, cache->geometry->page_size, header) ? -EUCLEAN : 0;
}

void cache_remember(struct cache *cache, uint32_t page, const uint8_t *data)
{
	uint32_t line = page % cache->lines;

	memcpy(cache->data + (size_t)line * cache->geometry->page_size, data,
	       cache->geometry->page_size);
	cache->tags[line] = (uint16_t)page;
}

void cache_forget(struct cache *cache, uint32_t segment)
{
	for (uint32_t i = 0; i < cache->geometry->layout.segment_pages; i++) {
		uint32_t page = first_page_of(cache->geometry, segment) + i;

		if (cache->tags[page % cache->lines] == page)
			cache->tags[page % cache->lines] = WEAR_NONE;
		if (cache->held_page == page)
			cache->held_page = WEAR_NONE;
	}
}
