/* Logging the pending extent. It goes before any other change does, which keeps the order. */
#include <string.h>

#include "fs/state.h"

/* A frame's length, time and tag. */
#define DATA_FRAME_OVERHEAD 13U

/* Only writes that are shorter than this can leave a file scattered. See move_scattered(). */
#define SMALL_WRITE 128U

/* A write that has gone on for this long with no sync is taken to go on further. */
#define STREAM_SEGMENTS 2U

/*
 * A sync programs a whole page, however little is new. If the file's last extent
 * fits there too, it is taken along: a log file then has one extent, and one live
 * page, where it would have had five.
 */
static bool absorb_tail(struct fs *fs)
{
	struct pending *pending = &fs->pending;
	struct node *node = pending->node;
	struct piece tail;
	uint32_t size;

	if (!pending->offset || pending->offset != node->size ||
	    !extent_from(node, pending->offset - 1, &tail) || tail.kind != PIECE_PLAIN)
		return false;
	size = DATA_FRAME_OVERHEAD + bytes_varint_size(node->id) + bytes_varint_size(tail.offset);
	if (size + tail.length + pending->length > wear_page_room(fs->wear) ||
	    content_read(fs, node, tail.offset, fs->frame, tail.length))
		return false;
	memmove(pending->data + tail.length, pending->data, pending->length);
	memcpy(pending->data, fs->frame, tail.length);
	pending->offset = tail.offset;
	pending->length += tail.length;
	pending->split = 0;
	return true;
}

/* Logs `length` bytes from the start of the pending extent, or all if they deflate. */
static int log_part(struct fs *fs, uint32_t length, bool may_deflate, const struct fs_time *time)
{
	struct pending *pending = &fs->pending;
	const struct node *node = pending->node;
	const uint8_t *payload = pending->data;
	struct record *record = fs->draft;
	int error;

	record_init(record, RECORD_PLAIN, node->id);
	record->offset = pending->offset;
	record->length = pending->length;
	if (may_deflate)
		content_deflate(fs, record, &payload);
	if (record->type == RECORD_PLAIN)
		record->length = record->payload_size = length;
	else
		time = &pending->time;
	record->touches = time != NULL;
	length = record->length;
	change_open(fs, CHANGE_PROMISED, time);
	if (pending->offset > node->size)
		change_add_range(fs, RECORD_HOLE, node->id, node->size,
				 pending->offset - node->size);
	change_add(fs, record);
	error = change_end(fs, payload, record->payload_size);
	if (error)
		return error;
	if (length < SMALL_WRITE && index_is_for_board(fs->index)) {
		fs->schedule.small_id = node->id;
		fs->schedule.small_offset = pending->offset;
	}
	pending->offset += length;
	pending->length -= length;
	if (FS_HOST)
		pending->streak += length;
	pending->split = 0;
	memmove(pending->data, pending->data + length, pending->length);
	return 0;
}

static int log_pending(struct fs *fs, bool syncing)
{
	struct pending *pending = &fs->pending;
	bool may_deflate = !(syncing && absorb_tail(fs));
	int error;

	if (!pending->split)
		return log_part(fs, pending->length, may_deflate, &pending->time);
	error = log_part(fs, pending->split, may_deflate, &pending->split_time);
	if (error || !pending->length)
		return error;
	return log_part(fs, pending->length, false,
			record_same_time(&pending->time, &pending->split_time) ? NULL
									       : &pending->time);
}

/* A long write from a host can wait for a sector to be erased, and gains by it. */
static int prepare_for_stream(struct fs *fs)
{
	int result;

	if (index_is_for_board(fs->index) || fs_is_frozen(fs) ||
	    fs->pending.streak < STREAM_SEGMENTS * fs->layout->usable_bytes)
		return 0;
	result = cleaner_release_dead(fs);
	if (result >= 0)
		result = wear_erase_ahead(fs->wear, true);
	return result < 0 ? result : 0;
}

int pending_flush(struct fs *fs, bool syncing)
{
	int error;

	if (!WEAR_WRITES || !fs->pending.node)
		return 0;
	error = prepare_for_stream(fs);
	if (!error)
		error = upkeep_make_room(fs, OCCASION_WRITE,
					 fs->pending.length + fs->layout->page_bytes);
	if (!error)
		error = log_pending(fs, syncing);
	if (!error)
		fs->pending.node = NULL;
	return error;
}

/* Opens an ordinary change, dated now. Pieces may move or merge here; nodes stay put. */
int pending_begin_change(struct fs *fs, uint32_t payload_size)
{
	struct fs_time now;
	int error = change_refusal(fs);

	if (!error)
		error = pending_flush(fs, false);
	if (!error)
		error = upkeep_make_room(fs, OCCASION_WRITE,
					 least(payload_size + FRAME_HEAD_MAX, FRAME_MAX));
	if (!error)
		error = change_refusal(fs);
	if (error)
		return error;
	now = change_clock(fs);
	change_open(fs, CHANGE_ORDINARY, &now);
	return 0;
}
