/*
 * Learning each segment's sequence number. A glimpse of a header, without its CRC, is enough
 * where two of its fields agree. A number that is wrong all the same unlocks no page, and the
 * mount then starts again, thoroughly.
 */
#include <string.h>

#include "wear/mount/mount.h"

/* How far past the newest header a segment that has lost its own can be. */
#define SEQUENCE_REACH 4096U

static void glimpse_header(struct segment *segment, const uint8_t *page)
{
	uint32_t sequence = bytes_load32(page + HEADER_SEQUENCE_AT);

	if (bytes_load32(page + PAGE_HEAD_SIZE) != HEADER_MAGIC)
		return;
	segment->has_header = true;
	if (sequence > 1 && sequence < MAX_SEQUENCE &&
	    bytes_load32(page + HEADER_SEQUENCE_AT + 4) == sequence - 1) {
		segment->sequence = sequence;
		segment->follows = true;
	}
}

/* Glimpses one page of each segment; twice, unless the first pass leaves nothing in doubt. */
static int glimpse_all(struct wear *wear, uint32_t index, uint32_t size)
{
	const struct geometry *geometry = &wear->geometry;
	/* Batches save round trips to an adapter. A board has none to save. */
	uint32_t slots = geometry->layout.slots,
		 batch = SPI_ADAPTERS ? geometry->page_size / size : 1;
	int error = 0;

	for (int pass = 0; pass < 2; pass++) {
		bool again = pass;

		for (uint32_t first = 0; first < slots && !error; first += batch) {
			struct segment *segments = &wear->table.segments[first];
			uint32_t count = SPI_ADAPTERS ? least(batch, slots - first) : 1, known = 0;

			while (known < count && segments[known].sequence)
				known++;
			if (known == count)
				continue;
			error = medium_peek(&wear->medium, first_page_of(geometry, first) + index,
					    geometry->layout.segment_pages, count, size, again);
			again = false;
			for (uint32_t i = 0; i < count && !error; i++) {
				const uint8_t *page = wear->medium.spare + (size_t)i * size;

				segments[i].written |= !page_is_blank(page, size);
				if (!index && !segments[i].sequence)
					glimpse_header(&segments[i], page);
			}
		}
	}
	return error;
}

/*
 * A page's CRC gives away the sequence number of its segment, so losing the header
 * does not hide the segment. Any page gives some number, though: it is believed if
 * it is the very next one, or if one of the two pages before agrees. Cuts can have torn every
 * other page. Asks up to `pages` written pages.
 */
static int deduce_sequence(struct wear *wear, uint32_t segment, uint32_t pages)
{
	const struct geometry *geometry = &wear->geometry;
	uint32_t first = first_page_of(geometry, segment), end = geometry->layout.segment_pages;
	uint32_t last = 0, last_but_one = 0, newest = wear->table.last_sequence;
	bool identified = geometry->layout.identity.pages;
	int index = pages && identified ? medium_skip_blank(&wear->medium, first, 1) : 0;

	if (index <= 0)
		return index;
	end = least(end, (uint32_t)index + pages);
	for (uint32_t page = first + (uint32_t)index; page < first + end; page++) {
		int kind = medium_read(&wear->medium, page, newest + 1, wear->medium.spare);
		uint32_t sequence;

		if (kind < 0)
			return kind;
		sequence = page_sequence(geometry->layout.identity.volume_id,
					 medium_syndrome(&wear->medium, page, wear->medium.spare));
		if (sequence == newest + 1 || ((sequence == last || sequence == last_but_one) &&
					       sequence <= newest + SEQUENCE_REACH)) {
			wear->table.segments[segment].sequence = sequence;
			break;
		}
		last_but_one = last;
		last = sequence;
	}
	return 0;
}

/* Reads a segment's header in full. Without one, asks up to `pages` others. */
int survey_resolve(struct wear *wear, uint32_t number, uint32_t pages)
{
	struct segment *segment = &wear->table.segments[number];
	struct header header;
	int error = cache_read_header(&wear->cache, number, &header);

	if (error == -EUCLEAN) {
		segment->sequence = 0;
		error = deduce_sequence(wear, number, pages);
		/* A header that was torn with the log's last commit lives on in its copy. */
		if (!error)
			error = segment->sequence ? cache_read_header(&wear->cache, number, &header)
						  : -EUCLEAN;
	}
	segment->has_header = !error;
	segment->follows = error || header.previous_sequence == header.sequence - 1;
	if (!error) {
		segment->sequence = header.sequence;
		wear->table.last_sequence = greatest(wear->table.last_sequence, header.sequence);
	}
	return error == -EUCLEAN ? 0 : error;
}

