/*
 * Putting a run of pages on the flash. Pages are erased as the head reaches them.
 * If one will not take its data, the head segment is retired and all it holds is
 * written again in another, under the same slot, so no address changes.
 */
#include <string.h>

#include "wear/log/writer.h"

#define COMMIT_FLAGS (PAGE_COMMIT | PAGE_AFTER_COMMIT)

/*
 * Pages that no header accounts for may be of another volume, or of a log that has been lost.
 * A negative result is an error.
 */
static int find_old_key(struct writer *writer, uint32_t number, uint32_t *key)
{
	const struct geometry *geometry = writer->geometry;
	const struct segment *segment = &writer->table->segments[number];
	struct medium *medium = writer->medium;
	uint32_t page = first_page_of(geometry, number);
	int result;

	*key = page_key(geometry->layout.identity.volume_id, segment->sequence);
	if (segment->sequence || segment->state == WEAR_ERASED)
		return 0;
	result = medium_skip_blank(medium, page, 1);
	if (result < 0 || result == (int)geometry->layout.segment_pages)
		return result;
	page += (uint32_t)result;
	return medium_glance(medium, page, false, medium->spare, key);
}

/* Makes a free segment the head, and pays for filling it. Nothing is erased yet. */
int run_take_segment(struct writer *writer)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;
	uint32_t pages = geometry->layout.segment_pages, taken = table->next, old_key;
	struct segment *segment;
	int result;

	/*
	 * A first page that is torn may read as a commit later, so the next mount must be sure to
	 * erase it. It is if the last commit's header names this segment, or if it has no choice.
	 */
	writer->first_may_commit = table_is_free(table, taken)
					   ? writer->end > 0
					   : table->free == 1 && writer->end + 1 >= pages;
	if (!table_is_free(table, taken))
		taken = table_find_free(table, 0, false);
	if (taken == WEAR_NONE)
		return -EROFS;
	result = find_old_key(writer, taken, &old_key);
	if (result < 0)
		return result;
	segment = &table->segments[taken];

	/*
	 * An erased segment is erased again if an earlier mount may have been cut in it and left no
	 * sign, as it can before its first commit; or if it has aged, which its data would inherit.
	 */
	writer->erased_until = pages;
	if (segment->state != WEAR_ERASED || !geometry->block_pages ||
	    writer->phase != PHASE_COMMITTED ||
	    (geometry->limit && table_age(table, taken) > geometry->limit / 2)) {
		writer->erased_until = 0;
		segment->stamp = table_pay_cycle(table, taken, pages);
	}
	*table_count(table, taken) += pages;

	cache_forget(writer->cache, taken);
	table_take(table, taken, old_key);
	/* If the first two pages here were wiped when the mount resumed, they need no more. */
	writer->gap = first_page_of(geometry, taken);
	if (writer->spill_gap - writer->gap > 1)
		writer->gap = WEAR_NONE;
	writer->spill_gap = WEAR_NONE;
	/* The head is about to write over the tallies. */
	table->checkpoint_wanted |= table->tallied;
	writer->end = writer->tallies = 0;
	writer->may_level = true;
	return 0;
}

/* Whatever has been released is left out of the map. */
void run_encode_header(const struct writer *writer, uint32_t segment, uint8_t *page)
{
	const struct geometry *geometry = writer->geometry;
	const struct table *table = writer->table;
	uint32_t previous = table->segments[segment].before;
	struct header header = {
		.identity = geometry->layout.identity,
		.sequence = table->segments[segment].sequence,
		.previous_sequence = writer->previous_sequence,
		.erases = table->segments[segment].erases,
		.count = *table_count(table, segment),
		.age = table_age(table, segment),
		.previous_sector = previous / geometry->sector_segments,
		.previous_count = *table_count(table, previous),
		.next = table->next,
		.checkpoint = table->checkpoint,
		.suspect = table_suspect(table),
	};
	uint8_t *map = memset(header_encode(&header, page), 0, geometry->layout.slots / 8);

	for (uint32_t i = geometry->first; i < geometry->end; i++)
		if (table->segments[i].state == WEAR_USED)
			map[i / 8] |= (uint8_t)(1U << i % 8);
}

static int erase_head_until(struct writer *writer, uint32_t end, bool singly)
{
	uint32_t first = first_page_of(writer->geometry, writer->table->head);
	uint32_t block = writer->geometry->block_pages;

	while (block && writer->erased_until < end) {
		uint32_t at = writer->erased_until, pages = singly || at % block ? 1 : block;
		/* The gap and the page after it were erased when the mount resumed. */
		int error = pages > 1 || first + at < writer->gap || first + at - writer->gap > 1
				    ? cache_erase(writer->cache, first + at, pages)
				    : 0;

		if (error)
			return error;
		writer->erased_until += pages;
	}
	return 0;
}

/* A single page is programmed straight after its erase, so that a cut leaves a sign of both. */
static int program_head(struct writer *writer, uint32_t index, uint32_t count, uint8_t *data)
{
	uint32_t first = first_page_of(writer->geometry, writer->table->head);
	int error = 0;

	while (!error && count > 0) {
		bool singly = page_head(data) & PAGE_SINGLE;
		uint32_t pages = singly ? 1 : count;

		/* The one page before the end is a commit that is being restored from its copy. */
		INVARIANT(W3, index + (writer->plan.proof == PROOF_ONLY_COPY) >= writer->end);
		error = erase_head_until(writer, index + pages, singly);
		if (!error)
			error = cache_program(writer->cache, first + index, pages, data);
		data += (size_t)pages * writer->geometry->page_size;
		index += pages;
		count -= pages;
	}
	return error;
}

