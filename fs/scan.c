/*
 * Each page says how many of its bytes continue an earlier frame. That gives a way back in
 * after a lost page, and it shows up a frame that a cut left unfinished: the next page does
 * not carry its rest.
 */
#include "fs/scan.h"

#include <string.h>

#include "wear/page.h"

NOT_INLINED void scan_open(struct scan *scan, struct wear *wear, uint32_t id_limit, uint8_t *buffer,
			   uint32_t room)
{
	*scan = (struct scan){.wear = wear, .layout = wear_layout(wear), .room = room};
	scan->buffer = buffer;
	scan->frame.id_limit = id_limit;
}

/*
 * Visits the page that holds the byte `at` from the start of the scan's slot. Returns as
 * wear_get_page() does; -ENODATA too if the stream no longer goes there.
 */
static int visit(struct scan *scan, uint32_t at)
{
	const struct wear_layout *layout = scan->layout;
	uint32_t slot = scan->slot;

	if (at >= layout->segment_bytes) {
		struct wear_slot info;

		wear_get_slot(scan->wear, slot, &info);
		slot = info.after;
		at -= layout->usable_bytes;
	}
	if (slot == WEAR_NONE || at >= layout->segment_bytes)
		return -ENODATA;
	scan->visited_slot = slot;
	scan->visited_index = at / layout->page_bytes;
	scan->offset = at % layout->page_bytes;
	return wear_get_page(scan->wear, scan->visited_slot, scan->visited_index, &scan->visited);
}

int scan_frame_size(struct wear *wear, uint32_t address)
{
	uint8_t length[FRAME_PREFIX_MAX];
	int error = wear_read(wear, address, 0, length, sizeof(length));

	if (error)
		return error;
	return length[0] < 0x80 ? 1 + length[0]
				: 2 + (length[0] & 0x7f) + ((length[1] & 0x7f) << 7);
}

/* Learns the size of the frame at scan->at, and opens it with nothing in the buffer. */
static int open_frame(struct scan *scan)
{
	uint32_t segment_bytes = scan->layout->segment_bytes;
	int size;

	scan->address = scan->slot * segment_bytes + scan->at;
	scan->lost_from = scan->lost_to = 0;
	size = scan_frame_size(scan->wear, scan->address);
	if (size < 0)
		return size;
	frame_open(&scan->frame, scan->buffer, 0, (uint32_t)size, scan->frame.id_limit);
	if (scan->at + (uint32_t)size > segment_bytes)
		scan->address |= ADDRESS_TAIL;
	return 0;
}

/* Adds bytes of the visited page to the buffer, if they come next. `done` is their place in the
 * frame. */
static void buffer_bytes(struct scan *scan, uint32_t done, uint32_t size)
{
	struct frame *frame = &scan->frame;

	if (frame->base + frame->known != done || done >= FRAME_HEAD_MAX)
		return;
	size = least(least(size, scan->room - frame->known), FRAME_HEAD_MAX - done);
	memcpy(scan->buffer + frame->known, scan->visited.bytes + scan->offset, size);
	frame->known += size;
}

/* Fills the buffer from `base` in the frame, as far as pages can be read. */
static int fill_buffer(struct scan *scan, uint32_t base)
{
	struct frame *frame = &scan->frame;
	uint32_t start = frame_at(scan->address) % scan->layout->segment_bytes;
	uint32_t end = least(frame->size, base + scan->room);

	frame->base = base;
	frame->known = 0;
	for (uint32_t done = base, part; done < end; done += part) {
		int error = visit(scan, start + done);

		if (error)
			return error == -EUCLEAN || error == -ENODATA ? 0 : error;
		part = least(end - done, scan->layout->page_bytes - scan->offset);
		buffer_bytes(scan, done, part);
	}
	return 0;
}

int scan_visit(struct scan *scan, uint32_t address)
{
	int error;

	scan->slot = address / scan->layout->segment_bytes;
	scan->at = address % scan->layout->segment_bytes;
	error = open_frame(scan);
	return error ? error : fill_buffer(scan, 0);
}

