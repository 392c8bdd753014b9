/*
 * Making the index smaller, by folding neighbouring extents into spans. Nothing is written.
 * Within one slot that loses little: a read scans the slot first. The more slots a span
 * covers the slower it is, so the cheapest folds come first, and the last takes a node's last
 * extent and leaves only a mask in the node.
 */
#include "fs/index/index.h"

#define FOLD_BATCH 8U
#define MASK_BITS 32U

static struct piece as_span(struct index *index, uint32_t id, const struct piece *piece)
{
	struct piece span = *piece;

	if (piece_is_span(piece))
		return span;
	span.kind = PIECE_COUNTED;
	span.address = frame_at(piece->address);
	span.skip = WEAR_WRITES ? (uint16_t)space_charge_of(index, id, piece) : 0;
	span.stored = piece->address & ADDRESS_TAIL ? span.skip & STORED_MAX : 0;
	return span;
}

/* The one span that stands for `a` and for `b`, which comes after it. */
struct piece fold_pieces(struct index *index, uint32_t id, const struct piece *a,
			 const struct piece *b)
{
	struct piece span = as_span(index, id, a), other = as_span(index, id, b);
	uint32_t charge = (uint32_t)span.skip + other.skip,
		 tail = (uint32_t)span.stored + other.stored;

	if (span.kind == PIECE_VAGUE || other.kind == PIECE_VAGUE || piece_end(a) != b->offset ||
	    slot_at(index, span.address) != slot_at(index, other.address)) {
		span.address = piece_slots(index, a) | piece_slots(index, b);
		span.kind = PIECE_VAGUE;
	} else if (other.kind == PIECE_SINGLE || charge > UINT16_MAX || tail > STORED_MAX) {
		span.kind = PIECE_SINGLE;
	}
	span.length = piece_end(b) - a->offset;
	span.skip = (uint16_t)charge;
	span.stored = tail & STORED_MAX;
	return span;
}

/* The slots that reading a span may have to scan, as a number of bits of a mask. */
static uint32_t cost_of(const struct piece *span)
{
	uint32_t bits = 0;

	for (uint32_t mask = span->kind == PIECE_VAGUE ? span->address : 0; mask; mask &= mask - 1)
		bits++;
	return bits;
}

/* Returns how many extents it freed. */
static uint32_t fold_node(struct index *index, struct node *node, uint32_t level)
{
	struct extent *extent = extent_seek(node, 0), *next;
	uint32_t freed = 0;

	for (; extent && freed < FOLD_BATCH &&
	       (next = extent_seek(node, piece_end(&extent->piece)));) {
		const struct piece *a = &extent->piece, *b = &next->piece;
		bool can = !piece_is_unrecorded_loss(a) && !piece_is_unrecorded_loss(b) &&
			   (a->offset >= XATTR_OFFSET || b->offset < XATTR_OFFSET);
		struct piece span = can ? fold_pieces(index, node->id, a, b) : *a;

		/* A file's last piece is spared at first, for the next append to take along. */
		if (!can || cost_of(&span) > level || (!level && piece_end(b) == node->size)) {
			extent = next;
			continue;
		}
		extent_remove(index, node, next);
		extent->piece = span;
		freed++;
	}
	return freed;
}

/* Returns how many extents it freed: all, if folding has left no more than one of each sort. */
static uint32_t collapse(struct index *index, struct node *node, uint32_t level)
{
	struct piece all = {.kind = PIECE_VAGUE};
	struct extent *extent;
	uint32_t count = 0;

	for (uint32_t at = 0; (extent = extent_seek(node, at)); at = piece_end(&extent->piece)) {
		if (piece_is_unrecorded_loss(&extent->piece) ||
		    count > (at < XATTR_OFFSET && extent->piece.offset >= XATTR_OFFSET))
			return 0;
		all.address |= piece_slots(index, &extent->piece);
		count++;
	}
	if (!count || cost_of(&all) >= level)
		return 0;
	while ((extent = extent_seek(node, 0)))
		extent_remove(index, node, extent);
	node->collapsed = true;
	node->slots = all.address;
	return count;
}

/* Frees a few extents. Returns false if there are none to free. */
bool fold_some(struct index *index)
{
	uint32_t freed = 0;

	for (uint32_t level = 0; level <= MASK_BITS + 1 && !freed && index->extent_count;
	     level += 1 + level / 4 * (level < MASK_BITS - 7)) {
		for (struct node *node = node_from(index, GROUPS_ID); node && freed < FOLD_BATCH;
		     node = node_from(index, node->id + 1)) {
			freed += fold_node(index, node, level);
			/* A file that is open would only expand again at its next write. */
			if (!node->holds || level > MASK_BITS)
				freed += collapse(index, node, level);
		}
	}
	return freed;
}
