/*
 * Loading a snapshot, which is as untrusted as the rest of the flash. Some of what it points at
 * may be in segments that have been cleaned since. That is loaded with no address. The cleaner
 * will have stated it again later in the log, and reconcile.c refuses the snapshot if any is left.
 */
#include "fs/snapshot.h"

struct loading {
	struct fs *fs;
	struct reader reader;
	struct rows rows;
	uint32_t fields[NODE_FIELDS]; /* of the last node */
	struct node *node;
};

/* Without this a host reads the node's own record, once replay has found where that is. */
static int load_detail(struct loading *loading, const uint8_t *bytes, uint32_t size)
{
	struct fs *fs = loading->fs;
	struct node *node = loading->node;
	struct record *record = fs->draft;
	struct frame frame;

	frame_open(&frame, bytes, size, size, fs->index->id_limit);
	if (frame_next(&frame, record) <= 0 || record->id != node->id ||
	    record->parent != node->parent || record->attributes.mode >> 12 != node->type ||
	    record->type != (node->is_link ? RECORD_LINK : RECORD_INODE))
		return -EBADMSG;
	return detail_keep(fs->index, node, record);
}

/* Holds a node to what record.c asks of its record. reconcile.c checks the tree as a whole. */
static bool is_possible_node(const struct index *index, uint32_t id, const uint32_t *fields)
{
	uint32_t type = fields[NODE_TYPE] << 12;

	if (id >= index->id_limit || fields[NODE_PARENT] >= index->id_limit ||
	    fields[NODE_SIZE] > FS_SIZE_MAX || fields[NODE_XATTR_SIZE] > FS_XATTR_SPACE)
		return false;
	if (id == GROUPS_ID)
		return fields[NODE_SIZE] <= index->id_limit / IDS_PER_GROUP &&
		       !fields[NODE_XATTR_SIZE];
	if (id == FS_ROOT)
		return type == FS_TYPE_DIRECTORY && !fields[NODE_PARENT] && !fields[NODE_TARGET];
	return fields[NODE_TARGET] ? !type && fields[NODE_PARENT] : record_mode_is_valid(type);
}

static int load_node(struct loading *loading)
{
	struct index *index = loading->fs->index;
	const uint32_t *fields = loading->fields;
	const uint8_t *detail;
	struct node *node;
	uint32_t id;

	row_get(&loading->reader, loading->fields, NODE_FIELDS);
	detail = bytes_skip(&loading->reader, fields[NODE_DETAIL]);
	id = loading->node ? loading->node->id + fields[NODE_STEP] : GROUPS_ID;
	if (loading->reader.failed || (loading->node && id <= loading->node->id) ||
	    !is_possible_node(index, id, fields))
		return -EBADMSG;
	node = loading->node = id == GROUPS_ID ? &index->groups : apply_obtain(index, id);
	if (!node)
		return -ENOMEM;
	loading->rows.end = 0;
	node->size = fields[NODE_SIZE];
	if (id == GROUPS_ID)
		return 0;

	node->type = fields[NODE_TYPE] & 0xf;
	node->is_link = fields[NODE_TARGET];
	node->target = fields[NODE_TARGET];
	node->xattr_size = (uint16_t)fields[NODE_XATTR_SIZE];
	node->hash = (uint16_t)fields[NODE_HASH];
	node->charge = fields[NODE_CHARGE] & NODE_CHARGE_MAX;
	node->parent = fields[NODE_PARENT];
	node->address = row_address(&loading->rows, fields);
	node->touch_address = row_address(&loading->rows, fields + NODE_TOUCH);
	if (fields[NODE_TOUCH + ROW_SEGMENT] && node->touch_address == NO_ADDRESS)
		node->marks |= MARK_TIMES_GONE;
	if (index_is_for_board(index) || !fields[NODE_DETAIL])
		return 0;
	return load_detail(loading, detail, fields[NODE_DETAIL]);
}

/* Returns 1 if this was the last row. */
static int load_usage(struct loading *loading, const struct piece *row)
{
	struct index *index = loading->fs->index;

	loading->rows.end = 0;
	if (loading->rows.fields[ROW_SEGMENT]) {
		if (WEAR_WRITES && !piece_is_unlogged(row))
			index->usage[slot_at(index, row->address)] =
				(struct usage){row->length, loading->rows.fields[ROW_GAP]};
		return 0;
	}
	index->used = row->length;
	index->has_cuts = row->skip & SNAPSHOT_HAS_CUTS;
	/* A part of a deflated payload has another charge where there is no codec. */
	if (index->has_cuts && (bool)(row->skip & SNAPSHOT_COULD_INFLATE) != index->can_inflate)
		index->counted = false;
	if (row->skip & SNAPSHOT_UNCOUNTED)
		index->counted = false;
	return 1;
}

static int load_piece(struct loading *loading)
{
	struct index *index = loading->fs->index;
	struct node *node = loading->node;
	struct piece piece;
	int error;

	row_get_piece(&loading->rows, &loading->reader, &piece);
	if (loading->reader.failed || !node)
		return -EBADMSG;
	if (piece.kind != PIECE_SPAN)
		piece.address = row_address(&loading->rows, loading->rows.fields);
	if (piece.kind == ROW_USAGE)
		return load_usage(loading, &piece);
	if (!piece.length)
		piece.length = node_end(node);
	if (!row_piece_fits(node, &piece) || piece_end(&piece) > node_end(node) ||
	    (!piece_is_folded(&piece) && piece.offset < XATTR_OFFSET &&
	     piece_end(&piece) > node->size))
		return -EBADMSG;
	if (piece.kind == PIECE_SPAN)
		index->has_spans = true;
	error = stock_spares(index);
	if (!error)
		extent_put(index, node, &piece);
	return error;
}

/* Returns 1 if the snapshot ends in this chunk. */
static int load_chunk(struct loading *loading, uint32_t number, uint32_t address)
{
	struct reader *reader = &loading->reader;
	int result = 0;

	if (bytes_get_bounded(reader, number) != number)
		return -EBADMSG;
	if (!number)
		rows_open(&loading->rows, loading->fs->wear, address, bytes_get_varint32(reader));
	if (reader->failed)
		return -EBADMSG;
	while (!result && reader->at < reader->end)
		result = *reader->at & ROW_FLAG ? load_node(loading) : load_piece(loading);
	return result;
}

/* Starts at the bookmark, and leaves the scan where the tail begins. -EBADMSG if it is no good. */
int snapshot_load(struct fs *fs, struct scan *scan)
{
	struct loading loading = {.fs = fs};
	const struct frame *frame = &scan->frame;
	uint32_t bookmark = scan->slot * fs->layout->segment_bytes + scan->at;
	int result = 0;

	for (uint32_t number = 0; !result;) {
		struct record *record = fs->draft;

		result = scan_next_in_log(scan);
		if (result != SCAN_FRAME || scan->lost_to)
			return result < 0 ? result : -EBADMSG;
		result = scan_record(scan, record);
		if (result <= 0 || record->type != RECORD_FOREIGN || frame->known != frame->size)
			return result < 0 ? result : -EBADMSG;
		loading.reader = frame->reader;
		loading.reader.end = frame->reader.at + record->payload_size;
		/* The wear layer's notes may come between the chunks. */
		if (record->id != SNAPSHOT_TAG)
			result = number ? 0 : -EBADMSG;
		else
			result = load_chunk(&loading, number++, bookmark);
	}
	return result < 0 ? result : 0;
}
