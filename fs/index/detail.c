/* A node's name and attributes: from memory if they are kept there, and else from its record. */
#include <string.h>

#include "fs/index/index.h"

#define PRIVATE_MODE 0600U

/* The memory that keeping a name of this size would take, if the node has too little. */
size_t detail_need(const struct index *index, const struct node *node, uint32_t name_size)
{
	if (index_is_for_board(index) ||
	    (node && node->detail && node->detail->name_room >= name_size))
		return 0;
	return sizeof(struct detail) + name_size;
}

void detail_drop(struct index *index, struct node *node)
{
	if (node->detail)
		index_release(index, node->detail, sizeof(struct detail) + node->detail->name_room);
	node->detail = NULL;
}

/* On a host the node must not be listed, since its trees go through the detail. */
int detail_keep(struct index *index, struct node *node, const struct record *record)
{
	struct detail *old = node->detail, *detail = old;

	if (!old || old->name_room < record->name_size) {
		detail = stock_take(index, sizeof(*detail) + record->name_size);
		if (!detail)
			return -ENOMEM;
		detail->name_room = (uint8_t)record->name_size;
		detail->guessed = old && old->guessed;
#if FS_HOST
		detail->node = node;
		detail->stored = old ? old->stored : 0;
#endif
	}
	detail->attributes = record->attributes;
	detail->name_size = (uint8_t)record->name_size;
	if (record->name_size)
		memmove(detail->name, record->name, record->name_size);
	if (detail != old)
		detail_drop(index, node);
	node->detail = detail;
	return 0;
}

/* A frame that touches anything begins with its time. Overwrites `record`. */
static int read_touch(struct index *index, uint32_t address, struct record *record,
		      struct fs_time *time)
{
	struct scan *scan = &index->scan;
	int error;

	scan->room = TIME_ROOM; /* so that no more pages are read than need be */
	error = scan_visit(scan, frame_at(address));
	scan->room = sizeof(index->bytes);
	if (error)
		return error;
	frame_next(&scan->frame, record);
	*time = scan->frame.now;
	return scan->frame.timed ? 0 : -EBADMSG;
}

/* A record of another parent is not the node's: with none, its name has not even been checked. */
static int find_record(struct index *index, const struct node *node, struct record *record)
{
	struct scan *scan = &index->scan;
	int result = scan_visit(scan, frame_at(node->address));

	while (result >= 0) {
		result = scan_record(scan, record);
		if (!result)
			return -EBADMSG;
		if (result > 0 && record->id == node->id && record->parent == node->parent &&
		    record->type == (node->is_link ? RECORD_LINK : RECORD_INODE))
			return 0;
	}
	return result;
}

static int read_record(struct index *index, const struct node *node, struct record *record)
{
	bool touched = node->touch_address != NO_ADDRESS;
	struct fs_time time;
	int error = touched ? read_touch(index, node->touch_address, record, &time) : 0;

	if (!error)
		error = find_record(index, node, record);
	if (!error && touched)
		record_touch(&record->attributes, &time);
	return error == -EBADMSG || error == -EUCLEAN ? index_lose_page(index) : error;
}

/* The record's name lasts until the index next reads or changes. */
int detail_describe(struct index *index, const struct node *node, struct record *record)
{
	const struct detail *detail = node->detail;
	struct attributes *attributes = &record->attributes;
	int error = 0;

	record_init(record, RECORD_INODE, node->id);
	attributes->mode = PRIVATE_MODE;
	if (detail) {
		*attributes = detail->attributes;
		record->name = detail->name;
		record->name_size = detail->name_size;
	} else if (node->address != NO_ADDRESS) {
		error = read_record(index, node, record);
	}
	record->type = node->is_link ? RECORD_LINK : RECORD_INODE;
	record->id = node->id;
	/* An unlinked node may have had no memory to keep its name in. */
	record->parent = node->unlinked && !record->name_size ? 0 : node->parent;
	record->target = node->is_link ? node->target : 0;
	record->unlinked = node->unlinked;
	attributes->mode = (uint16_t)(node_type(node) | (attributes->mode & 07777U));
	attributes->size = node->size;
	attributes->xattr_size = node->xattr_size;
	return error;
}
