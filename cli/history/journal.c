#include "cli/history/journal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/history/segments.h"
#include "wear/recovery.h"

#define BYTES_PER_ID 48U /* as docs/format.md has it */

struct reading {
	struct journal *journal;
	const struct geometry *geometry;
	const struct old_segment *segment;
	uint32_t room;			 /* for entries */
	uint32_t used;			 /* of the journal's bytes, by whole frames */
	uint32_t have;			 /* bytes of the frame that follows those */
	uint32_t run;			 /* as in an entry */
	uint32_t last_head;		 /* of the page before, or SEGMENT_LOST_PAGE */
	uint32_t split_id, split_offset; /* where the second half of a write would begin */
	bool complete;
	bool unmounted; /* by the page before */
	bool failed;	/* for want of memory */
};

static struct journal_entry *add(struct reading *reading, enum entry_kind kind, uint32_t offset)
{
	struct journal *journal = reading->journal;

	if (journal->count == reading->room) {
		uint32_t room = 2 * reading->room + 256;
		struct journal_entry *grown = reallocarray(journal->entries, room, sizeof(*grown));

		reading->failed |= !grown;
		if (!grown)
			return NULL;
		journal->entries = grown;
		reading->room = room;
	}
	journal->entries[journal->count] =
		(struct journal_entry){.sequence = reading->segment->sequence,
				       .offset = offset,
				       .run = reading->run,
				       .kind = kind,
				       .complete = reading->complete};
	return &journal->entries[journal->count++];
}

static void add_gap(struct reading *reading, uint32_t offset)
{
	const struct journal *journal = reading->journal;

	reading->have = 0;
	reading->complete = reading->unmounted = false;
	reading->last_head = SEGMENT_LOST_PAGE;
	if (journal->count && journal->entries[journal->count - 1].kind == ENTRY_GAP)
		return;
	reading->run = journal->count;
	add(reading, ENTRY_GAP, offset);
}

static void add_damage(struct reading *reading, uint32_t offset)
{
	reading->journal->damaged = true;
	add_gap(reading, offset);
}

/*
 * The cleaner's frames have no time. Neither has the second half of a write that was split in the
 * middle of an extent, which must not pass for one of them.
 */
static enum entry_kind kind_of(struct reading *reading, const struct frame *frame,
			       const struct record *first, const struct record *last)
{
	bool is_second_half = first->type == RECORD_PLAIN && first->id == reading->split_id &&
			      first->offset == reading->split_offset;

	reading->split_offset = last->offset + last->length;
	reading->split_id =
		last->touches && last->type == RECORD_PLAIN &&
				reading->split_offset % FS_EXTENT_SIZE == FS_EXTENT_SIZE / 2
			? last->id
			: 0;
	if (!frame->timed)
		return is_second_half ? ENTRY_CHANGE : ENTRY_MOVE;
	return first->type == RECORD_TOUCH ? ENTRY_CREATION : ENTRY_CHANGE;
}

static void finish_frame(struct reading *reading, uint32_t offset)
{
	struct journal *journal = reading->journal;
	struct record record, first = {.type = RECORD_FOREIGN}, last = first;
	uint32_t size = reading->have;
	struct frame frame;
	struct journal_entry *entry;
	int result;

	reading->have = 0;
	frame_open(&frame, journal->bytes + reading->used, size, size, journal->id_limit);
	while ((result = frame_next(&frame, &record)) > 0) {
		if (first.type == RECORD_FOREIGN)
			first = record;
		last = record;
	}
	if (result)
		add_damage(reading, offset);
	if (result || first.type == RECORD_FOREIGN)
		return;
	entry = add(reading, kind_of(reading, &frame, &first, &last), offset);
	if (!entry)
		return;
	entry->at = reading->used;
	entry->size = size;
	entry->time = frame.now;
	entry->is_timed = frame.timed;
	reading->used += size;
}

/* How many more bytes the frame at hand needs, as far as its first ones tell. */
static uint32_t bytes_wanted(const struct reading *reading)
{
	const uint8_t *frame = reading->journal->bytes + reading->used;

	if (!reading->have || (reading->have == 1 && frame[0] >= 0x80))
		return 1;
	return (frame[0] < 0x80 ? 1U + frame[0]
				: 2U + (frame[0] & 0x7fU) + ((frame[1] & 0x7fU) << 7)) -
	       reading->have;
}

/* Takes bytes up to the end of the frame or of the page, and returns where it stopped. */
static uint32_t take(struct reading *reading, const uint8_t *bytes, uint32_t at)
{
	uint32_t end = reading->geometry->layout.page_bytes, part;

	while ((part = least(bytes_wanted(reading), end - at))) {
		memcpy(reading->journal->bytes + reading->used + reading->have, bytes + at, part);
		reading->have += part;
		at += part;
	}
	return at;
}

static void read_stream(struct reading *reading, const uint8_t *page, uint32_t index)
{
	uint32_t end = reading->geometry->layout.page_bytes;
	uint32_t start = index ? 0 : reading->geometry->header_size;
	uint32_t at = least(start + (page_head(page) & PAGE_CARRY), end);
	const uint8_t *bytes = page + PAGE_HEAD_SIZE;

	/* A frame that the page does not carry on was ended by a cut. */
	if (reading->have && take(reading, bytes, start) != at)
		reading->have = 0;
	for (;;) {
		if (reading->have && !bytes_wanted(reading))
			finish_frame(reading, index * end + at);
		if (at == end || !bytes[at])
			return;
		at = take(reading, bytes, at);
	}
}

