/*
 * The page being filled. Pages gather in a run in memory, which is programmed when it is
 * full, when the segment ends, or at a commit.
 *
 * A commit page always opens a run, so everything before it has been verified.
 * It is never the last page of a segment, so there is always room for its copy.
 */
#include <string.h>

#include "wear/log/writer.h"

static uint8_t *current_page(const struct writer *writer)
{
	return writer->run +
	       (size_t)(writer->index - writer->run_start) * writer->geometry->page_size;
}

uint8_t *fill_bytes(const struct writer *writer)
{
	return current_page(writer) + PAGE_HEAD_SIZE;
}

/* Call between frames. Does nothing unless the head lacks the bookmark, and it fits. */
void fill_add_bookmark(struct writer *writer)
{
	uint8_t *at = fill_bytes(writer) + writer->fill;

	if (!writer->bookmark_due ||
	    writer->fill + NOTE_HEAD_SIZE + BOOKMARK_SIZE > writer->geometry->layout.page_bytes)
		return;
	at = bytes_put(at, (BOOKMARK_SIZE + 2) | NOTE_BOOKMARK << 8 | BOOKMARK_SIZE << 16,
		       NOTE_HEAD_SIZE);
	bytes_put(bytes_put(at, writer->bookmark_sequence, 4), writer->bookmark_offset, 2);
	writer->fill += NOTE_HEAD_SIZE + BOOKMARK_SIZE;
	writer->bookmark_due = false;
}

/* Closes the current page with the given carry and flags. */
int fill_seal(struct writer *writer, uint32_t head)
{
	const struct geometry *geometry = writer->geometry;
	struct table *table = writer->table;

	if ((head & PAGE_COMMIT) && writer->index > writer->run_start) {
		const uint8_t *page = current_page(writer);
		uint32_t page_failures = writer->page_failures;
		int error = run_program(writer);

		if (error)
			return error;
		memmove(writer->run, page, geometry->page_size);
		/* If the head had to move, a checkpoint is out of date: an empty page commits. */
		if (writer->page_failures != page_failures && (head & PAGE_OWN)) {
			head = PAGE_COMMIT;
			fill_bytes(writer)[0] = 0;
		}
	}
	if (head & PAGE_COMMIT) {
		INVARIANT(W5, writer->index == writer->run_start &&
				      writer->index + 1 < geometry->layout.segment_pages);
		table_cover_releases(table);
	}
	if (writer->last_head & PAGE_OWN)
		head |= PAGE_AFTER_OWN;
	/* In the same run, this page is programmed before the commit has been verified. */
	if ((writer->last_head & PAGE_COMMIT) && writer->index == writer->run_start)
		head |= PAGE_AFTER_COMMIT;
	/* A mount's first page is always marked, so that it cannot pass for the last mount's. */
	if (writer->singles || !writer->pages_written) {
		writer->singles = excess_of(writer->singles, 1);
		head |= PAGE_SINGLE;
		*table_count(table, table->head) += SINGLE_PAGE_CHARGE;
	}
	page_set_head(current_page(writer), head);
	writer->last_head = head;
	writer->dirty = true;
	writer->fill = writer->carry = writer->frame_fill = writer->begun_pages = 0;
	writer->index++;
	writer->pages_written++;

	/*
	 * With no segment to move to, only the very last page can be passed over if it fails. And
	 * where cuts are likely, each page should be able to vouch for a commit before it.
	 */
	if (writer->index == geometry->layout.segment_pages || !table->free || writer->singles ||
	    writer->index - writer->run_start == writer->run_pages)
		return run_program(writer);
	return 0;
}

/* Closes the current page of the stream, however little it holds. */
int fill_pad(struct writer *writer, bool commit)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	uint8_t *bytes = fill_bytes(writer);

	if (writer->fill || commit)
		fill_add_bookmark(writer);
	/* If the log could end here without the bookmark, the next mount might read all of it. */
	commit &= !writer->bookmark_due;
	if (writer->fill < layout->page_bytes) {
		memset(bytes + writer->fill, 0xff, layout->page_bytes - writer->fill);
		bytes[writer->fill] = 0;
	}
	if (commit && (writer->index ? writer->index + 1 < layout->segment_pages
				     : writer->first_may_commit)) {
		writer->commit_soon = false;
		return fill_seal(writer, writer->carry | PAGE_COMMIT);
	}
	/* An empty page is marked as the layer's own, so that its loss is known to be harmless. */
	return fill_seal(writer, writer->fill ? writer->carry : PAGE_OWN | PAGE_NOT_A_COPY);
}

/* Moves the head to a new segment. */
int fill_open_segment(struct writer *writer)
{
	struct table *table = writer->table;
	uint32_t previous = table->head;
	int error = run_take_segment(writer);

	if (error)
		return medium_fail(writer->medium, error);
	if (previous != WEAR_NONE) {
		writer->previous_sequence = table->segments[previous].sequence;
		table_link(table, previous, table->head);
	}
	writer->cache->head_pages = writer->run_start = writer->index = writer->released_at = 0;
	run_encode_header(writer, table->head, writer->run);
	writer->frame_fill = writer->fill = writer->geometry->header_size;
	writer->commit_soon = true;
	writer->bookmark_due = table_find_slot(table, writer->bookmark_sequence) != WEAR_NONE;
	return 0;
}
