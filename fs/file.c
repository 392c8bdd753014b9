/* File data. Writes collect in one pending extent, so that small ones deflate together. */
#include <string.h>

#include "fs/state.h"

#define MAX_TRANSFER 0x40000000U /* so that the count fits the result */

static int find_file(struct fs *fs, uint32_t ino, struct node **node)
{
	*node = node_inode(fs->index, ino);
	if (!*node)
		return -ENOENT;
	/* Firmware opens nothing else. */
	if (!FS_HOST || node_type(*node) == FS_TYPE_REGULAR)
		return 0;
	return node_type(*node) == FS_TYPE_DIRECTORY ? -EISDIR : -EINVAL;
}

/* What the pending extent would take at this length, if it did not deflate. */
static int growth_of(struct fs *fs, struct node *node, uint32_t length, uint32_t split,
		     int32_t *growth)
{
	struct piece piece = {.offset = fs->pending.offset, .kind = PIECE_HOLE};

	if (piece.offset > node->size)
		*growth += (int32_t)space_charge_of(fs->index, node->id, &piece);
	piece.kind = PIECE_PLAIN;
	piece.offset += split;
	if (split)
		*growth += (int32_t)space_charge_of(fs->index, node->id, &piece);
	piece.offset -= split;
	piece.length = length;
	return piece_growth(fs->index, node, &piece, growth);
}

static int start_pending(struct fs *fs, uint32_t offset)
{
	int error = pending_flush(fs, false);

	/* Cleaning now, not later, finds out whether the volume can still take anything. */
	if (!error)
		error = upkeep_make_room(fs, OCCASION_WRITE, 0);
	if (!error)
		error = change_refusal(fs);
	if (error)
		return error;
	fs->pending.offset = offset;
	fs->pending.length = fs->pending.split = 0;
	return 0;
}

/* Accepts up to an extent. Only a `divisible` piece may be cut in two by a loss of power. */
static int accept_bytes(struct fs *fs, struct node *node, uint32_t offset, const uint8_t *data,
			uint32_t size, bool divisible)
{
	struct pending *pending = &fs->pending;
	uint32_t middle = offset - offset % FS_EXTENT_SIZE + PLAIN_SIZE, split;
	int32_t growth = 0;
	int error = 0;

	if (pending->node != node || pending->offset + pending->length != offset ||
	    pending->length + size > pending->room)
		error = start_pending(fs, offset);
	split = pending->split;
	if (divisible && middle > offset && middle < offset + size)
		split = middle - pending->offset;
	if (!error)
		error = growth_of(fs, node, pending->length + size, split, &growth);
	if (!error && !change_is_admitted(fs, room_taken(fs), growth))
		error = -ENOSPC;
	if (error)
		return error;

	memcpy(pending->data + pending->length, data, size);
	pending->node = node;
	pending->length += size;
	pending->split = split;
	pending->growth = growth > 0 ? (uint32_t)growth : 0;
	wear_count_user_bytes(fs->wear, size);
	return 0;
}

int fs_write(struct fs *fs, uint32_t ino, uint64_t offset, const void *data, size_t size)
{
	struct fs_time now = change_clock(fs);
	uint32_t done = 0, total;
	struct node *node;
	int error = find_file(fs, ino, &node);

	if (!error)
		error = change_refusal(fs);
	if (error || !size)
		return error;
	if (offset >= FS_SIZE_MAX)
		return -EFBIG;
	total = least(size < MAX_TRANSFER ? (uint32_t)size : MAX_TRANSFER,
		      FS_SIZE_MAX - (uint32_t)offset);

	while (done < total) {
		uint32_t at = (uint32_t)offset + done, part = total - done;
		bool large = total > PLAIN_SIZE;

		if (large)
			part = least(part, fs->pending.room - at % fs->pending.room);
		error = accept_bytes(fs, node, at, (const uint8_t *)data + done, part, large);
		if (error)
			break;
		fs->pending.time = now;
		if (fs->pending.offset + fs->pending.split >= at)
			fs->pending.split_time = now;
		done += part;
	}
	return done ? (int)done : error;
}

/* The index does not know of pending bytes, so they must be logged before the node is read. */
static int flush_if_pending(struct fs *fs, const struct node *node)
{
	return fs->pending.node == node ? pending_flush(fs, false) : 0;
}

int fs_read(struct fs *fs, uint32_t ino, uint64_t offset, void *data, size_t size)
{
	struct node *node;
	uint32_t count;
	int error = find_file(fs, ino, &node);

	if (!error || (FS_HOST && node && node_type(node) == FS_TYPE_SYMLINK))
		error = flush_if_pending(fs, node);
	if (error || offset >= node->size)
		return error;
	count = least(size < MAX_TRANSFER ? (uint32_t)size : MAX_TRANSFER,
		      node->size - (uint32_t)offset);
	error = content_read(fs, node, (uint32_t)offset, data, count);
	if (error)
		return error == -EBADMSG ? -EIO : error;
	return (int)count;
}

int fs_zero(struct fs *fs, uint32_t ino, uint64_t offset, uint64_t length, bool grow)
{
	struct record *record = fs->draft;
	struct node *node;
	uint32_t end;
	int error = find_file(fs, ino, &node);

	if (!error)
		error = pending_begin_change(fs, 0);
	if (error || !length)
		return error;
	end = grow ? FS_SIZE_MAX : node->size;
	if (offset < end && length <= end - offset)
		end = (uint32_t)(offset + length);
	else if (grow || offset >= end)
		return grow ? -EFBIG : 0;
	record_init(record, RECORD_HOLE, ino);
	record->touches = true;
	record->offset = least((uint32_t)offset, node->size);
	record->length = end - record->offset;
	change_add(fs, record);
	return change_end(fs, NULL, 0);
}

int64_t fs_seek(struct fs *fs, uint32_t ino, uint64_t offset, bool hole)
{
	struct piece piece;
	struct node *node;
	int error = find_file(fs, ino, &node);

	if (!error)
		error = flush_if_pending(fs, node);
	if (error)
		return error;
	if (offset >= node->size)
		return -ENXIO;
	for (uint32_t at = (uint32_t)offset; at < node->size; at = piece_end(&piece)) {
		int result = piece_find(fs->index, node, at, &piece);

		if (result <= 0)
			return result ? result : -EIO;
		if ((piece.kind == PIECE_HOLE) == hole)
			return at;
	}
	return hole ? (int64_t)node->size : -ENXIO;
}
