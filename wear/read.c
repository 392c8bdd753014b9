/*
 * Reading pages. A page that fails its CRC is read again until the flash and the
 * link can be told apart, then corrected, taken from its copy, or rebuilt from
 * parity. Only good pages enter the cache, which is direct-mapped.
 */
#include <string.h>

#include "wear/state.h"

#define READ_TRIES 24U
#define SAME_READS 3U	 /* noise does not repeat itself this often */
#define STEADY_READS 12U /* a link that can do this is not what garbled READ_TRIES reads */

uint32_t read_key(const struct wear *wear, uint32_t page)
{
	if (page % wear->layout.segment_pages == 0)
		return 0;
	return page_key(wear->layout.identity.volume_id,
			wear->segments[segment_at(wear, page)].sequence);
}

/*
 * Reads until the page is intact, is blank, or has come back the same `wanted`
 * times in a row. Returns 0 and the CRC's error, or -EAGAIN if it never settles.
 */
static int settle(struct wear *wear, uint32_t page, uint8_t *data, uint32_t tries, uint32_t wanted,
		  uint32_t *error)
{
	uint32_t same = 0, last = 0;

	while (tries-- > 0) {
		int result = flash_read(wear->flash, page, 1, data);

		if (result)
			return result;
		*error = page_syndrome(data, wear->page_size, page) ^ read_key(wear, page);
		same = *error == last ? same + 1 : 1;
		last = *error;
		if (same == wanted ||
		    (wanted == SAME_READS && (!*error || page_is_blank(data, wear->page_size))))
			return 0;
	}
	return -EAGAIN;
}

/* A page that reads differently each time is torn, if pages in other segments hold still. */
static int blame(struct wear *wear, uint32_t page, uint8_t *data)
{
	uint32_t error;

	for (uint32_t other = 1; other <= 3; other++) {
		int result = settle(wear, page ^ first_page_of(wear, other), data, STEADY_READS,
				    STEADY_READS, &error);

		if (result != -EAGAIN) {
			memset(data, 0, wear->page_size);
			return result ? result : -EUCLEAN;
		}
	}
	return -EIO;
}

/*
 * Reads from the flash itself. Returns PAGE_INTACT, PAGE_CORRECTED, an error of the
 * flash layer, or -EUCLEAN with whatever the page steadily holds left in `data`.
 */
int read_fresh(struct wear *wear, uint32_t page, uint8_t *data)
{
	uint32_t error;
	int bit, result = settle(wear, page, data, READ_TRIES, SAME_READS, &error);

	if (result)
		return result == -EAGAIN ? blame(wear, page, data) : result;
	if (!error)
		return PAGE_INTACT;
	bit = page_is_blank(data, wear->page_size) ? -1 : page_find_flip(wear->page_size, error);
	if (bit < 0)
		return -EUCLEAN;
	data[bit / 8] ^= (uint8_t)(1U << bit % 8);
	return PAGE_CORRECTED;
}

/* Returns 1 if the next page is a copy of this one, and then leaves it in `data`. */
static int read_copy(struct wear *wear, uint32_t page, uint8_t *data)
{
	int result;

	if ((page + 1) % wear->layout.segment_pages == 0)
		return 0;
	result = read_fresh(wear, page + 1, data);
	if (result < 0)
		return result == -EUCLEAN ? 0 : result;
	return page_is_copy(page_head(data));
}

/* One page of the suspect is the XOR of the others and the parity. */
static int rebuild(struct wear *wear, uint32_t page, uint8_t *data)
{
	uint32_t first = first_page_of(wear, wear->suspect.segment);
	int result = read_fresh(wear, wear->suspect.parity_page, data);

	page_set_head(data, wear->suspect.head_parity);
	for (uint32_t i = 0; i < wear->layout.segment_pages && result >= 0; i++) {
		if (first + i == page)
			continue;
		result = read_fresh(wear, first + i, wear->spare);
		for (uint32_t byte = 0; byte < wear->page_size; byte++)
			data[byte] ^= wear->spare[byte];
	}
	return result < 0 ? result : 0;
}

static int recover(struct wear *wear, uint32_t page, uint8_t *data)
{
	struct segment *segment = &wear->segments[segment_at(wear, page)];
	int result = read_fresh(wear, page, data);
	uint32_t head;

	if (result == PAGE_CORRECTED)
		segment->must_move = wear->review = true;
	if (result != -EUCLEAN)
		return result < 0 ? result : 0;
	if (segment_at(wear, page) == wear->suspect.segment)
		return rebuild(wear, page, data);
	result = segment->sequence ? read_copy(wear, page, data) : 0;
	if (result <= 0)
		return result ? result : -EUCLEAN;

	head = page_head(data);
	head = head & PAGE_AFTER_OWN ? PAGE_OWN | PAGE_NOT_A_COPY : head & PAGE_CARRY;
	page_set_head(data, head | PAGE_COMMIT | PAGE_RESUMED);
	return 0;
}

