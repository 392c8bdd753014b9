/*
 * The layer's own frames in the stream. Each lies in one page.
 *
 * A segment may be erased only when a commit says that it is free, or its half-erased pages
 * would look like damage. A release note says so until the next header or checkpoint leaves
 * the segment out. It has to be that cheap: a full volume may gain less than a page by
 * cleaning a segment. A bookmark note is repeated in each segment, so the head always has it.
 */
#include "wear/log/writer.h"

int note_release(struct writer *writer, uint32_t segment)
{
	struct table *table = writer->table;
	/* Once the volume is roomy, a mount no longer looks for tallies in their last place. */
	bool has_counts =
		table_holds_counts(table, segment) ||
		(table->tallied && table->unused >= RESERVED_SEGMENTS && !table_is_roomy(table));
	int error = has_counts ? head_reserve(writer, writer->geometry->checkpoint_pages)
			       : head_fit(writer, NOTE_HEAD_SIZE + RELEASE_SIZE);

	if (error)
		return error;
	writer->released_at = writer->index;
	table_release(table, segment);
	if (has_counts)
		return checkpoint_write(writer, 0);

	bytes_put(fill_bytes(writer) + writer->fill,
		  (RELEASE_SIZE + 2) | NOTE_RELEASE << 8 | RELEASE_SIZE << 16 | segment << 24,
		  NOTE_HEAD_SIZE + RELEASE_SIZE);
	writer->fill += NOTE_HEAD_SIZE + RELEASE_SIZE;
	/* One segment must be free to follow the head, and one should be to stand in for it. */
	writer->commit_soon |= table->free < RESERVED_SEGMENTS;
	return 0;
}

int note_bookmark(struct writer *writer, uint32_t address)
{
	const struct table *table = writer->table;
	uint32_t segment_bytes = writer->geometry->layout.segment_bytes;
	int error = head_fit(writer, NOTE_HEAD_SIZE + BOOKMARK_SIZE);

	if (error)
		return error;
	writer->bookmark_sequence =
		address == WEAR_NO_ADDRESS
			? 0
			: table->segments[table->segment_of[address / segment_bytes]].sequence;
	writer->bookmark_offset = address % segment_bytes;
	writer->bookmark_due = writer->dirty = true;
	fill_add_bookmark(writer);
	return 0;
}

/*
 * At mount: marks what the page releases, and takes on its last bookmark, as far as asked.
 * Returns whether it has a bookmark.
 */
bool note_read(struct writer *writer, const struct wear_page *page, bool releases, bool bookmark)
{
	const struct wear_layout *layout = &writer->geometry->layout;
	struct reader reader = {page->bytes + page->start + page->carry,
				page->bytes + layout->page_bytes, false};
	bool found = false;

	for (;;) {
		uint32_t size = bytes_get_bounded(&reader, UINT16_MAX);
		const uint8_t *note = bytes_skip(&reader, size);

		if (reader.failed || !size)
			return found;
		if (size < 2 || note[1] != size - 2)
			continue;
		if (releases && note[0] == NOTE_RELEASE && note[1] == RELEASE_SIZE &&
		    note[2] < layout->slots)
			writer->table->segments[note[2]].let_go = true;
		if (bookmark && note[0] == NOTE_BOOKMARK && note[1] == BOOKMARK_SIZE) {
			writer->bookmark_sequence = bytes_load32(note + 2);
			writer->bookmark_offset = bytes_load16(note + 6);
			found = true;
		}
	}
}