int scan_record(struct scan *scan, struct record *record)
{
	struct frame *frame = &scan->frame;
	uint32_t start = frame->next;
	int result = frame_next(frame, record);

	/* The record may only have run off the end of the buffer. */
	if (result >= 0 || start <= frame->base + FRAME_PREFIX_MAX)
		return result;
	frame->next = start;
	result = fill_buffer(scan, start);
	return result ? result : frame_next(frame, record);
}

/* The visited page is lost. */
static void blame_page(struct scan *scan)
{
	if (FS_HOST && !scan->lost_to)
		scan->page = wear_first_page(scan->wear, scan->visited_slot) + scan->visited_index;
	wear_distrust(scan->wear, scan->visited_slot, true);
}

/*
 * Walks the frame at scan->at. Returns SCAN_FRAME if it is complete, though pages of it may
 * be lost, and moves on: past it if its last page vouches that those held nothing
 * else, and otherwise to the first of them.
 */
static int walk_frame(struct scan *scan)
{
	int error = open_frame(scan);
	uint32_t size = scan->frame.size;

	for (uint32_t done = 0, part; !error && done < size; done += part) {
		error = visit(scan, scan->at + done);
		if (error && error != -EUCLEAN)
			break;
		part = least(size - done, scan->layout->page_bytes - scan->offset);
		if (error) {
			blame_page(scan);
			if (!scan->lost_to)
				scan->lost_from = done;
			scan->lost_to = done + part;
			error = 0;
		} else if (done && scan->visited.carry != part) {
			return 0;
		} else {
			buffer_bytes(scan, done, part);
		}
	}
	if (error)
		return error == -ENODATA || error == -EUCLEAN ? 0 : error;
	scan->at += scan->lost_to == size ? scan->lost_from : size;
	return SCAN_FRAME;
}

/* The page after a lost one, which is at scan->at, says whether that held any of the stream. */
static int classify_loss(struct scan *scan)
{
	int error;

	scan->lost_to = 0;
	blame_page(scan);
	error = visit(scan, scan->at);
	if (!error)
		return scan->visited.head & PAGE_AFTER_OWN ? SCAN_SPARE_PAGE : SCAN_LOST_PAGE;
	return error == -EUCLEAN || error == -ENODATA ? SCAN_LOST_PAGE : error;
}

int scan_next(struct scan *scan)
{
	const struct wear_page *page = &scan->visited;
	uint32_t page_bytes = scan->layout->page_bytes;

	while (scan->at < scan->layout->segment_bytes) {
		int result = visit(scan, scan->at);
		uint32_t offset = scan->offset, next_page = scan->at - offset + page_bytes;

		if (result == -EUCLEAN) {
			scan->at = next_page;
			return classify_loss(scan);
		}
		if (result)
			return result == -ENODATA ? SCAN_END : result;
		if (offset == 0) {
			offset = page->start + page->carry;
			scan->at += offset;
		}
		if (offset < page->end && page->bytes[offset] && (result = walk_frame(scan)))
			return result;
		scan->at = next_page;
	}
	return SCAN_END;
}

/* A scan that has come to the end of its slot goes on here in the next. */
static uint32_t offset_in_next(const struct scan *scan)
{
	return scan->at > scan->layout->segment_bytes ? scan->at - scan->layout->usable_bytes : 0;
}

int scan_find_start(struct scan *scan, uint32_t slot)
{
	struct wear_slot info;
	int result = 0;

	wear_get_slot(scan->wear, slot, &info);
	scan->slot = info.before;
	scan->at = 0;
	while (scan->slot != WEAR_NONE && (result = scan_next(scan)) > 0)
		continue;
	return result ? result : (int)offset_in_next(scan);
}

int scan_next_in_log(struct scan *scan)
{
	const struct wear_layout *layout = scan->layout;
	int result = SCAN_END;

	while (scan->slot != WEAR_NONE) {
		uint32_t page = scan->at / layout->page_bytes;

		result = scan_next(scan);
		scan->pages += scan->at / layout->page_bytes - page;
		if (result != SCAN_END)
			break;
		scan->at = offset_in_next(scan);
		scan->slot = wear_next_slot(scan->wear, scan->slot);
	}
	return result;
}
