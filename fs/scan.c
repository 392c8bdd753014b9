/*
 * Finding the frames of a slot. Each page says how many of its bytes continue an
 * earlier frame. That gives a way back in after a lost page, and it shows up a
 * frame that a cut left unfinished: the next page does not carry its rest.
 */
#include <string.h>

#include "fs/state.h"

/* Where the bytes that lie `at` from the start of the scan's slot are. */
struct spot {
	uint32_t slot, index, offset;
};

/* Returns as wear_get_page() does; -ENODATA too if the stream no longer goes there. */
static int visit(struct fs *fs, const struct scan *scan, uint32_t at, struct spot *spot,
		 struct wear_page *page)
{
	const struct wear_layout *layout = fs->layout;

	spot->slot = scan->slot;
	if (at >= layout->segment_bytes) {
		struct wear_slot info;

		wear_get_slot(fs->wear, scan->slot, &info);
		spot->slot = info.after;
		at -= layout->usable_bytes;
	}
	if (spot->slot == WEAR_NONE || at >= layout->segment_bytes)
		return -ENODATA;
	spot->index = at / layout->page_bytes;
	spot->offset = at % layout->page_bytes;
	return wear_get_page(fs->wear, spot->slot, spot->index, page);
}

static int read_size(struct fs *fs, struct scan *scan)
{
	struct reader reader = {fs->scanned, fs->scanned + FRAME_PREFIX_MAX, false};
	int error = wear_read(fs->wear, scan->address, 0, fs->scanned, FRAME_PREFIX_MAX);

	if (error)
		return error;
	scan->size = (uint32_t)bytes_get_varint(&reader);
	scan->size += (uint32_t)(reader.at - fs->scanned);
	return 0;
}

/*
 * Walks the frame at scan->at. Returns 1 if it is complete, though pages of it may
 * be lost, and moves on: past it if its last page vouches that those held nothing
 * else, and otherwise to the first of them.
 */
static int walk(struct fs *fs, struct scan *scan)
{
	int error = read_size(fs, scan);

	scan->known = scan->lost_from = scan->lost_to = 0;
	for (uint32_t done = 0, part; !error && done < scan->size; done += part) {
		struct wear_page page;
		struct spot spot;

		error = visit(fs, scan, scan->at + done, &spot, &page);
		if (error && error != -EUCLEAN)
			break;
		part = least(scan->size - done, fs->layout->page_bytes - spot.offset);
		if (error) {
			if (!scan->lost_to) {
				scan->lost_from = done;
				scan->page = wear_first_page(fs->wear, spot.slot) + spot.index;
			}
			scan->lost_to = done + part;
			wear_distrust(fs->wear, spot.slot);
			error = 0;
		} else if (done && page.carry != part) {
			return 0;
		} else if (scan->known == done) {
			scan->known = least(done + part, FRAME_HEAD_MAX);
			memcpy(fs->scanned + done, page.bytes + spot.offset, scan->known - done);
		}
	}
	if (error)
		return error == -ENODATA || error == -EUCLEAN ? 0 : error;
	scan->at += scan->lost_to == scan->size ? scan->lost_from : scan->size;
	return 1;
}

static int classify_loss(struct fs *fs, struct scan *scan, const struct spot *lost)
{
	struct wear_page page;
	struct spot spot;
	int error = visit(fs, scan, scan->at, &spot, &page);

	scan->page = wear_first_page(fs->wear, lost->slot) + lost->index;
	wear_distrust(fs->wear, lost->slot);
	if (error && error != -EUCLEAN && error != -ENODATA)
		return error;
	return !error && page.follows_own ? SCAN_SPARE_PAGE : SCAN_LOST_PAGE;
}

int scan_next(struct fs *fs, struct scan *scan)
{
	uint32_t page_bytes = fs->layout->page_bytes;

	while (scan->at < fs->layout->segment_bytes) {
		struct wear_page page;
		struct spot spot;
		int result = visit(fs, scan, scan->at, &spot, &page);
		uint32_t next_page = scan->at - scan->at % page_bytes + page_bytes;

		if (result == -EUCLEAN) {
			scan->at = next_page;
			return classify_loss(fs, scan, &spot);
		}
		if (result)
			return result == -ENODATA ? SCAN_END : result;
		if (spot.offset == 0) {
			spot.offset = page.start + page.carry;
			scan->at += spot.offset;
		}
		if (spot.offset < page_bytes && page.bytes[spot.offset]) {
			scan->address = scan->slot * fs->layout->segment_bytes + scan->at;
			result = walk(fs, scan);
			if (result)
				return result < 0 ? result : SCAN_FRAME;
		}
		scan->at = next_page;
	}
	return SCAN_END;
}
