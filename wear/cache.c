#include "wear/cache.h"

#include <string.h>

#define LEAST_READ_AHEAD 8U
#define NO_TAG UINT16_MAX

static struct segment *segment_with(const struct cache *cache, uint32_t page)
{
	return &cache->table->segments[segment_at(cache->geometry, page)];
}

static uint8_t *line_for(const struct cache *cache, uint32_t page)
{
	return cache->data + (size_t)(page % cache->lines) * cache->geometry->page_size;
}

static uint16_t *tag_for(const struct cache *cache, uint32_t page)
{
	return &cache->tags[page % cache->lines];
}

uint8_t *cache_find(const struct cache *cache, uint32_t page)
{
	return *tag_for(cache, page) == page ? line_for(cache, page) : NULL;
}

void cache_keep(struct cache *cache, uint32_t page, const uint8_t *data)
{
	memcpy(line_for(cache, page), data, cache->geometry->page_size);
	*tag_for(cache, page) = (uint16_t)page;
}

void cache_resize(struct cache *cache, uint32_t lines)
{
	const struct memory *memory = &cache->memory;
	uint8_t *data = NULL;

	if (cache_has_borrowed(cache))
		memory->release(memory->context, cache->data, cache_size(cache, cache->lines));
	while (lines > cache->own_lines &&
	       !(data = memory->allocate(memory->context, cache_size(cache, lines))))
		lines /= 2;
	cache->data = data ? data : cache->own_data;
	cache->lines = data ? lines : cache->own_lines;
	cache->tags = memset(cache->data + (size_t)cache->lines * cache->geometry->page_size, 0xff,
			     cache->lines * sizeof(*cache->tags));
}

int cache_read_fresh(struct cache *cache, uint32_t page, uint8_t *data)
{
	return medium_read(cache->medium, page, segment_with(cache, page)->sequence, data);
}

int cache_read_copy(struct cache *cache, uint32_t page, uint8_t *data)
{
	int kind;

	if ((page + 1) % cache->geometry->layout.segment_pages == 0)
		return 0;
	kind = cache_read_fresh(cache, page + 1, data);
	return kind < 0 ? kind : page_is_readable(kind) && page_is_copy(page_head(data));
}

/* One page of the suspect is the XOR of the others and the parity. */
static int rebuild(struct cache *cache, uint32_t page, uint8_t *data)
{
	const struct suspect_segment *suspect = &cache->table->suspect;
	uint32_t first = first_page_of(cache->geometry, suspect->segment);
	int kind = cache_read_fresh(cache, suspect->parity_page, data);

	page_set_head(data, suspect->head_parity);
	for (uint32_t i = 0; i < cache->geometry->layout.segment_pages; i++) {
		if (first + i == page || !page_is_readable(kind))
			continue;
		kind = cache_read_fresh(cache, first + i, cache->medium->spare);
		page_xor(data, cache->medium->spare, cache->geometry->page_size);
	}
	return kind < 0 ? kind : page_is_readable(kind) ? 0 : -EUCLEAN;
}

static int recover(struct cache *cache, uint32_t page, uint8_t *data)
{
	struct segment *segment = segment_with(cache, page);
	int result = cache_read_fresh(cache, page, data);

	if (result == PAGE_CORRECTED) {
		/* A page that has a copy was torn by a cut, and is safe as it is. */
		result = cache_read_copy(cache, page, cache->medium->spare);
		if (!result)
			segment->must_move = cache->table->review = true;
		return result < 0 ? result : 0;
	}
	if (result <= PAGE_INTACT)
		return result;
	if (segment_at(cache->geometry, page) == cache->table->suspect.segment &&
	    cache->table->suspect.parity_page < CHIP_ROW(cache->geometry->chip)->pages)
		return rebuild(cache, page, data);
	result = segment->sequence ? cache_read_copy(cache, page, data) : 0;
	if (result <= 0)
		return result ? result : -EUCLEAN;

	page_restore(data);
	return 0;
}

