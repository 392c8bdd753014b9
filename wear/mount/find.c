/*
 * Finding the volume and the end of its log. The newest header names the volume;
 * the newest segment that holds a commit is the head; and the log ends at the last
 * commit there. What lies beyond was never promised to anyone.
 */
#include <string.h>

#include "wear/state.h"

#define PEEK_SIZE 4U

/* How far past the newest header a segment that has lost its own can be. */
#define SEQUENCE_REACH 4096U

/* A format that was cut leaves a newer volume with no commit; two cuts leave two. */
#define VOLUMES_TRIED 4U

struct ending {
	uint32_t commit; /* the index of the last commit, or WEAR_NONE */
	uint32_t gap;	 /* of the first unreadable page after it, or WEAR_NONE */
	uint32_t beyond; /* how many readable pages lie after it */
	uint32_t head;	 /* of the commit page; 0 if that is lost */
	bool proven;	 /* the next page was written, so the commit had been verified */
};

static int peek(struct wear *wear, uint32_t index)
{
	uint32_t batch = wear->geometry.page_size / PEEK_SIZE, slots = wear->geometry.layout.slots;

	for (uint32_t i = 0; i < slots; i++) {
		struct segment *segment = &wear->table.segments[i];
		bool written;

		if (i % batch == 0) {
			int error = flash_peek(
				wear->medium.flash, first_page_of(&wear->geometry, i) + index,
				wear->geometry.layout.segment_pages, least(batch, slots - i),
				PEEK_SIZE, wear->medium.spare);

			if (error)
				return error;
		}
		written = !page_is_blank(wear->medium.spare + (size_t)(i % batch) * PEEK_SIZE,
					 PEEK_SIZE);
		if (index == 0)
			segment->first_written = written;
		else
			segment->second_written = written;
	}
	return 0;
}

/* Why a chip with no intact header has none, going by what this segment's first page holds. */
static int diagnose(struct wear *wear, uint32_t segment)
{
	struct header header;
	int error = flash_read(wear->medium.flash, first_page_of(&wear->geometry, segment), 1,
			       wear->medium.spare);

	if (!error)
		error = header_decode(wear->medium.spare, wear->geometry.page_size, &header);
	if (error)
		return error;
	if (header.identity.version > WEAR_FORMAT_VERSION)
		return -EPROTONOSUPPORT;
	return header.identity.page_size != wear->geometry.page_size ? -ENXIO : -EUCLEAN;
}

/* Finds the newest header that is older than `below`. */
static int find_newest(struct wear *wear, uint32_t below, struct header *newest)
{
	int verdict = -EMEDIUMTYPE;

	newest->sequence = 0;
	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++) {
		struct header header;
		int error;

		if (!wear->table.segments[i].first_written)
			continue;
		error = cache_read_header(&wear->cache, i, &header);
		if (error == -EUCLEAN && verdict == -EMEDIUMTYPE && !newest->sequence)
			verdict = diagnose(wear, i);
		if (error == -EUCLEAN)
			continue;
		if (error)
			return error;
		wear->table.last_sequence = greatest(wear->table.last_sequence, header.sequence);
		if (header.sequence < below && header.sequence > newest->sequence)
			*newest = header;
	}
	return newest->sequence ? 0 : verdict;
}

/*
 * A page's CRC gives away the sequence number of its segment, so losing the header
 * does not hide the segment. Any page gives some number, though: it is believed if
 * it is the very next one, or if the page after agrees. Tries the pages before `end`.
 */
static int deduce_sequence(struct wear *wear, uint32_t segment, uint32_t end)
{
	uint32_t before = 0;

	for (uint32_t i = 1; i < end; i++) {
		uint32_t page = first_page_of(&wear->geometry, segment) + i, sequence;
		int result = cache_read_fresh(&wear->cache, page, wear->medium.spare);

		if (result < 0 && result != -EUCLEAN)
			return result;
		sequence = page_sequence(
			wear->geometry.layout.identity.volume_id,
			page_syndrome(wear->medium.spare, wear->geometry.page_size, page));
		if (sequence == wear->table.last_sequence + 1 ||
		    (sequence == before &&
		     sequence <= wear->table.last_sequence + SEQUENCE_REACH)) {
			wear->table.segments[segment].sequence = sequence;
			break;
		}
		before = sequence;
	}
	return 0;
}

