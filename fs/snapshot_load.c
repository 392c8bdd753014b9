/*
 * Loading a snapshot, which is as untrusted as the rest of the flash. Slots are known by their
 * sequence numbers, since levelling moves them. What was in a slot that has been cleaned since
 * is left out: the tail has it again, or else the index will not add up.
 */
#include <string.h>

#include "fs/snapshot.h"

struct loading {
	struct fs *fs;
	struct reader reader;
	struct node *node;
	uint32_t end; /* of its last extent */
	bool charges_hold;
};

/* The slot that each of the snapshot's has become: a u16, in the idle buffer for changes. */
static uint8_t *slot_entry(const struct loading *loading, uint32_t slot)
{
	return loading->fs->frame + 2 * (size_t)slot;
}

static void load_slots(struct loading *loading)
{
	struct index *index = loading->fs->index;
	uint32_t flags = bytes_get(&loading->reader, 1);
	uint32_t newest = bytes_get_bounded(&loading->reader, UINT32_MAX);

	index->has_cuts = flags & SNAPSHOT_HAS_CUTS;
	loading->charges_hold =
		!index->has_cuts || !(flags & SNAPSHOT_COULD_INFLATE) == !index->can_inflate;
	for (uint32_t slot = 0; slot < index->layout->slots; slot++) {
		uint32_t age = bytes_get_bounded(&loading->reader, newest);

		bytes_put(slot_entry(loading, slot),
			  age ? wear_find_slot(index->wear, newest + 1 - age) : WEAR_NONE, 2);
	}
}

static uint32_t get_address(struct loading *loading)
{
	const struct wear_layout *layout = loading->fs->layout;
	uint32_t code =
		bytes_get_bounded(&loading->reader, 2 * layout->slots * layout->segment_bytes);
	uint32_t address = (code - 1) / 2, slot;

	if (!code)
		return NO_ADDRESS;
	slot = bytes_load(slot_entry(loading, address / layout->segment_bytes), 2);
	if (slot == WEAR_NONE)
		return NO_ADDRESS;
	return slot * layout->segment_bytes + address % layout->segment_bytes +
	       (code % 2 ? 0 : ADDRESS_TAIL);
}

static uint32_t get_mask(struct loading *loading)
{
	const struct index *index = loading->fs->index;
	uint32_t old = bytes_get_bounded(&loading->reader, UINT32_MAX), mask = 0;

	for (uint32_t slot = 0; slot < index->layout->slots; slot++) {
		uint32_t now = bytes_load(slot_entry(loading, slot), 2);

		if ((old & slot_bit(index, slot)) && now != WEAR_NONE)
			mask |= slot_bit(index, now);
	}
	return mask;
}

static bool is_possible(const struct index *index, const struct node *node,
			const struct piece *piece)
{
	uint32_t end = piece->offset < XATTR_OFFSET ? node->size : XATTR_OFFSET + node->xattr_size;

	if (node->id == GROUPS_ID)
		end = index->id_limit / IDS_PER_GROUP;
	if (!piece->length || piece->offset >= end || piece->length > end - piece->offset)
		return false;
	if (piece_is_span(piece))
		return true;
	if (node->id == GROUPS_ID)
		return piece->kind == PIECE_HOLE && piece->length == 1;
	return piece->kind < PIECE_PLAIN ||
	       (piece->length <= FS_EXTENT_SIZE && piece->stored <= FS_EXTENT_SIZE &&
		(piece->kind == PIECE_PLAIN
			 ? piece->skip + piece->length <= FRAME_MAX
			 : piece->stored && piece->skip + piece->length <= FS_EXTENT_SIZE));
}

static int load_extent(struct loading *loading, uint32_t kind)
{
	struct index *index = loading->fs->index;
	struct reader *reader = &loading->reader;
	struct piece piece = {.kind = kind & 7};
	int error;

	piece.offset = loading->end + bytes_get_bounded(reader, UINT32_MAX - loading->end);
	piece.length = bytes_get_bounded(reader, UINT32_MAX);
	piece.address = kind == PIECE_VAGUE ? get_mask(loading) : get_address(loading);
	piece.skip = (uint16_t)bytes_get_bounded(reader, UINT16_MAX);
	piece.stored = bytes_get_bounded(reader, STORED_MAX) & STORED_MAX;
	if (reader->failed || !is_possible(index, loading->node, &piece))
		return -EBADMSG;
	loading->end = piece_end(&piece);
	if (kind != PIECE_VAGUE && piece.address == NO_ADDRESS)
		return 0;
	if (kind == PIECE_COUNTED || kind == PIECE_SINGLE) {
		piece.address = frame_at(piece.address);
		piece.kind = loading->charges_hold ? kind & 7 : PIECE_SINGLE;
	}
	error = stock_spares(index, true);
	return error ? error : piece_put(index, loading->node, &piece);
}

static int load_node(struct loading *loading)
{
	struct fs *fs = loading->fs;
	const uint8_t *start = loading->reader.at;
	struct record *record = &fs->draft;
	uint32_t size = bytes_get_bounded(&loading->reader, RECORD_ROOM);
	struct frame frame;
	int error;

	bytes_skip(&loading->reader, size);
	size = (uint32_t)(loading->reader.at - start);
	frame_open(&frame, start, size, size, fs->index->id_limit);
	if (loading->reader.failed || frame_next(&frame, record) <= 0 || record->unlinked ||
	    (record->type != RECORD_INODE && record->type != RECORD_LINK) ||
	    record->id <= loading->node->id)
		return -EBADMSG;
	error = apply_node(fs->index, record, get_address(loading), false);
	if (error)
		return error;
	loading->node = node_find(fs->index, record->id);
	loading->end = 0;
	apply_touch(fs->index, loading->node, &record->attributes.mtime, get_address(loading));
	if (loading->node->detail)
		loading->node->detail->attributes.ctime = record->attributes.ctime;
	return 0;
}

/* Returns 1 if the snapshot ends in this chunk. */
static int load_chunk(struct loading *loading, uint32_t number)
{
	struct reader *reader = &loading->reader;
	int error = 0;

	if (bytes_get_varint(reader) != number)
		return -EBADMSG;
	if (!number)
		load_slots(loading);
	while (!error && !reader->failed && reader->at < reader->end) {
		uint32_t kind = bytes_get(reader, 1);

		if (kind >= ITEM_END)
			return kind == ITEM_END ? 1 : -EBADMSG;
		error = kind == ITEM_NODE ? load_node(loading) : load_extent(loading, kind);
	}
	return reader->failed ? -EBADMSG : error;
}

/* Starts at the bookmark, and leaves the scan where the tail begins. -EBADMSG if it is no good. */
int snapshot_load(struct fs *fs, struct scan *scan)
{
	struct loading loading = {.fs = fs, .node = &fs->index->groups};
	const struct frame *frame = &scan->frame;
	int result = 0;

	for (uint32_t number = 0; !result;) {
		struct record *record = &fs->draft;

		result = scan_next_in_log(scan);
		if (result != SCAN_FRAME || scan->lost_to)
			return result < 0 ? result : -EBADMSG;
		result = scan_record(scan, record);
		if (result <= 0 || record->type != RECORD_FOREIGN || frame->known != frame->size)
			return result < 0 ? result : -EBADMSG;
		loading.reader = (struct reader){
			frame->start + record->payload_at,
			frame->start + record->payload_at + record->payload_size, false};
		/* The wear layer's notes may come between the chunks. */
		result = record->id == SNAPSHOT_TAG ? load_chunk(&loading, number++) : 0;
	}
	return result < 0 ? result : 0;
}
