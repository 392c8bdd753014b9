/*
 * Letting go of segments. One may be erased only when a commit says that it is free,
 * or its half-erased pages would look like damage. The word is a note of four bytes in
 * the stream, until the next header or checkpoint leaves the segment out. It has to be
 * that cheap: a full volume may gain less than a page by cleaning a segment.
 */
#include <string.h>

#include "wear/log/writer.h"

#define NOTE_SIZE 4U

/* A frame's length, and the tag and size of a record that the filesystem skips. */
static const uint8_t note_start[NOTE_SIZE - 1] = {NOTE_SIZE - 1, 0x40, 1};

int note_release(struct writer *writer, uint32_t slot)
{
	uint32_t number = writer->table->segment_of[slot], address, free_count = 0;
	struct segment *segment = &writer->table->segments[number];
	/* Its header, or a checkpoint in it, may hold counts that are nowhere else. */
	bool has_counts =
		writer->table->checkpoint == WEAR_NONE ||
		segment->sequence >=
			writer->table
				->segments[segment_at(writer->geometry, writer->table->checkpoint)]
				.sequence;
	bool was_dirty = writer->dirty;
	uint8_t byte = (uint8_t)number;
	int error;

	if (has_counts) {
		error = head_reserve(writer, writer->geometry->checkpoint_pages);
	} else {
		error = head_fit(writer, NOTE_SIZE);
		if (!error)
			error = head_append(writer, note_start, sizeof(note_start), &byte, 1,
					    &address);
		writer->dirty = was_dirty;
	}
	if (error)
		return error;

	writer->released_at = writer->index;
	segment->state = WEAR_RELEASED;
	segment->must_move = false;
	if (segment->before != WEAR_NONE)
		writer->table->segments[segment->before].after = WEAR_NONE;
	if (segment->after != WEAR_NONE)
		writer->table->segments[segment->after].before = WEAR_NONE;
	table_recount(writer->table);
	if (has_counts)
		return checkpoint_write(writer, 0);

	/* One segment must be free to follow the head, and one should be to stand in for it. */
	for (uint32_t i = writer->geometry->first; i < writer->geometry->end; i++)
		free_count += segment_is_free(&writer->table->segments[i]);
	writer->commit_soon |= free_count < 2;
	return 0;
}

/* At mount: obeys the notes in a segment, from the page at `index` to the end of the log. */
int note_replay(struct writer *writer, uint32_t segment, uint32_t index)
{
	for (; index < writer->geometry->layout.segment_pages; index++) {
		struct wear_page page;
		struct reader reader;
		int error = log_get_page(writer, segment, index, &page);

		if (error == -EUCLEAN || error == -ENODATA)
			continue;
		if (error)
			return error;
		reader = (struct reader){page.bytes + page.start + page.carry,
					 page.bytes + writer->geometry->layout.page_bytes, false};
		for (;;) {
			const uint8_t *frame = reader.at;
			uint32_t size = bytes_get_bounded(&reader, UINT16_MAX);

			bytes_skip(&reader, size);
			if (reader.failed || !size)
				break;
			if (size == NOTE_SIZE - 1 &&
			    !memcmp(frame, note_start, sizeof(note_start)) &&
			    frame[size] < writer->geometry->layout.slots)
				writer->table->segments[frame[size]].state = WEAR_DIRTY;
		}
	}
	return 0;
}
