/*
 * Writing lists, so that the extents in memory stay few. Their number does not depend on how much
 * memory there is: whatever wrote a volume, the least board must be able to load its snapshot.
 */
#include "fs/state.h"

/*
 * How many extents there may be. The more there are, the more changes each list takes in when it
 * is written again. DFFS_MEMORY_SIZE grows with the chip's slots, and leaves room for these.
 */
#define EXTENTS_FOR(slots) (16U + (slots)*5 / 4)
#define LEAST_EXTENTS 96U

/* If the lists alone come near that number, there may still be so many beside them. */
#define LOOSE_EXTENTS 64U
#define TYPICAL_LIST 1000U

/* Lists are merged up to this size, which leaves a frame some room for a low estimate. */
#define LONGEST_LIST 1400U
#define SHORT_LIST (LONGEST_LIST / 8)
#define TYPICAL_ROW 6U

#define LIST_HEAD_ROOM (5U * LIST_HEAD_FIELDS)

/* Neighbouring extents that one list could replace. */
struct cluster {
	struct node *node;
	uint32_t from, to;
	uint32_t size;	/* of that list, roughly */
	uint32_t freed; /* extents */
};

/* A mount needs some memory to spare, since it replays a list only after the list's pieces. */
bool fold_is_due(const struct index *index)
{
	uint32_t usual = greatest(EXTENTS_FOR(index->layout->slots), LEAST_EXTENTS);

	return index->extent_count >
		       greatest(usual, LOOSE_EXTENTS + index->list_bytes / TYPICAL_LIST) ||
	       (index->extent_room && index->extent_count > index->extent_room * 3 / 4);
}

/* A host folds only for a snapshot. A boot loop would spend every boot on the same list. */
bool fold_is_wanted(const struct fs *fs)
{
	return index_is_for_board(fs->index) && fs->schedule.keeps_index &&
	       fold_is_due(fs->index) && fs_may_outlast(fs, LONGEST_LIST);
}

/* The head is known only at the end. It goes before the rows, which then close up to it. */
static uint8_t *put_list_head(uint8_t *at, const struct list_head *head, const uint8_t *end)
{
	const uint8_t *row = at + LIST_HEAD_ROOM;

	at = bytes_put_varint(bytes_put_varint(at, head->id), head->from);
	at = bytes_put_varint(bytes_put_varint(at, head->to), head->base);
	at = bytes_put_varint(at, head->sequences);
	while (row < end)
		*at++ = *row++;
	return at;
}

/*
 * Writes one list, for as much of the range as fits in a frame. -ENOSPC if there is no room. It
 * takes in the whole of a piece that crosses `to`, since two parts would be charged more than one.
 */
static int write_list(struct fs *fs, struct node *node, uint32_t from, uint32_t to, uint32_t floor)
{
	const uint8_t *limit = fs->frame + sizeof(fs->frame) - ROW_MAX(ROW_PIECE_FIELDS);
	struct list_head head = {.id = node->id, .from = from, .to = to};
	struct rows rows;
	uint8_t *start = change_open_rows(fs, LIST_TAG, &rows), *at = start + LIST_HEAD_ROOM;
	struct piece piece;
	uint32_t address;
	int result = stock_spares(fs->index);

	head.base = rows.base;
	rows.end = from;
	while (result >= 0 && rows.end < to &&
	       (result = piece_find(fs->index, node, rows.end, &piece)) > 0 && piece.offset < to) {
		if (at > limit) {
			head.to = rows.end;
			break;
		}
		head.sequences |= sequence_bit(row_sequence_at(fs->wear, piece.address));
		at = row_put_piece(&rows, at, &piece);
	}
	if (result < 0)
		return result;
	head.to = greatest(head.to, rows.end);
	at = put_list_head(start, &head, at);
	result = change_end_rows(fs, at, floor, &address);
	return result ? result : apply_list(fs->index, &head, address, (uint32_t)(at - fs->frame));
}

/* As many extents from `offset` on as one list can take, up to a list of over `longest` bytes. */
static struct cluster cluster_from(struct node *node, uint32_t offset, uint32_t longest)
{
	struct cluster cluster = {.node = node, .from = offset, .to = offset};
	struct piece piece;
	uint32_t count = 0;

