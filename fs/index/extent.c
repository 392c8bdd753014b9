/* The tree of a node's extents, which never overlap. New ones come from the spares. */
#include <assert.h>

#include "fs/index/index.h"

struct piece piece_of(const struct record *record, uint32_t address)
{
	bool deflated = record->type == RECORD_DEFLATED;

	if (record->type == RECORD_ALIVE)
		return (struct piece){.offset = record->id,
				      .length = 1,
				      .address = address,
				      .stored = record->alive ? GROUP_CHARGE : EMPTY_GROUP_CHARGE};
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

/* The range must overlap the piece, and is clipped to it. */
struct piece piece_part(const struct piece *piece, uint32_t from, uint32_t to)
{
	struct piece part = *piece;

	part.offset = greatest(from, piece->offset);
	part.length = least(to, piece_end(piece)) - part.offset;
	if (part.length == piece->length)
		return part;
	if (piece->kind >= PIECE_PLAIN && !piece_is_span(piece))
		part.skip = (uint16_t)(part.skip + part.offset - piece->offset);
	if (piece->kind == PIECE_DEFLATED || piece->kind == PIECE_COUNTED)
		part.kind++;
	return part;
}

/* The mask of the slots in which its frames may begin. */
uint32_t piece_slots(const struct index *index, const struct piece *piece)
{
	return piece->kind == PIECE_VAGUE ? piece->address
					  : slot_bit(index, slot_at(index, piece->address));
}

static int compare_offset(const void *key, const struct tree *item)
{
	const struct piece *piece = &((const struct extent *)item)->piece;
	uint32_t offset = *(const uint32_t *)key;

	return offset < piece->offset ? -1 : offset >= piece_end(piece);
}

/* The extent that holds `offset`, or else the next. */
struct extent *extent_seek(struct node *node, uint32_t offset)
{
	return node->collapsed
		       ? NULL
		       : (struct extent *)tree_seek(&node->extents, &offset, compare_offset);
}

/* The same by value. A collapsed node has a vague span for its data, and one for its attributes. */
bool extent_from(struct node *node, uint32_t offset, struct piece *found)
{
	const struct extent *extent = extent_seek(node, offset);

	if (!node->collapsed) {
		if (extent)
			*found = extent->piece;
		return extent;
	}
	*found = (struct piece){.length = node->size, .address = node->slots, .kind = PIECE_VAGUE};
	if (offset >= node->size) {
		found->offset = XATTR_OFFSET;
		found->length = node->xattr_size;
	}
	return found->length && offset < piece_end(found);
}

void extent_add_spare(struct index *index, struct extent *extent)
{
	extent->tree.child[0] = index->spares;
	index->spares = &extent->tree;
	index->spare_count++;
}

static void insert(struct index *index, struct node *node, const struct piece *piece)
{
	struct extent *extent = (struct extent *)index->spares;

	assert(extent);
	index->spares = extent->tree.child[0];
	index->spare_count--;
	index->extent_count++;
	extent->piece = *piece;
	tree_insert(&node->extents, &piece->offset, compare_offset, &extent->tree);
}

void extent_remove(struct index *index, struct node *node, struct extent *extent)
{
	tree_remove(&node->extents, &extent->piece.offset, compare_offset);
	index->extent_count--;
	if (index->spare_count < SPARE_EXTENTS)
		extent_add_spare(index, extent);
	else
		index_release(index, extent, sizeof(*extent));
}

/* Gives a collapsed node extents again. Takes up to two spares. */
void extent_expand(struct index *index, struct node *node)
{
	struct node was = *node;
	struct piece span;

	if (!was.collapsed)
		return;
	node->collapsed = false;
	node->extents = NULL;
	for (uint32_t at = 0; extent_from(&was, at, &span); at = piece_end(&span))
		insert(index, node, &span);
}

/* Empties a range of a node that is not collapsed. Splitting an extent takes a spare. */
void extent_drop(struct index *index, struct node *node, uint32_t from, uint32_t to)
{
	struct extent *extent;

	while (from < to && (extent = extent_seek(node, from)) && extent->piece.offset < to) {
		struct piece old = extent->piece;

		if (old.offset < from)
			extent->piece = piece_part(&old, 0, from);
		else
			extent_remove(index, node, extent);
		if (piece_end(&old) > to) {
			old = piece_part(&old, to, UINT32_MAX);
			insert(index, node, &old);
		}
	}
}

/* Takes up to four spares. */
void extent_put(struct index *index, struct node *node, const struct piece *piece)
{
	extent_expand(index, node);
	extent_drop(index, node, piece->offset, piece_end(piece));
	insert(index, node, piece);
}
