/*
 * What records do to the index. Replay meets them in no sensible order, since the
 * cleaner has moved some and dropped others: data comes before its inode, and ids
 * are reused. So nothing is judged here; mend.c does that once all have been seen.
 */
#include <string.h>

#include "fs/state.h"

static int set_name(struct fs *fs, struct node *node, const struct record *record)
{
	if (record->name_size != node->name_size) {
		uint8_t *name = record->name_size ? stock_take(fs, record->name_size) : NULL;

		if (record->name_size && !name)
			return -ENOMEM;
		stock_release(fs, node->name, node->name_size);
		node->name = name;
		node->name_size = (uint8_t)record->name_size;
	}
	if (record->name_size)
		memmove(node->name, record->name, record->name_size);
	node->parent = record->parent;
	return 0;
}

static int apply_node(struct fs *fs, struct node *node, const struct record *record,
		      uint32_t address)
{
	uint32_t group = node->id / IDS_PER_GROUP;
	int error;

	node_unlist(fs, node);
	node->attributes = record->attributes;
	node->target = record->target;
	extent_trim(fs, node, &record->attributes);
	if (record->unlinked)
		return 0;

	node_set_home(fs, node, address, record_charge(record));
	space_set_alive(fs, group, fs->alive[group] | id_bit(node->id), fs->alive_address[group]);
	error = set_name(fs, node, record);
	if (!error && !fs->replaying)
		node_list(fs, node);
	return error;
}

static void apply_alive(struct fs *fs, const struct record *record, const struct fs_time *now,
			uint32_t address)
{
	uint32_t id = record->id * IDS_PER_GROUP, end = id + IDS_PER_GROUP;
	/* In replay, a node may have been made by its data alone. */
	uint64_t dead = (fs->replaying ? UINT64_MAX : fs->alive[record->id]) & ~record->alive;

	for (; id < end; id++, dead >>= 1) {
		struct node *node = dead & 1 ? node_find(fs, id) : NULL;

		if (node && !node->holds) {
			node_destroy(fs, node);
		} else if (node) {
			node_unlist(fs, node);
			node_set_home(fs, node, NO_ADDRESS, 0);
			node->unlinked = true;
			node->attributes.ctime = *now;
		}
	}
	space_set_alive(fs, record->id, record->alive, address);
}

/* Fails only for want of memory. */
int apply_record(struct fs *fs, const struct record *record, const struct fs_time *now,
		 uint32_t address)
{
	struct extent extent;
	struct node *node;

	if (record->type == RECORD_ALIVE) {
		apply_alive(fs, record, now, address);
		return 0;
	}
	if (record->unlinked && fs->replaying)
		return 0;
	if (record->type == RECORD_TOUCH || fs->pruning) {
		node = node_find(fs, record->id);
		if (node && record->type == RECORD_TOUCH)
			node_touch(fs, node, now, address);
		else if (node && record_is_extent(record))
			extent_drop(fs, node, record->offset, record->offset + record->length);
		else if (node)
			extent_trim(fs, node, &record->attributes);
		return 0;
	}
	node = node_obtain(fs, record->id);
	if (!node)
		return -ENOMEM;
	if (!record_is_extent(record))
		return apply_node(fs, node, record, address);

	extent = extent_of(record, address);
	if (record->touches)
		node_touch(fs, node, now, address);
	if (record->offset < XATTR_OFFSET)
		node->attributes.size = greatest(node->attributes.size, extent_end(&extent));
	return extent_put(fs, node, &extent);
}

/* The frame is known to be well formed. */
int apply_frame(struct fs *fs, struct frame *frame, uint32_t address)
{
	uint32_t segment_bytes = fs->layout->segment_bytes;
	struct record record;
	int error = 0;

	if (address % segment_bytes + frame->size > segment_bytes)
		fs->usage[slot_at(fs, address)].tail_address = address;
	while (!error && frame_next(frame, &record) > 0)
		error = apply_record(fs, &record, &frame->now, address);
	return error;
}