/*
 * A page of the old head that was passed over, or is damaged, must be as unreadable in the new one.
 * Zeros are, and they do not look like the end of the log, as an old or blank page could.
 */
static int keep_page_lost(struct writer *writer, uint32_t index)
{
	struct segment *segment = &writer->table->segments[writer->table->head];
	int error = erase_head_until(writer, index + 1, false);

	segment->must_move = segment->broken = true;
	return error ? error
		     : flash_program(writer->medium->flash,
				     first_page_of(writer->geometry, writer->table->head) + index,
				     1,
				     memset(writer->medium->spare, 0, writer->geometry->page_size));
}

/*
 * The new segment must not look like the end of the log until it is complete, so its
 * commits are dropped. But if it is too full to take another, it gets one at the last
 * page that can: the segments that its header lets go of may be all that are left.
 * Returns the index after that commit, or 0.
 */
static int copy_head_from(struct writer *writer, uint32_t origin)
{
	const struct geometry *geometry = writer->geometry;
	uint32_t last_chance = geometry->layout.segment_pages - 2;
	uint8_t *spare = writer->medium->spare;
	int end = 0;

	for (uint32_t i = 0; i < writer->index; i++) {
		uint8_t *page = writer->run +
				(size_t)(i - least(i, writer->run_start)) * geometry->page_size;
		int error = i < writer->run_start
				    ? cache_read(writer->cache, first_page_of(geometry, origin) + i,
						 &page)
				    : 0;
		uint32_t head;

		/* Without a header, the next mount could not tell that the head had moved. */
		if (error == -EUCLEAN && !(error = i ? keep_page_lost(writer, i) : -EIO))
			continue;
		if (error)
			return error;
		memcpy(spare, page, geometry->page_size);
		head = page_head_when_moved(page) & ~(COMMIT_FLAGS | PAGE_SINGLE);
		if (i == last_chance && !(head & PAGE_OWN) && writer->released_at <= i) {
			head |= PAGE_COMMIT;
			end = (int)i + 1;
			table_cover_releases(writer->table);
		}
		page_set_head(spare, head);
		if (i == 0)
			run_encode_header(writer, writer->table->head, spare);
		error = program_head(writer, i, 1, spare);
		if (error)
			return error;
	}
	return end;
}

/* Returns as copy_head_from() does. */
NOT_INLINED static int relocate(struct writer *writer)
{
	struct table *table = writer->table;
	uint32_t origin = table->head;
	int result = -EILSEQ;

	while (result == -EILSEQ) {
		uint32_t old = table->head;

		result = run_take_segment(writer);
		if (result)
			break;
		table_hand_over(table, old, table->head);
		table_retire(table, old);
		result = copy_head_from(writer, origin);
	}
	if (result < 0) {
		/* What was written is still in the first place, and readers need it. */
		if (table->head != origin)
			table_hand_over(table, table->head, origin);
		table->head = origin;
	}
	return result;
}

/*
 * With no segment to move to, the page that failed is passed over. The next page stands in
 * for it as its copy or, if it was the layer's own, says that its loss is harmless.
 */
NOT_INLINED static int pass_over(struct writer *writer)
{
	uint32_t head = page_head(writer->run), index = writer->index;

	if (index - writer->run_start > 1 || index == writer->geometry->layout.segment_pages ||
	    writer->erased_until < index)
		return -EROFS;
	if (head & PAGE_OWN)
		head = PAGE_OWN | PAGE_NOT_A_COPY | PAGE_AFTER_OWN;
	else
		head = PAGE_OWN | (head & PAGE_CARRY) | PAGE_AFTER_COMMIT;
	page_set_head(writer->run, writer->last_head = head | PAGE_SINGLE);
	writer->table->segments[writer->table->head].must_move = writer->table->review = true;
	writer->index++;
	/* No frame runs on across an own page. */
	writer->frame_left = 0;
	return program_head(writer, index, 1, writer->run) ? -EROFS : 0;
}

/* Programs the pages that are sealed. The one being filled stays where it is in `run`. */
int run_program(struct writer *writer)
{
	uint32_t count = writer->index - writer->run_start;
	int result = count ? program_head(writer, writer->run_start, count, writer->run) : 0;

	if (!result && count && (page_head(writer->run) & PAGE_COMMIT))
		result = (int)writer->run_start + 1;
	if (result == -EILSEQ) {
		result = writer->table->free ? relocate(writer) : pass_over(writer);
		writer->last_head &= ~COMMIT_FLAGS;
		writer->commit_soon = true;
		writer->page_failures++;
	}
	if (result < 0)
		return medium_fail(writer->medium, result);
	writer->cache->head_pages = writer->run_start = writer->index;
	if (!result)
		return 0;

	writer->end = (uint32_t)result;
	writer->phase = PHASE_COMMITTED;
	/* In an image, an erase must not reach the host's disk before the commit that allows it. */
	if (table_complete_releases(writer->table))
		return medium_fail(writer->medium, flash_sync(writer->medium->flash));
	return 0;
}