	while (extent_from(node, cluster.to, &piece)) {
		uint32_t size = piece.kind == PIECE_LIST ? piece.stored : TYPICAL_ROW;
		bool fits = piece.kind != PIECE_SPAN && size <= longest &&
			    cluster.size + size <= LONGEST_LIST;

		if (!fits && count)
			break;
		cluster.to = piece_end(&piece);
		if (!fits)
			break;
		cluster.size += size;
		count++;
	}
	/* One extent for all the bytes is kept in the node. */
	cluster.freed = cluster.to - offset == node_end(node) ? count : excess_of(count, 1);
	return cluster;
}

/*
 * Writes the list that frees the most extents for its size. Leaving long lists out of a cluster
 * is often cheaper, so both ways are weighed. Returns 1 if that freed any.
 */
int fold_best(struct fs *fs, uint32_t floor)
{
	struct index *index = fs->index;
	uint32_t before = index->extent_count, best_score = 0;
	struct cluster best = {.freed = 0};
	int error;

	for (struct node *node = node_from(index, GROUPS_ID); node;
	     node = node_from(index, node->id + 1)) {
		for (uint32_t longest = SHORT_LIST; longest <= LONGEST_LIST && !node->single;
		     longest *= LONGEST_LIST / SHORT_LIST) {
			struct cluster cluster;

			for (uint32_t at = 0; (cluster = cluster_from(node, at, longest)).to > at;
			     at = cluster.to) {
				uint32_t score =
					(cluster.freed << 16) / (cluster.size + SHORT_LIST);

				if (score > best_score) {
					best = cluster;
					best_score = score;
				}
			}
		}
	}
	error = best.freed ? write_list(fs, best.node, best.from, best.to, floor) : 0;
	return error && error != -ENOSPC ? error : index->extent_count < before;
}

/* A host may have millions of extents by the time it stores the index, so it takes them in turn. */
int fold_all(struct fs *fs)
{
	struct index *index = fs->index;
	int error = 0;

	for (struct node *node = node_from(index, GROUPS_ID); node && !error;
	     node = node_from(index, node->id + 1)) {
		struct cluster cluster;

		for (uint32_t at = 0; !error && !node->single && fold_is_due(index) &&
				      (cluster = cluster_from(node, at, LONGEST_LIST)).to > at;
		     at = cluster.to)
			error = cluster.freed ? write_list(fs, node, at, cluster.to, index->reserve)
					      : 0;
	}
	return error;
}

/* Lists as much of one span as a single scan finds. Returns 1 if it did. */
int fold_a_span(struct fs *fs)
{
	struct index *index = fs->index;
	struct piece span, first;

	for (struct node *node = node_from(index, GROUPS_ID); node;
	     node = node_from(index, node->id + 1)) {
		for (uint32_t at = 0; extent_from(node, at, &span); at = piece_end(&span)) {
			int result;

			if (span.kind != PIECE_SPAN)
				continue;
			result = piece_find(index, node, span.offset, &first);
			if (result >= 0)
				result = write_list(
					fs, node, span.offset,
					window_shows(&index->window, node, span.offset)
						? least(index->window.to, piece_end(&span))
						: piece_end(&span),
					index->reserve);
			return result && result != -ENOSPC ? result : !result;
		}
	}
	/* That work would be lost to the next mount without a snapshot. */
	index->has_spans = false;
	fs->schedule.may_snapshot = true;
	return 0;
}

/* Puts the pieces of a list back in memory. A board that has too little then makes spans. */
static int unfold(struct index *index, struct node *node, const struct piece *list)
{
	struct piece piece;
	int result = 0;

	for (uint32_t at = list->offset; at < piece_end(list) && result >= 0;) {
		result = stock_spares(index);
		if (!result && (result = piece_find(index, node, at, &piece)) >= 0) {
			uint32_t next =
				result ? least(piece.offset, piece_end(list)) : piece_end(list);

			/* A gap between its pieces must not go on pointing at the list. */
			if (next > at)
				extent_drop(index, node, at, next);
			else
				extent_put(index, node, &piece);
			at = next > at ? next : piece_end(&piece);
		}
	}
	return result < 0 ? result : 0;
}

/*
 * Takes a list, or its beginning, out of the slot that it is in. That needs no room, since the
 * list can always be given up. The snapshot relied on it, and so is given up too.
 */
int fold_move_list(struct fs *fs, struct node *node, const struct piece *list, uint32_t floor)
{
	int error = -ENOSPC;

	if (fs->schedule.keeps_index)
		error = write_list(fs, node, list->offset,
				   cluster_from(node, list->offset, LONGEST_LIST).to, floor);
	if (error != -ENOSPC)
		return error;
	fs->snapshot.first = 0;
	return unfold(fs->index, node, list);
}