static int learn_sequences(struct wear *wear)
{
	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++) {
		struct segment *segment = &wear->table.segments[i];
		struct header header;
		int error = -EUCLEAN;

		segment->sequence = 0;
		segment->has_header = segment->tried = false;
		if (i < wear->geometry.first || i >= wear->geometry.end)
			continue;
		if (segment->first_written)
			error = cache_read_header(&wear->cache, i, &header);
		if (!error &&
		    header.identity.volume_id == wear->geometry.layout.identity.volume_id) {
			segment->has_header = true;
			segment->sequence = header.sequence;
		}
		if (error == -EUCLEAN)
			error = segment->second_written ? deduce_sequence(wear, i, 4) : 0;
		/* A header that was torn with the log's last commit lives on in its copy. */
		if (!error && !segment->has_header && segment->sequence) {
			error = cache_read_header(&wear->cache, i, &header);
			segment->has_header = !error;
		}
		if (error && error != -EUCLEAN)
			return error;
	}
	return 0;
}

/* Reads a segment through, and leaves its last commit in `held` if that is readable. */
static int find_ending(struct wear *wear, uint32_t segment, struct ending *ending)
{
	uint32_t pages = wear->geometry.layout.segment_pages;

	*ending = (struct ending){.commit = WEAR_NONE, .gap = WEAR_NONE};
	for (uint32_t i = 0; i < pages; i++) {
		uint8_t *data;
		int error = cache_read(&wear->cache, first_page_of(&wear->geometry, segment) + i,
				       &data);
		uint32_t head = error ? 0 : page_head(data);

		if (error && error != -EUCLEAN)
			return error;
		if (error && ending->gap == WEAR_NONE)
			ending->gap = i;
		if (i > 0 && (head & PAGE_AFTER_COMMIT)) {
			if (ending->commit != i - 1)
				*ending = (struct ending){.commit = i - 1, .gap = WEAR_NONE};
			ending->proven = !page_is_copy(head) || !ending->head;
		}
		ending->beyond += !error;
		if ((head & PAGE_COMMIT) && i + 1 < pages) {
			*ending = (struct ending){.commit = i, .gap = WEAR_NONE, .head = head};
			memcpy(wear->cache.held, data, wear->geometry.page_size);
		}
	}
	return 0;
}

static uint32_t newest_untried(const struct wear *wear)
{
	uint32_t best = WEAR_NONE, sequence = 0;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		if (!wear->table.segments[i].tried && wear->table.segments[i].sequence > sequence) {
			best = i;
			sequence = wear->table.segments[i].sequence;
		}
	}
	return best;
}

static uint16_t gap_page(const struct wear *wear, uint32_t segment, const struct ending *ending)
{
	if (ending->gap == WEAR_NONE)
		return WEAR_NONE;
	return (uint16_t)(first_page_of(&wear->geometry, segment) + ending->gap);
}

/* Returns 0 with the head set, or -ENOENT if no segment of this volume holds a commit. */
static int find_head(struct wear *wear, struct ending *ending)
{
	uint32_t beyond = 0, segment;

	wear->writer.torn[1] = WEAR_NONE;
	while ((segment = newest_untried(wear)) != WEAR_NONE) {
		int error = find_ending(wear, segment, ending);

		if (error)
			return error;
		wear->table.last_sequence =
			greatest(wear->table.last_sequence, wear->table.segments[segment].sequence);
		if (ending->commit != WEAR_NONE) {
			wear->table.head = segment;
			wear->writer.torn[0] = gap_page(wear, segment, ending);
			ending->beyond += beyond;
			return 0;
		}
		if (!beyond)
			wear->writer.torn[1] = gap_page(wear, segment, ending);
		beyond += ending->beyond;
		wear->table.segments[segment].tried = true;
	}
	return -ENOENT;
}

