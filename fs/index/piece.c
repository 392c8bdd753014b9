/* A node's data piece by piece, whatever has been folded, and the charges of changing it. */
#include "fs/index/index.h"

/* A list that cannot be read is treated as a span, which is slow but finds the same pieces. */
static int fill_window(struct index *index, const struct node *node, const struct piece *folded,
		       uint32_t offset)
{
	struct window *window = &index->window;
	int error = -EBADMSG;

	if (folded->kind == PIECE_LIST) {
		window_empty(window, folded, offset);
		error = list_read(index, node, folded);
	}
	if (error == -EBADMSG || error == -EUCLEAN) {
		struct piece span = span_of(index, folded);

		window_empty(window, folded, offset);
		error = span_scan(index, node, &span);
	}
	window->lost = error == -EUCLEAN;
	if (error && !window->lost)
		return error;
	window->node = node;
	return 0;
}

/* Returns 1 and the piece that holds `offset`, or else the next; or 0 if there is none. */
int piece_find(struct index *index, struct node *node, uint32_t offset, struct piece *found)
{
	const struct window *window = &index->window;

	while (extent_from(node, offset, found)) {
		const struct piece *piece;
		int error = 0;

		if (!piece_is_folded(found))
			return 1;
		offset = greatest(offset, found->offset);
		if (!window_shows(window, node, offset))
			error = fill_window(index, node, found, offset);
		if (error || window->lost)
			return error ? error : index_lose_page(index);
		piece = window_from(window, offset);
		if (piece && piece->offset < piece_end(found)) {
			*found = *piece;
			return 1;
		}
		offset = least(window->to, piece_end(found));
	}
	return 0;
}

/* Adds or deducts its charge: in `growth` if that is given, and else in the count. */
static void charge_piece(struct index *index, struct node *node, const struct piece *piece,
			 int sign, int32_t *growth)
{
	if (growth)
		*growth += sign * (int32_t)space_charge_of(index, node->id, piece);
	else
		space_count_piece(index, node, piece, sign);
}

/*
 * Takes the charges of a range out of the count or, given `growth`, only out of that. Replay
 * cannot look inside a list, which the cleaner may have moved and erased later in the log. So
 * there it gives up the count, and the first change after the mount counts afresh.
 */
static int refund_range(struct index *index, struct node *node, uint32_t from, uint32_t to,
			int32_t *growth)
{
	struct piece old, rest;

	for (uint32_t at = from; WEAR_WRITES && index->counted && (at < to || at == from) &&
				 extent_from(node, at, &old) && old.offset < to;
	     at = piece_end(&old)) {
		int result = 0;

		if (piece_is_folded(&old) && index->replaying)
			index->counted = false;
		else
			result = piece_find(index, node, at, &old);
		if (result <= 0 || old.offset >= to)
			return result < 0 ? result : 0;
		charge_piece(index, node, &old, -1, growth);
		if (piece_part(&old, 0, from, &rest))
			charge_piece(index, node, &rest, 1, growth);
		if (piece_part(&old, to, UINT32_MAX, &rest))
			charge_piece(index, node, &rest, 1, growth);
	}
	return 0;
}

/* Adds to `growth` what piece_put() would add to the space in use. */
NOT_INLINED int piece_growth(struct index *index, struct node *node, const struct piece *piece,
			     int32_t *growth)
{
	charge_piece(index, node, piece, 1, growth);
	return refund_range(index, node, piece->offset, piece_end(piece), growth);
}

/* For replay: whatever reaches across `offset` is about to become two, and is charged as two. */
void piece_charge_cut(struct index *index, struct node *node, uint32_t offset)
{
	refund_range(index, node, offset, offset, NULL);
}

/* The spares must be in stock. */
int piece_put(struct index *index, struct node *node, const struct piece *piece)
{
	int error = refund_range(index, node, piece->offset, piece_end(piece), NULL);

	if (error)
		return error;
	extent_put(index, node, piece);
	space_count_piece(index, node, piece, 1);
	if (index->window.node == node)
		window_put(&index->window, piece);
	return 0;
}

/* Sets both sizes, and drops what lies beyond them. With two of 0, it needs no spares. */
int piece_trim(struct index *index, struct node *node, uint32_t size, uint32_t xattr_size)
{
	int error = 0;

	if (size == node->size && xattr_size == node->xattr_size)
		return 0;
	error = refund_range(index, node, size, FS_SIZE_MAX, NULL);
	if (!error)
		error = refund_range(index, node, XATTR_OFFSET + xattr_size, UINT32_MAX, NULL);
	extent_trim(index, node, size, xattr_size);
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
	int error = stock_spares(index);

	return error ? error : piece_put(index, node, &lost);
}
