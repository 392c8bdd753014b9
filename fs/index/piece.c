/* A node's data piece by piece, whatever has been folded, and the charges of changing it. */
#include "fs/index/index.h"

/* Where memory is plentiful, what the window has found goes back in the tree. */
static void unfold(struct index *index, struct node *node)
{
	const struct window *window = &index->window;

	if (index_is_frugal(index) || index->horizon != NO_ADDRESS)
		return;
	for (uint32_t i = 0; i < window->count && !stock_spares(index, false); i++)
		extent_put(index, node, &window->pieces[i]);
}

/* Returns 1 and the piece that holds `offset`, or else the next; or 0 if there is none. */
int piece_find(struct index *index, struct node *node, uint32_t offset, struct piece *found)
{
	struct piece span;

	for (; extent_from(node, offset, &span); offset = piece_end(&span)) {
		int result;

		*found = span;
		if (!piece_is_span(&span))
			return 1;
		result = window_find(index, node, &span, offset, found);
		if (result > 0)
			unfold(index, node);
		if (result)
			return result;
	}
	return 0;
}

static void weigh(struct index *index, struct node *node, const struct piece *piece, int sign,
		  int32_t *growth)
{
	if (growth)
		*growth += sign * (int32_t)space_charge_of(index, node->id, piece);
	else
		space_count_piece(index, node, piece, sign);
}

/* Takes the charges of a range out of the count or, given `growth`, only out of that. */
static int weigh_range(struct index *index, struct node *node, uint32_t from, uint32_t to,
		       int32_t *growth)
{
	struct piece old, rest;

	if (!WEAR_WRITES || !index->counting)
		return 0;
	for (uint32_t at = from; at < to && extent_from(node, at, &old) && old.offset < to;
	     at = piece_end(&old)) {
		if (old.kind != PIECE_COUNTED || old.offset < at || piece_end(&old) > to) {
			int result = piece_find(index, node, at, &old);

			if (result <= 0 || old.offset >= to)
				return result < 0 ? result : 0;
		}
		weigh(index, node, &old, -1, growth);
		if (old.offset < from) {
			rest = piece_part(&old, 0, from);
			weigh(index, node, &rest, 1, growth);
		}
		if (piece_end(&old) > to) {
			rest = piece_part(&old, to, UINT32_MAX);
			weigh(index, node, &rest, 1, growth);
		}
	}
	return 0;
}

/* Adds to `growth` what piece_put() would add to the space in use. */
int piece_growth(struct index *index, struct node *node, const struct piece *piece, int32_t *growth)
{
	weigh(index, node, piece, 1, growth);
	return weigh_range(index, node, piece->offset, piece_end(piece), growth);
}

/* The spares must be in stock. */
int piece_put(struct index *index, struct node *node, const struct piece *piece)
{
	uint32_t end = piece_end(piece);
	int error = weigh_range(index, node, piece->offset, end, NULL);

	if (error)
		return error;
	extent_put(index, node, piece);
	if (WEAR_WRITES && index->counting)
		space_count_piece(index, node, piece, 1);
	if (index->window.node == node)
		window_put(index, piece);
	if (piece->offset < XATTR_OFFSET)
		node->size = greatest(node->size, end);
	else
		node->xattr_size = (uint16_t)greatest(node->xattr_size, end - XATTR_OFFSET);
	return 0;
}

/* Sets both sizes, and drops what lies beyond them. With two of 0, it needs no spares. */
int piece_trim(struct index *index, struct node *node, uint32_t size, uint32_t xattr_size)
{
	int error = 0;

	if (size == node->size && xattr_size == node->xattr_size)
		return 0;
	error = weigh_range(index, node, size, FS_SIZE_MAX, NULL);
	if (!error)
		error = weigh_range(index, node, XATTR_OFFSET + xattr_size, UINT32_MAX, NULL);
	if (!size && !xattr_size)
		node->size = node->xattr_size = 0;
	extent_expand(index, node);
	extent_drop(index, node, size, FS_SIZE_MAX);
	extent_drop(index, node, XATTR_OFFSET + xattr_size, UINT32_MAX);
	node->size = size;
	node->xattr_size = (uint16_t)xattr_size;
	if (index->window.node == node)
		index->window.node = NULL;
	return error;
}

/* Marks a range as lost, in memory only. `page` is the one to blame, or WEAR_NONE. */
int piece_lose(struct index *index, struct node *node, uint32_t from, uint32_t to, uint32_t page)
{
	struct piece lost = {.offset = from,
			     .length = to - from,
			     .address = NO_ADDRESS,
			     .skip = (uint16_t)page,
			     .kind = PIECE_LOST};
	int32_t ignored = 0;
	/* Whatever has to be unfolded is unfolded before the spares are counted on. */
	int error = weigh_range(index, node, from, to, &ignored);

	if (!error)
		error = stock_spares(index, true);
	return error ? error : piece_put(index, node, &lost);
}

/*
 * Folds a span afresh from its pieces, in the tree too, so that it says all that it can. With
 * `count`, also adds their charges to the count. Returns 1 if it has a gap, else 0.
 */
int piece_review(struct index *index, struct node *node, struct piece *span, bool count)
{
	struct piece piece, sum = {.offset = span->offset};
	struct extent *extent;
	int result, gaps = 0;

	while ((result = window_find(index, node, span, piece_end(&sum), &piece)) > 0) {
		if (count)
			space_count_piece(index, node, &piece, 1);
		gaps |= piece.offset != piece_end(&sum);
		sum = sum.length ? fold_pieces(index, node->id, &sum, &piece) : piece;
	}
	if (result || gaps || piece_end(&sum) != piece_end(span))
		return result ? result : 1;
	extent = extent_seek(node, span->offset);
	*span = sum;
	if (extent)
		extent->piece = sum;
	return 0;
}