static int find_volume(struct wear *wear, struct ending *ending)
{
	struct header newest = {.sequence = UINT32_MAX};
	int error = peek(wear, 0);

	if (!error)
		error = peek(wear, 1);
	for (uint32_t tries = 0; !error && tries < VOLUMES_TRIED; tries++) {
		error = find_newest(wear, newest.sequence, &newest);
		if (error)
			return tries && error == -EMEDIUMTYPE ? -EUCLEAN : error;
		error = geometry_adopt(&wear->geometry, &newest.identity);
		if (error == -EINVAL || error == -ENOSPC)
			return -EUCLEAN;
		if (!error)
			error = learn_sequences(wear);
		if (!error)
			error = find_head(wear, ending);
		if (error != -ENOENT)
			return error;
		memset(wear->cache.tags, 0xff, wear->cache.lines * sizeof(*wear->cache.tags));
		error = 0;
	}
	return error ? error : -EUCLEAN;
}

/* Gives each segment in use its sequence number and its neighbours. */
static int link_segments(struct wear *wear)
{
	uint32_t before = WEAR_NONE;
	int error = 0;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end && !error; i++) {
		struct segment *segment = &wear->table.segments[i];

		if (segment->state == WEAR_USED && !segment->sequence)
			error = deduce_sequence(wear, i, wear->geometry.layout.segment_pages);
		/* Nothing can be in use that was written after the end of the log. */
		if (segment->state == WEAR_USED && i != wear->table.head &&
		    segment->sequence >= wear->table.segments[wear->table.head].sequence)
			segment->sequence = 0;
	}
	for (uint32_t i = WEAR_NONE; !error && (i = table_next_slot(&wear->table, i)) != WEAR_NONE;
	     before = i) {
		struct header header;

		error = cache_read_header(&wear->cache, i, &header);
		if (error == -EUCLEAN) {
			header.previous_sequence = wear->table.segments[i].sequence - 1;
			error = 0;
		}
		if (!error && before != WEAR_NONE && wear->table.segments[before].sequence &&
		    wear->table.segments[before].sequence == header.previous_sequence) {
			wear->table.segments[before].after = i;
			wear->table.segments[i].before = before;
		}
		if (!error && i == wear->table.head)
			wear->writer.previous_sequence = header.previous_sequence;
	}
	return error;
}

/* Such as the page that ends a recovery: if it is torn, the commit before it says the same. */
static bool commits_nothing(const uint8_t *page)
{
	uint32_t head = page_head(page);

	return !(head & PAGE_CARRY) && !page[PAGE_HEAD_SIZE] &&
	       (head & (PAGE_AFTER_OWN | PAGE_AFTER_COMMIT));
}

/* Whether the unreadable page after the log is as an unmount would have left it. */
static int is_untouched(struct wear *wear)
{
	int result;

	/* Where a block begins, old pages may be waiting for their erase. */
	if (wear->writer.index % greatest(wear->geometry.block_pages, 1) == 0)
		return true;
	result = cache_read_fresh(
		&wear->cache, first_page_of(&wear->geometry, wear->table.head) + wear->writer.index,
		wear->medium.spare);
	if (result < 0 && result != -EUCLEAN)
		return result;
	return page_is_blank(wear->medium.spare, wear->geometry.page_size);
}

/* Only a chip that still answers makes the blank pages after the log believable. */
int mount_volume(struct wear *wear)
{
	struct ending ending;
	int result = find_volume(wear, &ending);

	if (!result || result == -EMEDIUMTYPE || result == -EUCLEAN)
		result = flash_ping(wear->medium.flash) ? -EIO : result;
	if (result)
		return result;

	wear->writer.erased_until = wear->writer.run_start = wear->writer.index = ending.commit + 1;
	wear->writer.last_head = ending.head | PAGE_COMMIT;
	if (!ending.proven)
		wear->cache.held_page =
			first_page_of(&wear->geometry, wear->table.head) + ending.commit;
	result = ending.gap == wear->writer.index ? is_untouched(wear) : 0;
	if (result >= 0)
		result = counts_recover(wear, ending.beyond, result);
	if (result)
		return result;
	if (wear->writer.torn[0] == WEAR_NONE && wear->table.next != WEAR_NONE &&
	    segment_is_free(&wear->table.segments[wear->table.next]) &&
	    !wear->table.segments[wear->table.next].tried)
		wear->writer.torn[0] = (uint16_t)first_page_of(&wear->geometry, wear->table.next);
	if (wear->geometry.layout.was_clean)
		wear->writer.torn[0] = wear->writer.torn[1] = WEAR_NONE;
	else
		wear->writer.dirty = !ending.proven && !commits_nothing(wear->cache.held);
	table_recount(&wear->table);
	return link_segments(wear);
}
