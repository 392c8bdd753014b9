/*
 * Letting go of segments. One may be erased only when a commit says that it is free,
 * or its half-erased pages would look like damage. The word is a note of four bytes in
 * the stream, until the next header or checkpoint leaves the segment out. It has to be
 * that cheap: a full volume may gain less than a page by cleaning a segment.
 */
#include <string.h>

#include "wear/state.h"

#define NOTE_SIZE 4U

/* A frame's length, and the tag and size of a record that the filesystem skips. */
static const uint8_t note_start[NOTE_SIZE - 1] = {NOTE_SIZE - 1, 0x40, 1};

int wear_release(struct wear *wear, uint32_t slot)
{
	uint32_t number = wear->segment_of[slot], address, free_count = 0;
	struct segment *segment = &wear->segments[number];
	/* Its header, or a checkpoint in it, may hold counts that are nowhere else. */
	bool has_counts =
		wear->checkpoint == WEAR_NONE ||
		segment->sequence >= wear->segments[segment_at(wear, wear->checkpoint)].sequence;
	bool was_dirty = wear->dirty;
	uint8_t byte = (uint8_t)number;
	int error;

	if (has_counts) {
		error = write_reserve(wear, wear->checkpoint_pages);
	} else {
		error = write_fit(wear, NOTE_SIZE);
		if (!error)
			error = wear_append(wear, note_start, sizeof(note_start), &byte, 1,
					    &address);
		wear->dirty = was_dirty;
	}
	if (error)
		return error;

	wear->released_at = wear->index;
	segment->state = WEAR_RELEASED;
	segment->must_move = false;
	if (segment->before != WEAR_NONE)
		wear->segments[segment->before].after = WEAR_NONE;
	if (segment->after != WEAR_NONE)
		wear->segments[segment->after].before = WEAR_NONE;
	segment_recount(wear);
	if (has_counts)
		return checkpoint_write(wear, 0);

	/* One segment must be free to follow the head, and one should be to stand in for it. */
	for (uint32_t i = wear->first; i < wear->end; i++)
		free_count += segment_is_free(&wear->segments[i]);
	wear->commit_soon |= free_count < 2;
	return 0;
}

/* A commit page is being sealed, which comes after every release so far. */
void release_cover(struct wear *wear)
{
	for (uint32_t i = wear->first; i < wear->end; i++)
		wear->segments[i].leaving = wear->segments[i].state == WEAR_RELEASED;
}

/* That page has been programmed. */
int release_complete(struct wear *wear)
{
	bool any = false;

	wear->committed = true;
	for (uint32_t i = wear->first; i < wear->end; i++) {
		struct segment *segment = &wear->segments[i];

		if (!segment->leaving)
			continue;
		any = true;
		segment->state = WEAR_DIRTY;
		segment->leaving = false;
		if (segment->failing)
			segment_retire(wear, i);
		if (wear->suspect.segment == i)
			wear->suspect.segment = WEAR_NONE;
	}
	/* In an image, the erase must not reach the host's disk before the commit does. */
	return any ? program_fail(wear, flash_sync(wear->flash)) : 0;
}

/* At mount: obeys the notes in a segment, from the page at `index` to the end of the log. */
int release_replay(struct wear *wear, uint32_t segment, uint32_t index)
{
	for (; index < wear->layout.segment_pages; index++) {
		struct wear_page page;
		struct reader reader;
		int error = wear_get_page(wear, segment, index, &page);

		if (error == -EUCLEAN || error == -ENODATA)
			continue;
		if (error)
			return error;
		reader = (struct reader){page.bytes + page.start + page.carry,
					 page.bytes + wear->layout.page_bytes, false};
		for (;;) {
			const uint8_t *frame = reader.at;
			uint32_t size = bytes_get_bounded(&reader, UINT16_MAX);

			bytes_skip(&reader, size);
			if (reader.failed || !size)
				break;
			if (size == NOTE_SIZE - 1 &&
			    !memcmp(frame, note_start, sizeof(note_start)) &&
			    frame[size] < wear->layout.slots)
				wear->segments[frame[size]].state = WEAR_DIRTY;
		}
	}
	return 0;
}
