/*
 * Putting a run of pages on the flash. Blocks are erased as the head reaches
 * them. If a page fails to verify, the head segment is retired and all it holds
 * is written again in another, under the same slot, so no address changes.
 */
#include <string.h>

#include "wear/log/writer.h"

#define COMMIT_FLAGS (PAGE_COMMIT | PAGE_AFTER_COMMIT)

/* Seals and programs pages that are ready for it, all in one segment. */
int run_program_pages(struct writer *writer, uint32_t first, uint32_t count, uint8_t *data)
{
	uint32_t size = writer->geometry->page_size;
	int error;

	for (uint32_t i = 0; i < count; i++)
		page_seal(data + (size_t)i * size, size, first + i,
			  table_key(writer->table, first + i));
	writer->medium->totals.programmed += count;
	if (!writer->geometry->block_pages)
		writer->medium->totals.erased += count;
	error = flash_program(writer->medium->flash, first, count, data);
	for (uint32_t i = 0; i < count && !error; i++)
		cache_remember(writer->cache, first + i, data + (size_t)i * size);
	return error;
}

/* Makes a free segment the head, and pays for filling it. Nothing is erased yet. */
int run_take_segment(struct writer *writer)
{
	uint32_t pages = writer->geometry->layout.segment_pages, taken = writer->table->next;
	struct segment *segment;

	writer->named = taken != WEAR_NONE && segment_is_free(&writer->table->segments[taken]);
	if (!writer->named)
		taken = table_find_free(writer->table, 0, false);
	if (taken == WEAR_NONE)
		return -EROFS;
	segment = &writer->table->segments[taken];

	/*
	 * An erased segment is erased again if an earlier mount may have been cut in it and left no
	 * sign, as it can before its first commit; or if it has aged, which its data would inherit.
	 */
	writer->erased_until = pages;
	if (segment->state != WEAR_ERASED || !writer->geometry->block_pages ||
	    !(writer->committed || writer->blank) ||
	    (writer->geometry->limit &&
	     table_age(writer->table, taken) > writer->geometry->limit / 2)) {
		writer->erased_until = 0;
		table_renew(writer->table, taken, pages, writer->run_start);
	}
	*count_of(writer->table, taken) += pages;

	cache_forget(writer->cache, taken);
	segment->state = WEAR_USED;
	segment->sequence = table_new_sequence(writer->table, segment->sequence);
	segment->before = segment->after = WEAR_NONE;
	segment->must_move = false;
	writer->table->head = taken;
	writer->table->next = table_find_free(writer->table, 0, true);
	writer->table->review = writer->level_due = true;
	table_recount(writer->table);
	return 0;
}

/* Writes the head segment's header. Whatever has been released is left out. */
void run_encode_header(const struct writer *writer, uint8_t *page)
{
	const struct wear_identity *identity = &writer->geometry->layout.identity;
	const struct segment *head = &writer->table->segments[writer->table->head];
	uint32_t previous = writer->previous == WEAR_NONE ? writer->table->head : writer->previous;
	uint32_t suspect = writer->table->suspect.segment;
	uint8_t *at = page + PAGE_HEAD_SIZE;

	if (suspect != WEAR_NONE && writer->table->segments[suspect].state != WEAR_USED)
		suspect = WEAR_NONE;

	at = bytes_put(at, HEADER_MAGIC, 4);
	*at++ = identity->version;
	*at++ = identity->chip_code;
	*at++ = identity->compatible;
	*at++ = identity->read_only;
	*at++ = identity->incompatible;
	at = bytes_put(at, identity->page_size, 2);
	at = bytes_put(at, identity->rewrite_limit, 2);
	at = bytes_put(at, identity->first_page, 4);
	at = bytes_put(at, identity->pages, 4);
	at = bytes_put(at, identity->volume_id, 4);
	at = bytes_put(at, head->sequence, 4);
	at = bytes_put(at, writer->previous_sequence, 4);
	at = bytes_put(at, head->erases, 3);
	at = bytes_put(at, *count_of(writer->table, writer->table->head), 4);
	at = bytes_put(at, table_age(writer->table, writer->table->head), 2);
	at = bytes_put(at, previous / writer->geometry->sector_segments, 1);
	at = bytes_put(at, *count_of(writer->table, previous), 4);
	at = bytes_put(at, writer->table->next, 2);
	at = bytes_put(at, writer->table->checkpoint, 2);
	at = bytes_put(at, suspect, 2);
	at = bytes_put(at, writer->table->suspect.parity_page, 2);
	at = bytes_put(at, writer->table->suspect.head_parity, 2);

	memset(at, 0, writer->geometry->layout.slots / 8);
	for (uint32_t i = writer->geometry->first; i < writer->geometry->end; i++) {
		if (writer->table->segments[i].state == WEAR_USED)
			at[i / 8] |= (uint8_t)(1U << i % 8);
	}
}

