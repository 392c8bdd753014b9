/*
 * The extents of a node, which never overlap. Most files have only one, and that is kept in the
 * node itself. More go in a tree, whose items come from the spares.
 */
#include <string.h>

#include "fs/index/index.h"
#include "wear/invariant.h"

struct piece piece_of(const struct record *record, uint32_t address)
{
	bool deflated = record->type == RECORD_DEFLATED;

	if (record->type == RECORD_ALIVE)
		return (struct piece){.offset = record->id,
				      .length = 1,
				      .address = address,
				      .stored = record->alive[0] || record->alive[1]
							? GROUP_CHARGE
							: EMPTY_GROUP_CHARGE};
	return (struct piece){
		.offset = record->offset,
		.length = record->length,
		.address = address,
		.skip = (uint16_t)(deflated ? record->skip : record->payload_at),
		.stored = deflated ? record->payload_size & STORED_MAX : 0,
		/* A record may itself state only a part of its payload. */
		.kind = deflated && record->length < record->payload_size + DEFLATED_FIELDS
				? PIECE_CUT
				: (unsigned)(record->type - RECORD_HOLE) & 3U,
	};
}

/*
 * How much of a list's size goes with a part of its range, if its pieces are evenly spread.
 * It is never 0, or a segment could seem empty while it holds the list.
 */
static uint32_t share_of(uint32_t size, uint32_t part, uint32_t whole)
{
	for (; whole > UINT16_MAX; whole /= 2)
		part /= 2;
	return size * part / whole + 1;
}

/* Gives the part of a piece that lies in a range. Returns false if there is none. */
bool piece_part(const struct piece *piece, uint32_t from, uint32_t to, struct piece *part)
{
	uint32_t whole = piece->length;

	from = greatest(from, piece->offset);
	to = least(to, piece_end(piece));
	if (from >= to)
		return false;
	*part = *piece;
	if (part->kind >= PIECE_PLAIN && !piece_is_folded(part))
		part->skip = (uint16_t)(part->skip + from - part->offset);
	part->offset = from;
	part->length = to - from;
	if (part->length < whole && part->kind == PIECE_LIST)
		part->stored = share_of(part->stored, part->length, whole) & STORED_MAX;
	if (part->length < whole && part->kind == PIECE_DEFLATED)
		part->kind = PIECE_CUT;
	return true;
}

static int compare_offset(const void *key, const struct tree *item)
{
	const struct piece *piece = &((const struct extent *)item)->piece;
	uint32_t offset = *(const uint32_t *)key;

	return offset < piece->offset ? -1 : offset >= piece_end(piece);
}

/* Gives the extent that holds `offset`, or else the next. Returns false if there is none. */
bool extent_from(struct node *node, uint32_t offset, struct piece *found)
{
	const struct extent *extent;

	if (node->single) {
		found->offset = 0;
		found->length = node_end(node);
		memcpy((uint8_t *)(found + 1) - PIECE_PLACE_SIZE, node->place, PIECE_PLACE_SIZE);
		return offset < found->length;
	}
	extent = (struct extent *)tree_seek(&node->extents, &offset, compare_offset);
	if (extent)
		*found = extent->piece;
	return extent;
}

void extent_add_spare(struct index *index, struct extent *extent)
{
	extent->tree.child[0] = index->spares;
	index->spares = &extent->tree;
	index->spare_count++;
}

static void insert_extent(struct index *index, struct node *node, const struct piece *piece)
{
	struct extent *extent = (struct extent *)index->spares;

	INVARIANT(F2, extent);
	index->spares = extent->tree.child[0];
	index->spare_count--;
	index->extent_count++;
	extent->piece = *piece;
	tree_insert(&node->extents, &piece->offset, compare_offset, &extent->tree);
	space_count_list(index, piece, 1);
}

static void remove_extent(struct index *index, struct node *node, const struct piece *piece)
{
	struct tree *item;

	space_count_list(index, piece, -1);
	if (node->single) {
		node->single = false;
		node->extents = NULL;
		return;
	}
	item = tree_remove(&node->extents, &piece->offset, compare_offset);
	index->extent_count--;
	if (index->spare_count < SPARE_EXTENTS)
		extent_add_spare(index, (struct extent *)item);
	else
		index_release(index, item, sizeof(struct extent));
}

/* Empties a range. Takes up to two spares, and none if it leaves nothing. */
void extent_drop(struct index *index, struct node *node, uint32_t from, uint32_t to)
{
	struct piece old, rest;

	while (from < to && extent_from(node, from, &old) && old.offset < to) {
		remove_extent(index, node, &old);
		if (piece_part(&old, 0, from, &rest))
			insert_extent(index, node, &rest);
		if (piece_part(&old, to, UINT32_MAX, &rest))
			insert_extent(index, node, &rest);
	}
	/* A single extent has no range of its own, so it could not outlast a change of size. */
	if (node->single && extent_from(node, 0, &old)) {
		remove_extent(index, node, &old);
		insert_extent(index, node, &old);
	}
}

/* Moves the node's extent out of the tree and into the node, if it is one for all the bytes. */
static void keep_single(struct index *index, struct node *node)
{
	struct piece only;

	if (!extent_from(node, node_end(node) - 1, &only) || only.length != node_end(node))
		return;
	remove_extent(index, node, &only);
	space_count_list(index, &only, 1);
	node->single = true;
	memcpy(node->place, (uint8_t *)(&only + 1) - PIECE_PLACE_SIZE, PIECE_PLACE_SIZE);
}

/* Takes up to three spares. A piece that is not folded makes the node grow to hold it. */
void extent_put(struct index *index, struct node *node, const struct piece *piece)
{
	uint32_t end = piece_end(piece);

	extent_drop(index, node, piece->offset, end);
	insert_extent(index, node, piece);
	if (piece_is_folded(piece))
		INVARIANT(F1, end <= node_end(node));
	else if (piece->offset < XATTR_OFFSET)
		node->size = greatest(node->size, end);
	else
		node->xattr_size = (uint16_t)greatest(node->xattr_size, end - XATTR_OFFSET);
	if (!piece->offset)
		keep_single(index, node);
}

/* Sets both sizes, and drops what lies beyond them. With two of 0, it needs no spares. */
void extent_trim(struct index *index, struct node *node, uint32_t size, uint32_t xattr_size)
{
	if (xattr_size)
		extent_drop(index, node, size, XATTR_OFFSET);
	extent_drop(index, node, xattr_size ? XATTR_OFFSET + xattr_size : size, UINT32_MAX);
	node->size = size;
	node->xattr_size = (uint16_t)xattr_size;
	keep_single(index, node);
}