/* Fills the cache from `page` to the end of its segment, with one continuous read. */
static int read_ahead(struct wear *wear, uint32_t page)
{
	uint32_t lines = wear->config.cache_pages, line = page % lines;
	uint32_t pages = wear->layout.segment_pages;
	uint32_t count = least(pages - page % pages, lines - line);
	uint8_t *data = wear->cache + (size_t)line * wear->page_size;
	int result;

	/* Headers are read on their own, and after a blank page more blank ones will follow. */
	if (lines < pages || page % pages == 0 || page - 1 == wear->last_lost)
		return 0;
	if (wear->resumed && segment_at(wear, page) == wear->head)
		count = least(count, wear->run_start - page % pages);
	memset(wear->cached + line, 0xff, count * sizeof(*wear->cached));
	result = flash_read(wear->flash, page, count, data);
	for (; !result && count > 0; count--, page++, line++, data += wear->page_size)
		if (page_syndrome(data, wear->page_size, page) == read_key(wear, page))
			wear->cached[line] = (uint16_t)page;
	return result;
}

/* Points `data` at a programmed page, until the next read. Returns 0, -EUCLEAN or an error. */
int read_page(struct wear *wear, uint32_t page, uint8_t **data)
{
	uint32_t line = page % wear->config.cache_pages;
	int result;

	if (page == wear->held_page) {
		*data = wear->held;
		return 0;
	}
	*data = wear->cache + (size_t)line * wear->page_size;
	if (wear->cached[line] == page)
		return 0;
	result = read_ahead(wear, page);
	if (result || wear->cached[line] == page)
		return result;

	result = recover(wear, page, *data);
	wear->cached[line] = result ? WEAR_NONE : (uint16_t)page;
	if (result)
		wear->last_lost = page;
	return result;
}

/* Returns 0, -EUCLEAN if the segment has no header, or an error. */
int read_header(struct wear *wear, uint32_t segment, struct header *header)
{
	uint8_t *data;
	int result = read_page(wear, first_page_of(wear, segment), &data);

	if (result)
		return result;
	return header_decode(data, wear->page_size, header) ? -EUCLEAN : 0;
}

void read_remember(struct wear *wear, uint32_t page, const uint8_t *data)
{
	uint32_t line = page % wear->config.cache_pages;

	memcpy(wear->cache + (size_t)line * wear->page_size, data, wear->page_size);
	wear->cached[line] = (uint16_t)page;
}

void read_forget(struct wear *wear, uint32_t segment)
{
	for (uint32_t i = 0; i < wear->layout.segment_pages; i++) {
		uint32_t page = first_page_of(wear, segment) + i;

		if (wear->cached[page % wear->config.cache_pages] == page)
			wear->cached[page % wear->config.cache_pages] = WEAR_NONE;
		if (wear->held_page == page)
			wear->held_page = WEAR_NONE;
	}
}

int wear_get_page(struct wear *wear, uint32_t slot, uint32_t index, struct wear_page *page)
{
	uint32_t segment = wear->segment_of[slot], head;
	uint8_t *data;

	if (segment == wear->head && index >= wear->run_start) {
		if (index > wear->index || (index == wear->index && !wear->fill))
			return -ENODATA;
		data = wear->run + (size_t)(index - wear->run_start) * wear->page_size;
		head = index == wear->index ? wear->carry : page_head(data);
	} else {
		int result = read_page(wear, first_page_of(wear, segment) + index, &data);

		/* A chip that has come loose reads as a destroyed page would. */
		if (result == -EUCLEAN && flash_ping(wear->flash))
			return -EIO;
		if (result)
			return result;
		head = page_head(data);
	}
	page->bytes = data + PAGE_HEAD_SIZE;
	page->start = index == 0 ? wear->header_size : 0;
	if (head & PAGE_OWN)
		page->start = wear->layout.page_bytes;
	page->carry = least(head & PAGE_CARRY, wear->layout.page_bytes - page->start);
	page->follows_own = head & PAGE_AFTER_OWN;
	return 0;
}

int wear_read(struct wear *wear, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size)
{
	const struct wear_layout *layout = &wear->layout;
	uint32_t slot = address / layout->segment_bytes;
	uint32_t at = address % layout->segment_bytes + skip;

	while (size > 0) {
		struct wear_page page;
		uint32_t offset, part;
		int result;

		if (at >= layout->segment_bytes) {
			uint32_t after = wear->segments[wear->segment_of[slot]].after;

			if (after == WEAR_NONE)
				return -EUCLEAN;
			slot = wear->segments[after].slot;
			at -= layout->usable_bytes;
		}
		result = wear_get_page(wear, slot, at / layout->page_bytes, &page);
		if (result)
			return result == -ENODATA ? -EUCLEAN : result;
		offset = at % layout->page_bytes;
		part = least(size, layout->page_bytes - offset);
		memcpy(data, page.bytes + offset, part);
		data += part;
		at += part;
		size -= part;
	}
	return 0;
}

uint32_t wear_first_page(const struct wear *wear, uint32_t slot)
{
	return first_page_of(wear, wear->segment_of[slot]);
}

int wear_has_flipped_bit(struct wear *wear, uint32_t slot, uint32_t index)
{
	uint32_t segment = wear->segment_of[slot], page = first_page_of(wear, segment) + index;
	int result;

	if (segment == wear->suspect.segment || page == wear->held_page ||
	    (segment == wear->head && index >= wear->run_start))
		return 0;
	result = read_fresh(wear, page, wear->spare);
	if (result != PAGE_CORRECTED)
		return result == -EUCLEAN ? 0 : result;
	result = read_copy(wear, page, wear->spare);
	return result < 0 ? result : !result;
}
