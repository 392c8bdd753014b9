/* Logging the pending extent. It goes before any other change does, which keeps the order. */
#include <string.h>

#include "fs/state.h"

/* A frame's length, time and tag. */
#define DATA_FRAME_OVERHEAD 13U

/*
 * A sync programs a whole page, however little is new. If the file's last extent
 * fits there too, it is taken along: a log file then has one extent, and one live
 * page, where it would have had five.
 */
static bool absorb_tail(struct fs *fs)
{
	struct pending *pending = &fs->pending;
	struct node *node = pending->node;
	const struct extent *tail;
	uint32_t size;

	if (!pending->offset || pending->offset != node->attributes.size)
		return false;
	tail = extent_from(node, pending->offset - 1);
	size = DATA_FRAME_OVERHEAD + bytes_varint_size(node->id) + bytes_varint_size(tail->offset);
	if (extent_type(tail) != RECORD_PLAIN ||
	    size + tail->length + pending->length > wear_page_room(fs->wear) ||
	    content_read(fs, node, tail->offset, fs->buffer, tail->length))
		return false;
	memmove(pending->data + tail->length, pending->data, pending->length);
	memcpy(pending->data, fs->buffer, tail->length);
	pending->offset = tail->offset;
	pending->length += tail->length;
	pending->split = 0;
	return true;
}

static int log_pending(struct fs *fs, bool syncing)
{
	struct pending *pending = &fs->pending;
	uint32_t id = pending->node->id, size = pending->node->attributes.size;
	const uint8_t *payload = pending->data;
	bool absorbed = syncing && absorb_tail(fs);
	struct record *record = &fs->draft;
	int error;

	*record = (struct record){
		.type = RECORD_PLAIN,
		.id = id,
		.touches = true,
		.offset = pending->offset,
		.length = pending->length,
	};
	if (!absorbed)
		content_deflate(fs, record, &payload);
	if (record->type == RECORD_PLAIN) {
		record->length = pending->split ? pending->split : pending->length;
		record->payload_size = record->length;
	}
	change_open(fs, CHANGE_PROMISED,
		    record->length < pending->length ? &pending->split_time : &pending->time);
	if (pending->offset > size)
		change_add_range(fs, RECORD_HOLE, id, size, pending->offset - size);
	change_add(fs, record);
	error = change_end(fs, payload, record->payload_size);
	if (error || record->length == pending->length)
		return error;

	payload += record->length;
	*record = (struct record){
		.type = RECORD_PLAIN,
		.id = id,
		.touches = !record_same_time(&pending->time, &pending->split_time),
		.offset = pending->offset + pending->split,
	};
	change_open(fs, CHANGE_PROMISED, record->touches ? &pending->time : NULL);
	change_add(fs, record);
	return change_end(fs, payload, pending->length - pending->split);
}

int pending_flush(struct fs *fs, bool syncing)
{
	int error;

	if (!fs->pending.node)
		return 0;
	error = cleaner_make_room(fs, fs->pending.length + fs->layout->page_bytes);
	if (!error)
		error = log_pending(fs, syncing);
	if (error)
		return error;
	fs->pending.node = NULL;
	stock_clear(fs);
	return 0;
}

/* Opens an ordinary change, dated now. Extents may move or merge here; nodes stay put. */
int pending_begin_change(struct fs *fs, uint32_t payload_size)
{
	struct fs_time now;
	int error = change_refusal(fs);

	if (!error)
		error = pending_flush(fs, false);
	if (!error)
		error = cleaner_make_room(fs, least(payload_size + FRAME_HEAD_MAX, FRAME_MAX));
	if (!error)
		error = change_refusal(fs);
	if (error)
		return error;
	now = change_clock(fs);
	change_open(fs, CHANGE_ORDINARY, &now);
	return 0;
}
