/* Storing the index in the log. upkeep.c decides when. */
#include <string.h>

#include "fs/snapshot.h"
#include "wear/invariant.h"

/* Bytes, somewhat more than they usually take. */
#define NODE_ESTIMATE 18U
#define DETAIL_ESTIMATE 48U
#define EXTENT_ESTIMATE 9U
#define SLOT_ESTIMATE 7U

#define NODE_ROW_MAX (ROW_MAX(NODE_FIELDS) + (FS_HOST ? RECORD_ROOM : 0))

struct saving {
	struct fs *fs;
	struct rows rows;
	uint32_t fields[NODE_FIELDS]; /* of the last node */
	uint32_t id;
	uint8_t *at;
	uint32_t chunks;
	uint32_t address; /* of the first */
	int error;
};

/* The room that storing the index takes: lists that a host has still to write, and a bookmark. */
uint32_t snapshot_size(const struct fs *fs)
{
	const struct index *index = fs->index;
	uint32_t slots = least(index->used / fs->layout->usable_bytes * 2, fs->layout->slots);

	return greatest(fs->snapshot.size,
			index->node_count * NODE_ESTIMATE + index->extent_count * EXTENT_ESTIMATE +
				slots * SLOT_ESTIMATE + fs->layout->own_bytes / 2);
}

static void close_chunk(struct saving *saving)
{
	uint32_t address = NO_ADDRESS;

	if (!saving->error)
		saving->error = change_end_rows(saving->fs, saving->at, saving->fs->index->reserve,
						&address);
	if (!saving->chunks++)
		saving->address = frame_at(address);
}

/* Makes sure that `size` more bytes fit in the chunk. */
static void reserve(struct saving *saving, uint32_t size)
{
	struct fs *fs = saving->fs;

	if (saving->at + size <= fs->frame + sizeof(fs->frame))
		return;
	close_chunk(saving);
	wear_expect_long_write(fs->wear);
	saving->at = bytes_put_varint(change_open_rows(fs, SNAPSHOT_TAG, NULL), saving->chunks);
}

static void save_piece(struct saving *saving, const struct piece *piece)
{
	reserve(saving, ROW_MAX(ROW_PIECE_FIELDS));
	saving->at = row_put_piece(&saving->rows, saving->at, piece);
}

/* Spares a host the reading of each node's own record. Returns the size of the frame. */
static uint32_t make_detail(struct fs *fs, const struct node *node, uint8_t *frame)
{
	const struct fs_time *now = &fs->draft->attributes.mtime;
	uint8_t *end;

	if (!node->detail || detail_describe(fs->index, node, fs->draft))
		return 0;
	end = record_encode(record_encode_time(frame + 1, now), fs->draft, now);
	frame[0] = 1; /* in place of its length, which the row gives */
	return (uint32_t)(end - frame);
}

static void save_node(struct saving *saving, struct node *node, bool with_detail)
{
	uint32_t fields[NODE_FIELDS] = {
		[NODE_SIZE] = node->size,
		[NODE_HASH] = node->hash,
		[NODE_CHARGE] = node->charge,
		[NODE_TYPE] = node->type,
		[NODE_PARENT] = node->parent,
		[NODE_STEP] = node->id - saving->id,
		[NODE_TARGET] = node->is_link ? node->target : 0,
		[NODE_XATTR_SIZE] = node->xattr_size,
	};
	struct piece piece;

	reserve(saving, NODE_ROW_MAX);
	row_set_address(&saving->rows, fields, node->address);
	row_set_address(&saving->rows, fields + NODE_TOUCH, node->touch_address);
	if (FS_HOST && with_detail)
		fields[NODE_DETAIL] = make_detail(saving->fs, node, saving->fs->buffer);
	saving->at = row_put(saving->at, ROW_FLAG, fields, saving->fields, NODE_FIELDS);
	if (FS_HOST) {
		memcpy(saving->at, saving->fs->buffer, fields[NODE_DETAIL]);
		saving->at += fields[NODE_DETAIL];
	}
	saving->id = node->id;

	saving->rows.end = 0;
	for (uint32_t at = 0; extent_from(node, at, &piece);) {
		at = piece_end(&piece);
		/* A length of 0 means all the bytes, which the node's row has just given. */
		if (node->single)
			piece.length = 0;
		save_piece(saving, &piece);
	}
}

static void save_usage(struct saving *saving, uint32_t flags)
{
	const struct index *index = saving->fs->index;
	struct piece row = {.kind = ROW_USAGE};

	for (uint32_t slot = 0; slot < index->layout->slots; slot++) {
		row.address = slot * index->layout->segment_bytes;
		row.length = index->usage[slot].live;
		row.offset = index->usage[slot].tail_live;
		saving->rows.end = 0;
		if (row.length)
			save_piece(saving, &row);
	}
	row.address = NO_ADDRESS;
	row.length = index->used;
	row.offset = saving->rows.end = 0;
	row.skip = (uint16_t)(flags | (index->has_cuts ? SNAPSHOT_HAS_CUTS : 0) |
			      (index->can_inflate ? SNAPSHOT_COULD_INFLATE : 0));
	save_piece(saving, &row);
}

static int save_rows(struct saving *saving)
{
	struct fs *fs = saving->fs;
	struct index *index = fs->index;
	bool with_details = !index_is_for_board(index) &&
			    wear_room(fs->wear) >= index->reserve + snapshot_size(fs) +
							   index->node_count * DETAIL_ESTIMATE;
	uint32_t flags = 0;

	saving->at = change_open_rows(fs, SNAPSHOT_TAG, &saving->rows);
	saving->at = bytes_put_varint(bytes_put(saving->at, 0, 1), saving->rows.base);
	for (struct node *node = node_from(index, GROUPS_ID); node && !saving->error;
	     node = node_from(index, node->id + 1)) {
		/* A file that is deleted but open is in the counts, and will be in no mount. */
		if (node->unlinked)
			flags = SNAPSHOT_UNCOUNTED;
		else
			save_node(saving, node, with_details);
	}
	save_usage(saving, flags);
	close_chunk(saving);
	return saving->error;
}

/*
 * Returns 1 if it has stored a snapshot, or 0 if the room ran out; the last one then stands. The
 * bookmark comes last, so a cut at any point leaves the old snapshot or the new.
 */
int snapshot_save(struct fs *fs)
{
	struct saving saving = {.fs = fs};
	struct snapshot *snapshot = &fs->snapshot;
	struct wear_activity activity;
	uint32_t before;
	int error;

	INVARIANT(F4, fs->index->counted && !fs->index->damaged);
	error = index_is_for_board(fs->index) ? 0 : fold_all(fs);
	before = (uint32_t)fs->moved_bytes;
	if (!error)
		error = save_rows(&saving);
	snapshot->size = (uint32_t)fs->moved_bytes - before + (error ? FRAME_HEAD_MAX : 0);
	/* A checkpoint is worth its pages only if a mount is likely to come soon. */
	if (!error)
		error = wear_set_bookmark(fs->wear, saving.address,
					  fs->plan.occasion != OCCASION_WRITE ||
						  fs->plan.activity.may_be_short);
	if (error)
		return error == -ENOSPC ? 0 : error;

	wear_get_activity(fs->wear, &activity);
	snapshot->first = row_sequence_at(fs->wear, saving.address);
	snapshot->last = row_sequence_at(fs->wear, activity.head_slot * fs->layout->segment_bytes);
	snapshot->replayed = 0;
	snapshot->written_at = activity.pages_written;
	return 1;
}