static bool ends_unmount(const struct reading *reading, const uint8_t *page, uint32_t index)
{
	const struct geometry *geometry = reading->geometry;
	uint32_t before = geometry->checkpoint_pages - 1;

	if ((~page_head(page) & (PAGE_OWN | PAGE_COMMIT)) || index <= before)
		return false;
	page -= (size_t)before * geometry->page_size;
	return page_head(page) != SEGMENT_LOST_PAGE &&
	       (page[PAGE_HEAD_SIZE] & (CHECKPOINT_CLEAN | CHECKPOINT_STOPPED));
}

/*
 * A mount's first pages are erased singly, and it begins by copying a commit that it cannot be sure
 * of. An unmount leaves a checkpoint, or else a stop mark after a page that was erased singly,
 * which makes the commit sure. So any other start of a mount follows a cut.
 */
static void note_mounts(struct reading *reading, const uint8_t *page, uint32_t index, uint32_t next)
{
	uint32_t head = page_head(page), before = reading->last_head;
	uint32_t offset = index * reading->geometry->layout.page_bytes;
	/* A page that was restored from its copy looks as if it had been erased singly. */
	bool begins_singles =
		(before & (PAGE_SINGLE | PAGE_COMMIT)) == PAGE_COMMIT && !page_is_copy(next);

	if (before != SEGMENT_LOST_PAGE && (head & PAGE_SINGLE) &&
	    (reading->unmounted || page_is_copy(head) || begins_singles)) {
		if (!reading->unmounted)
			add(reading, ENTRY_CUT, offset);
		add(reading, ENTRY_MOUNT, offset);
	}
	reading->last_head = head;
	reading->unmounted = ends_unmount(reading, page, index);
	if (reading->unmounted)
		add(reading, ENTRY_UNMOUNT, offset + reading->geometry->layout.page_bytes);
}

static void read_segment(struct reading *reading)
{
	const struct old_segment *segment = reading->segment;
	uint32_t size = reading->geometry->page_size;

	for (uint32_t index = 0; index < segment->pages; index++) {
		const uint8_t *page = segment->data + (size_t)index * size;
		uint32_t next = index + 1 < segment->pages ? page_head(page + size) : 0;

		if (page_head(page) != SEGMENT_LOST_PAGE) {
			note_mounts(reading, page, index, next);
			if (!(page_head(page) & PAGE_OWN))
				read_stream(reading, page, index);
			else
				reading->have = 0;
		} else if (next == SEGMENT_LOST_PAGE || !(next & PAGE_AFTER_OWN)) {
			add_damage(reading, index * reading->geometry->layout.page_bytes);
		}
	}
}

/* Only the segment that mkfs wrote is alone in its map, and begins with the root. */
static bool is_origin(const struct reading *reading)
{
	const struct geometry *geometry = reading->geometry;
	const struct old_segment *segment = reading->segment;
	const uint8_t *bytes = segment->data + PAGE_HEAD_SIZE + geometry->header_size;
	uint32_t size = geometry->layout.page_bytes - geometry->header_size;
	struct reader length = {bytes, bytes + size, false};

	if (segment->map_count != 1 || (page_head(segment->data) & (PAGE_CARRY | PAGE_OWN)))
		return false;
	bytes_get_varint(&length);
	if (bytes_get(&length, 1) != RECORD_TIME)
		return false;
	bytes_get_varint(&length);
	bytes_skip(&length, sizeof(uint32_t));
	return bytes_get(&length, 1) == RECORD_INODE && bytes_get(&length, 1) == FS_ROOT;
}

static void read_segments(struct reading *reading, const struct segments *segments)
{
	struct journal *journal = reading->journal;

	for (uint32_t i = 0; i < segments->count; i++) {
		const struct old_segment *segment = reading->segment = &segments->list[i];

		if (!i && is_origin(reading))
			reading->complete = true;
		else if (!i || !segment->has_header || segment->previous != segment[-1].sequence)
			add_gap(reading, 0);
		read_segment(reading);
		/* A header is written afresh if a page fails, so its map is sure only at the end.
		 */
		reading->complete |= segment->map_is_whole && !journal->damaged;
	}
	if (journal->count && !journal->damaged)
		journal->entries[journal->count - 1].complete = true;
}

int journal_read(struct journal *journal, const struct fs_config *config)
{
	struct segments segments;
	const struct wear_layout *layout = &segments.geometry.layout;
	struct reading reading = {
		.journal = journal, .geometry = &segments.geometry, .last_head = SEGMENT_LOST_PAGE};
	int error = segments_read(&segments, config);

	*journal = (struct journal){0};
	if (!error) {
		journal->identity = layout->identity;
		journal->id_limit = layout->identity.pages * layout->page_bytes / BYTES_PER_ID /
				    IDS_PER_GROUP * IDS_PER_GROUP;
		journal->bytes = calloc(segments.count + 1, layout->segment_bytes);
		if (journal->bytes)
			read_segments(&reading, &segments);
		if (!journal->bytes || reading.failed)
			error = -ENOMEM;
		else if (!journal->count)
			error = -EUCLEAN;
	}
	free(segments.array);
	return error;
}

void journal_free(struct journal *journal)
{
	free(journal->entries);
	free(journal->bytes);
}

bool journal_open(const struct journal *journal, uint32_t index, struct frame *frame)
{
	const struct journal_entry *entry = &journal->entries[index];

	frame_open(frame, journal->bytes + entry->at, entry->size, entry->size, journal->id_limit);
	return entry->size;
}

uint32_t journal_complete_from(const struct journal *journal)
{
	uint32_t index = journal->count;

	while (index && journal->entries[index - 1].complete)
		index--;
	return index < journal->count ? index : NO_ENTRY;
}

const char *journal_point(const struct journal *journal, uint32_t index, char text[POINT_SIZE])
{
	const struct journal_entry *entry = &journal->entries[index];

	snprintf(text, POINT_SIZE, "%u.%u", entry->sequence, entry->offset);
	return text;
}
