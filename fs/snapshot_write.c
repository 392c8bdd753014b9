/* Storing the index in the log, when what that saves the next mount is worth the pages. */
#include "fs/snapshot.h"

/* How long the tail may grow, as a multiple of the snapshot's size. */
#define TAIL_AT_REST 2U
#define TAIL_ON_A_BOARD 24U
#define TAIL_ON_A_HOST 256U
#define LEAST_TAIL_PAGES 12U

#define EXTENT_ESTIMATE 9U
#define ITEM_MAX (RECORD_ROOM + 16U)

/* The tag, and a size that always takes two bytes. */
#define CHUNK_HEAD_SIZE 3U

struct saving {
	struct fs *fs;
	uint32_t address; /* of the first chunk */
	uint32_t chunks;
	uint32_t end; /* of the node's last extent */
	int error;
};

static uint8_t *put_padded_size(uint8_t *at, size_t size)
{
	return bytes_put(at, (uint32_t)(size & 0x7f) | 0x80 | (uint32_t)(size >> 7) << 8, 2);
}

static void open_chunk(struct saving *saving)
{
	struct change *change = &saving->fs->change;

	change_open(saving->fs, CHANGE_ORDINARY, NULL);
	change->at = bytes_put_varint(change->at + CHUNK_HEAD_SIZE, saving->chunks++);
}

static void close_chunk(struct saving *saving)
{
	static const struct payload none;
	struct fs *fs = saving->fs;
	uint8_t *start = fs->frame + FRAME_PREFIX_MAX;
	uint32_t address;

	*start = SNAPSHOT_TAG;
	put_padded_size(start + 1, (size_t)(fs->change.at - start) - CHUNK_HEAD_SIZE);
	if (!saving->error && wear_room(fs->wear) < space_least_reserve(fs->index) + FRAME_HEAD_MAX)
		saving->error = -ENOSPC;
	if (!saving->error)
		saving->error = change_log(fs, &none, &address);
	if (!saving->error && saving->chunks == 1)
		saving->address = address;
}

/* Returns where an item of up to `size` bytes goes. */
static uint8_t *begin_item(struct saving *saving, uint32_t kind, uint32_t size)
{
	struct fs *fs = saving->fs;

	if (fs->change.at + size > fs->frame + FRAME_HEAD_MAX) {
		close_chunk(saving);
		open_chunk(saving);
	}
	return bytes_put(fs->change.at, kind, 1);
}

/* Gives the sequence number of each slot in use, counting back from the newest. */
static void save_slots(struct saving *saving)
{
	struct fs *fs = saving->fs;
	uint8_t *at = fs->change.at;
	struct wear_slot info;

	*at++ = (uint8_t)((fs->index->has_cuts ? SNAPSHOT_HAS_CUTS : 0) |
			  (fs->index->can_inflate ? SNAPSHOT_COULD_INFLATE : 0));
	wear_get_slot(fs->wear, 0, &info);
	at = bytes_put_varint(at, info.sequence + info.age);
	for (uint32_t slot = 0; slot < fs->layout->slots; slot++) {
		wear_get_slot(fs->wear, slot, &info);
		at = bytes_put_varint(at, info.used ? info.age + 1 : 0);
	}
	fs->change.at = at;
}

/* NO_ADDRESS becomes 0, and the tail flag the lowest bit. */
static uint8_t *put_address(uint8_t *at, uint32_t address)
{
	return bytes_put_varint(at, (uint32_t)((address << 1 | address >> 31) + 1));
}

static void save_extent(struct saving *saving, const struct piece *piece)
{
	uint8_t *at = begin_item(saving, piece->kind, 24);

	at = bytes_put_varint(at, piece->offset - saving->end);
	at = bytes_put_varint(at, piece->length);
	at = piece->kind == PIECE_VAGUE ? bytes_put_varint(at, piece->address)
					: put_address(at, piece->address);
	at = bytes_put_varint(at, piece->skip);
	saving->fs->change.at = bytes_put_varint(at, piece->stored);
	saving->end = piece_end(piece);
}

/* Whatever lies together in one slot is folded, but for the piece that an append may take along. */
static void save_extents(struct saving *saving, struct node *node)
{
	struct index *index = saving->fs->index;
	struct piece last = {.length = 0}, piece;

	saving->end = 0;
	for (uint32_t at = 0; !saving->error && extent_from(node, at, &piece);
	     at = piece_end(&piece)) {
		struct piece span;
		/* Counting it now spares each mount a scan. */
		int result =
			piece.kind == PIECE_SINGLE ? piece_review(index, node, &piece, false) : 0;

		if (result < 0)
			saving->error = result;
		span = last.length ? fold_pieces(index, node->id, &last, &piece) : piece;
		if (last.length && (span.kind != PIECE_COUNTED || piece_end(&piece) == node->size ||
				    piece.offset == XATTR_OFFSET)) {
			save_extent(saving, &last);
			span = piece;
		}
		last = span;
	}
	if (last.length)
		save_extent(saving, &last);
}

/* A node is saved as the frame that would state it, and the addresses of those that do. */
static void save_node(struct saving *saving, const struct node *node)
{
	struct record *record = &saving->fs->draft;
	uint8_t *start = begin_item(saving, ITEM_NODE, ITEM_MAX), *at = start + 2;

	if (!saving->error)
		saving->error = detail_describe(saving->fs->index, node, record);
	if (saving->error)
		return;
	at = record_encode_time(at, &record->attributes.mtime);
	at = record_encode(at, record, &record->attributes.mtime);
	put_padded_size(start, (size_t)(at - start) - 2);
	saving->fs->change.at = put_address(put_address(at, node->address), node->touch_address);
}