/*
 * Fills a large cache with one continuous read: to the end of the segment for a reader that
 * is going through it, and otherwise only with the few pages around this one. That saves round
 * trips to an adapter. A board's own bus has none, and would only read pages that nobody wants.
 */
static int read_ahead(struct cache *cache, uint32_t page)
{
	uint32_t pages = cache->geometry->layout.segment_pages;
	uint32_t index = page % pages, first = page - index, end = pages, count;
	int error;

	/* Headers are read on their own, and after a lost page more may follow. */
	if (!SPI_ADAPTERS || cache->lines < pages || !index || page - 1 == cache->last_lost)
		return 0;
	if (*tag_for(cache, page - 1) != page - 1) {
		index -= index % LEAST_READ_AHEAD;
		end = index + LEAST_READ_AHEAD;
	}
	if (segment_at(cache->geometry, page) == cache->table->head)
		end = least(end, cache->head_pages);
	page = first + index;
	count = least(greatest(end, index) - index, cache->lines - page % cache->lines);
	memset(tag_for(cache, page), 0xff, count * sizeof(*cache->tags));
	error = flash_read(cache->medium->flash, page, count, line_for(cache, page));
	cache->medium->reads += count;
	for (; !error && count > 0; count--, page++)
		if (medium_syndrome(cache->medium, page, line_for(cache, page)) ==
		    medium_key(cache->medium, page, segment_with(cache, page)->sequence))
			*tag_for(cache, page) = (uint16_t)page;
	return error;
}

int cache_read(struct cache *cache, uint32_t page, uint8_t **data)
{
	uint16_t *tag = tag_for(cache, page);
	int result;

	*data = page == cache->held_page ? cache->held : line_for(cache, page);
	if (page == cache->held_page || *tag == page)
		return 0;
	result = read_ahead(cache, page);
	if (result || *tag == page)
		return result;

	result = recover(cache, page, *data);
	*tag = result ? NO_TAG : (uint16_t)page;
	if (SPI_ADAPTERS && result)
		cache->last_lost = page;
	return result;
}

int cache_read_header(struct cache *cache, uint32_t segment, struct header *header)
{
	uint8_t *data;
	int result = cache_read(cache, first_page_of(cache->geometry, segment), &data);

	if (result)
		return result;
	return header_decode(data, cache->geometry->page_size, header) ? -EUCLEAN : 0;
}

void cache_forget(struct cache *cache, uint32_t segment)
{
	for (uint32_t i = 0; i < cache->geometry->layout.segment_pages; i++) {
		uint32_t page = first_page_of(cache->geometry, segment) + i;

		if (*tag_for(cache, page) == page)
			*tag_for(cache, page) = NO_TAG;
		if (cache->held_page == page)
			cache->held_page = WEAR_NONE;
	}
}

NOT_INLINED static int pay_extras(struct cache *cache, uint32_t page, int result)
{
	struct flash *flash = cache->medium->flash;
	uint32_t extras = greatest(flash->extra_erases, flash->extra_programs);

	if (extras)
		table_pay_repeat(cache->table, page, extras, false);
	flash->extra_erases = flash->extra_programs = 0;
	return result;
}

int cache_erase(struct cache *cache, uint32_t page, uint32_t count)
{
	INVARIANT(W3, table_may_write_in(cache->table, segment_at(cache->geometry, page)));
	return pay_extras(cache, page, medium_erase(cache->medium, page, count));
}

int cache_program(struct cache *cache, uint32_t page, uint32_t count, uint8_t *data)
{
	uint32_t size = cache->geometry->page_size;
	int error;

	INVARIANT(W3, table_may_write_in(cache->table, segment_at(cache->geometry, page)));
	error = medium_program(cache->medium, page, count, segment_with(cache, page)->sequence,
			       data);
	for (uint32_t i = 0; i < count && !error; i++)
		cache_keep(cache, page + i, data + (size_t)i * size);
	return pay_extras(cache, page, error);
}
