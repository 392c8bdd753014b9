/*
 * File data. Writes collect in one pending extent, so that small ones deflate
 * together. It goes to the log before any other change does, which keeps the order.
 */
#include <string.h>

#include "fs/state.h"

/* A hole, two halves, and the far end of an extent that they land in. */
#define EXTENTS_PER_FLUSH 4U

#define MAX_TRANSFER 0x40000000U /* so that the count fits the result */

static int find_file(struct fs *fs, uint32_t ino, struct node **node)
{
	*node = node_inode(fs, ino);
	if (!*node)
		return -ENOENT;
	if (node_type(*node) == FS_TYPE_REGULAR)
		return 0;
	return node_type(*node) == FS_TYPE_DIRECTORY ? -EISDIR : -EINVAL;
}

/* What the pending extent would take at these bounds, if it did not deflate. */
static int32_t growth_of(struct fs *fs, struct node *node, uint32_t offset, uint32_t length,
			 uint32_t split)
{
	struct extent extent = {.offset = offset, .length = length};
	int32_t growth = 0;

	if (offset > node->attributes.size)
		growth += (int32_t)extent_charge(fs, node->id, &extent);
	extent.kind = RECORD_PLAIN - RECORD_HOLE;
	growth += extent_growth(fs, node, &extent);
	extent.offset += split;
	extent.length = 0;
	return growth + (split ? (int32_t)extent_charge(fs, node->id, &extent) : 0);
}

static int start_pending(struct fs *fs, uint32_t offset)
{
	int error = pending_flush(fs, false);

	/* Cleaning now, not later, finds out whether the volume can still take anything. */
	if (!error)
		error = cleaner_make_room(fs, 0);
	if (!error)
		error = change_refusal(fs);
	for (uint32_t i = 0; i < EXTENTS_PER_FLUSH && !error; i++)
		error = stock_add(fs, sizeof(struct extent));
	if (error)
		return error;
	fs->pending.offset = offset;
	fs->pending.length = fs->pending.split = 0;
	return 0;
}

/* Accepts up to an extent. Only a `divisible` piece may be cut in two by a loss of power. */
static int accept(struct fs *fs, struct node *node, uint32_t offset, const uint8_t *data,
		  uint32_t size, bool divisible)
{
	struct pending *pending = &fs->pending;
	uint32_t middle = offset - offset % FS_EXTENT_SIZE + PLAIN_SIZE, split;
	int32_t growth = 0;
	int error = 0;

	if (pending->node != node || pending->offset + pending->length != offset ||
	    pending->length + size > FS_EXTENT_SIZE)
		error = start_pending(fs, offset);
	split = pending->split;
	if (divisible && middle > offset && middle < offset + size)
		split = middle - pending->offset;
	if (!error)
		growth = growth_of(fs, node, pending->offset, pending->length + size, split);
	if (!error && !space_admits(fs, growth))
		error = -ENOSPC;
	if (error) {
		if (!pending->node)
			stock_clear(fs);
		return error;
	}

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
			part = least(part, FS_EXTENT_SIZE - at % FS_EXTENT_SIZE);
		error = accept(fs, node, at, (const uint8_t *)data + done, part, large);
		if (error)
			break;
		fs->pending.time = now;
		if (fs->pending.offset + fs->pending.split >= at)
			fs->pending.split_time = now;
		done += part;
	}
	return done ? (int)done : error;
}

/* Makes the index tell all there is of the node. */
static int settle(struct fs *fs, const struct node *node)
{
	return fs->pending.node == node ? pending_flush(fs, false) : 0;
}

int fs_read(struct fs *fs, uint32_t ino, uint64_t offset, void *data, size_t size)
{
	struct node *node;
	uint32_t count;
	int error = find_file(fs, ino, &node);

	if (!error || (node && node_type(node) == FS_TYPE_SYMLINK))
		error = settle(fs, node);
	if (error || offset >= node->attributes.size)
		return error;
	count = least(size < MAX_TRANSFER ? (uint32_t)size : MAX_TRANSFER,
		      node->attributes.size - (uint32_t)offset);
	error = content_read(fs, node, (uint32_t)offset, data, count);
	if (error)
		return error == -EBADMSG ? -EIO : error;
	return (int)count;
}

int fs_zero(struct fs *fs, uint32_t ino, uint64_t offset, uint64_t length, bool grow)
{
	struct record record = {.type = RECORD_HOLE, .id = ino, .touches = true};
	struct node *node;
	uint32_t end;
	int error = find_file(fs, ino, &node);

	if (!error)
		error = pending_begin_change(fs, 0);
	if (error || !length)
		return error;
	end = grow ? FS_SIZE_MAX : node->attributes.size;
	if (offset < end && length <= end - offset)
		end = (uint32_t)(offset + length);
	else if (grow || offset >= end)
		return grow ? -EFBIG : 0;
	record.offset = least((uint32_t)offset, node->attributes.size);
	record.length = end - record.offset;
	change_add(fs, &record);
	return change_end(fs, NULL, 0);
}

int64_t fs_seek(struct fs *fs, uint32_t ino, uint64_t offset, bool hole)
{
	struct node *node;
	int error = find_file(fs, ino, &node);

	if (!error)
		error = settle(fs, node);
	if (error)
		return error;
	if (offset >= node->attributes.size)
		return -ENXIO;
	while (offset < node->attributes.size) {
		const struct extent *extent = extent_from(node, (uint32_t)offset);

		if ((extent_type(extent) == RECORD_HOLE) == hole)
			return (int64_t)offset;
		offset = extent_end(extent);
	}
	return hole ? (int64_t)offset : -ENXIO;
}