static int save(struct fs *fs)
{
	struct saving saving = {.fs = fs};
	struct wear_slot info;

	open_chunk(&saving);
	save_slots(&saving);
	for (struct node *node = node_from(fs->index, GROUPS_ID); node && !saving.error;
	     node = node_from(fs->index, node->id + 1)) {
		if (node->unlinked)
			continue;
		if (node->id != GROUPS_ID)
			save_node(&saving, node);
		save_extents(&saving, node);
	}
	fs->change.at = begin_item(&saving, ITEM_END, 1);
	close_chunk(&saving);
	if (saving.error)
		return saving.error;

	wear_get_slot(fs->wear, slot_at(fs->index, saving.address), &info);
	fs->snapshot.first = info.sequence;
	fs->snapshot.last = info.sequence + info.age;
	return wear_set_bookmark(fs->wear, saving.address);
}

/* The pages that a snapshot and the checkpoint after it will take, roughly. */
static uint32_t estimate(const struct fs *fs)
{
	const struct index *index = fs->index;
	const struct wear_layout *layout = fs->layout;
	uint32_t extents = least(index->extent_count,
				 index->node_count + 2 * (index->used / layout->usable_bytes));
	uint32_t size = index->node_charges * 3 / 4 + extents * EXTENT_ESTIMATE + layout->slots +
			layout->own_bytes / 2;

	return greatest(size / layout->page_bytes, fs->snapshot.pages);
}

static bool is_worth_it(const struct fs *fs, enum snapshot_occasion occasion,
			const struct wear_activity *activity, uint32_t pages)
{
	const struct snapshot *snapshot = &fs->snapshot;
	uint32_t tail = snapshot->replayed + activity->pages_written - snapshot->written_at;
	uint32_t at_rest = LEAST_TAIL_PAGES + TAIL_AT_REST * pages;

	/* A mount that is cut before it ends one would only waste the little time that it has. */
	if (activity->expects_cut || !activity->has_written)
		return false;
	if (occasion == SNAPSHOT_STOPPING && !snapshot->first)
		tail = greatest(tail, fs->index->used / fs->layout->page_bytes);
	if (occasion >= SNAPSHOT_IDLE)
		return tail >= at_rest;
	if (occasion == SNAPSHOT_SYNCED && snapshot->replayed >= at_rest && !fs->layout->was_cut)
		return true;
	return tail >= pages * (index_is_frugal(fs->index) ? TAIL_ON_A_BOARD : TAIL_ON_A_HOST);
}

/* The room that a snapshot needs beyond the least reserve, or 0 if none is due. */
static uint32_t room_if_due(const struct fs *fs, enum snapshot_occasion occasion)
{
	const struct wear_layout *layout = fs->layout;
	uint32_t pages = estimate(fs), room = FRAME_HEAD_MAX + pages * layout->page_bytes;
	uint32_t spare = less(space_reclaimable(fs->index),
			      space_least_reserve(fs->index) + room + layout->usable_bytes / 4);
	struct wear_activity activity;

	wear_get_activity(fs->wear, &activity);
	if (fs_is_frozen(fs) || !is_worth_it(fs, occasion, &activity, pages))
		return 0;
	/* Its slot is lost to the cleaner, which a busy host can afford only with much to spare. */
	if (occasion < SNAPSHOT_IDLE && !index_is_frugal(fs->index))
		return spare >= space_capacity(fs->index) / 4 ? room : 0;
	if (spare >= layout->usable_bytes * 3)
		return room;
	/* The cleaner of a nearly full volume soon throws it away, so it only ends much work. */
	if (occasion != SNAPSHOT_STOPPING || activity.pages_written < TAIL_ON_A_BOARD * pages)
		return 0;
	return spare ? room : 0;
}

static int save_if_room(struct fs *fs, uint32_t room)
{
	struct wear_activity activity;
	uint32_t before;
	int error;

	if (!room || fs_is_frozen(fs) ||
	    wear_room(fs->wear) < space_least_reserve(fs->index) + room)
		return 0;
	wear_get_activity(fs->wear, &activity);
	before = activity.pages_written;
	error = save(fs);
	wear_get_activity(fs->wear, &activity);
	fs->snapshot.pages = activity.pages_written - before;
	fs->snapshot.replayed = 0;
	fs->snapshot.written_at = activity.pages_written;
	/* It also counts as the cleaner's step, so that one call does not wait for both. */
	fs->cleaner.rested_at = activity.pages_written + 1;
	if (error && (error == -ENOSPC || (fs->index->damaged && !change_failure(fs))))
		return 0;
	return error ? error : 1;
}

/* Call it with nothing pending. Returns 1 if it wrote a snapshot. */
int snapshot_consider(struct fs *fs, enum snapshot_occasion occasion)
{
	return save_if_room(fs, room_if_due(fs, occasion));
}

/* The same, when nobody is waiting, so that the cleaner may make room for it. */
int snapshot_consider_at_rest(struct fs *fs, enum snapshot_occasion occasion)
{
	uint32_t room = room_if_due(fs, occasion);
	int error = room ? cleaner_make_least_room(fs, room) : 0;

	if (error)
		return error == -ENOSPC ? 0 : error;
	return save_if_room(fs, room);
}