int survey_headers(struct wear *wear)
{
	int error = glimpse_all(wear, 0, HEADER_SEQUENCE_AT + 8);

	for (uint32_t i = 0; i < wear->geometry.layout.slots && !error; i++) {
		const struct segment *segment = &wear->table.segments[i];

		if (segment->has_header && (!segment->sequence || wear->thorough))
			error = survey_resolve(wear, i, 0);
	}
	return error;
}

/* Looks for segments that have lost their headers. The next may have lost a whole block. */
int survey_the_rest(struct wear *wear)
{
	int error = glimpse_all(wear, 1, 4);

	for (uint32_t i = 0; i < wear->geometry.layout.slots && !error; i++) {
		const struct segment *segment = &wear->table.segments[i];

		if ((segment->written && !segment->sequence) || i == wear->table.next)
			error = survey_resolve(wear, i, HEADER_SEARCH_PAGES);
	}
	return error;
}

/* Reads a page that has no header to give its key. Returns 1 and the key, or 0 if it is blank. */
static int read_syndrome(struct wear *wear, uint32_t page, uint32_t *syndrome)
{
	int kind = medium_read(&wear->medium, page, 0, wear->medium.spare);

	*syndrome = medium_syndrome(&wear->medium, page, wear->medium.spare);
	return kind < 0 ? kind : kind != PAGE_BLANK;
}

/*
 * Why a chip with no intact header has none. A broken one tells of a volume only if pages
 * follow it: alone, it is a first format that was cut.
 */
int survey_diagnose(struct wear *wear)
{
	const struct geometry *geometry = &wear->geometry;

	for (uint32_t i = 0; i < geometry->layout.slots; i++) {
		uint32_t page = first_page_of(geometry, i), keys[3] = {0, 0, 0};
		struct header header;
		int result = wear->table.segments[i].written ? read_syndrome(wear, page, keys) : 0;

		if (result > 0 && header_decode(wear->medium.spare, geometry->page_size, &header))
			continue;
		for (uint32_t index = 1; index < 3 && result > 0; index++)
			result = read_syndrome(wear, page + index, &keys[index]);
		if (result < 0)
			return result;
		if (result && keys[1] == keys[2])
			return -EUCLEAN;
		if (result && header.identity.page_size != geometry->page_size &&
		    header.identity.version == WEAR_FORMAT_VERSION &&
		    chip_by_code(header.identity.chip_code))
			return -ENXIO;
	}
	return -EMEDIUMTYPE;
}

/* Makes sure that no two segments in use have one number, and that none is newer than the head. */
static int settle_sequence(struct wear *wear, uint32_t number)
{
	struct table *table = &wear->table;
	struct segment *segment = &table->segments[number];
	uint32_t twin = table_find_slot(table, segment->sequence);
	uint32_t pages = wear->geometry.layout.segment_pages;
	int error = 0;

	/* A torn header can mislead a glimpse, so both are read in full. */
	if (twin != number) {
		if (twin != WEAR_NONE && twin != table->head)
			error = survey_resolve(wear, twin, pages);
		if (!error)
			error = survey_resolve(wear, number, pages);
		twin = table_find_slot(table, segment->sequence);
	}
	if (twin != number || segment->sequence >= table->segments[table->head].sequence)
		segment->sequence = 0;
	return error;
}

static int link_to_previous(struct wear *wear, uint32_t number)
{
	struct table *table = &wear->table;
	uint32_t sequence = table->segments[number].sequence, before;
	struct header header;
	int error = 0;

	header.previous_sequence = sequence - 1;
	if (!table->segments[number].follows)
		error = cache_read_header(&wear->cache, number, &header);
	before = table_find_slot(table, header.previous_sequence);
	if (before != WEAR_NONE && header.previous_sequence < sequence &&
	    table->segments[before].after == before)
		table_link(table, before, number);
	return error == -EUCLEAN ? 0 : error;
}

/* Gives each segment in use its sequence number and its neighbours. Slots are still segments. */
int survey_link(struct wear *wear)
{
	const struct table *table = &wear->table;
	int error = 0;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end && !error; i++)
		if (table->segments[i].state == WEAR_USED && i != table->head)
			error = settle_sequence(wear, i);
	for (uint32_t i = wear->geometry.first; i < wear->geometry.end && !error; i++)
		if (table->segments[i].state == WEAR_USED)
			error = link_to_previous(wear, i);
	return error;
}