/* That page has been programmed. */
static int complete_releases(struct writer *writer)
{
	bool any = false;

	writer->committed = true;
	for (uint32_t i = writer->geometry->first; i < writer->geometry->end; i++) {
		struct segment *segment = &writer->table->segments[i];

		if (!segment->leaving)
			continue;
		any = true;
		segment->state = WEAR_DIRTY;
		segment->leaving = false;
		if (segment->failing)
			table_retire(writer->table, i);
		if (writer->table->suspect.segment == i)
			writer->table->suspect.segment = WEAR_NONE;
	}
	/* In an image, the erase must not reach the host's disk before the commit does. */
	return any ? medium_fail(writer->medium, flash_sync(writer->medium->flash)) : 0;
}

static int program_head(struct writer *writer, uint32_t index, uint32_t count, uint8_t *data)
{
	uint32_t first = first_page_of(writer->geometry, writer->table->head);

	while (writer->geometry->block_pages && writer->erased_until < index + count) {
		int error = medium_erase(writer->medium, first + writer->erased_until,
					 writer->geometry->block_pages);

		if (error)
			return error;
		writer->erased_until += writer->geometry->block_pages;
	}
	return run_program_pages(writer, first + index, count, data);
}

/*
 * The new segment must not look like the end of the log until it is complete, so its
 * commits are dropped. But if it is too full to take another, it gets one at the last
 * page that can: the segments that its header lets go of may be all that are left.
 * Returns 1 if it did.
 */
static int copy_head_from(struct writer *writer, uint32_t origin)
{
	uint32_t last_chance = writer->geometry->layout.segment_pages - 2;
	int committed = 0;

	for (uint32_t i = 0; i < writer->index; i++) {
		uint8_t *page = writer->run + (size_t)(i - least(i, writer->run_start)) *
						      writer->geometry->page_size;
		int error = i < writer->run_start
				    ? cache_read(writer->cache,
						 first_page_of(writer->geometry, origin) + i, &page)
				    : 0;
		uint32_t head;

		if (error)
			return error == -EUCLEAN ? -EIO : error;
		memcpy(writer->medium->spare, page, writer->geometry->page_size);
		head = page_head_when_moved(page) & ~COMMIT_FLAGS;
		if (i == last_chance && !(head & PAGE_OWN) && writer->released_at <= i) {
			head |= PAGE_COMMIT;
			committed = 1;
			table_cover_releases(writer->table);
		}
		page_set_head(writer->medium->spare, head);
		if (i == 0)
			run_encode_header(writer, writer->medium->spare);
		error = program_head(writer, i, 1, writer->medium->spare);
		if (error)
			return error;
	}
	return committed;
}

/* Returns 1 if the new head holds a commit, 0 if not, or an error. */
static int relocate(struct writer *writer)
{
	uint32_t origin = writer->table->head;
	int result = -EILSEQ;

	while (result == -EILSEQ) {
		uint32_t old = writer->table->head;

		result = run_take_segment(writer);
		if (result)
			break;
		table_hand_over(writer->table, old, writer->table->head);
		table_retire(writer->table, old);
		result = copy_head_from(writer, origin);
	}
	if (result < 0) {
		/* What was written is still in the first place, and readers need it. */
		if (writer->table->head != origin)
			table_hand_over(writer->table, writer->table->head, origin);
		writer->table->head = origin;
		return result;
	}
	writer->last_head &= ~COMMIT_FLAGS;
	writer->commit_soon = true;
	return result;
}

/* Programs the pages that are sealed. The one being filled stays where it is in `run`. */
int run_program(struct writer *writer)
{
	int result;

	if (writer->index == writer->run_start)
		return 0;
	result = program_head(writer, writer->run_start, writer->index - writer->run_start,
			      writer->run);
	if (!result)
		result = (page_head(writer->run) & PAGE_COMMIT) != 0;
	if (result == -EILSEQ)
		result = relocate(writer);
	if (result < 0)
		return medium_fail(writer->medium, result);
	writer->cache->head_pages = writer->run_start = writer->index;
	return result ? complete_releases(writer) : 0;
}
