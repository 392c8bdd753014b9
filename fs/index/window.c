/*
 * The window holds the pieces that were last found in a list or a span: as many as it has room
 * for, from the offset that was asked for. Reading a file in order then consults the flash only
 * once for each windowful.
 */
#include <string.h>

#include "fs/index/index.h"

/* A page that has gone bad under the index ends all changes to the volume. */
int index_lose_page(struct index *index)
{
	index->damaged = true;
	return -EIO;
}

/* The first piece that ends after `offset`. */
static uint32_t seek(const struct window *window, uint32_t offset)
{
	uint32_t low = 0, high = window->count;

	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (piece_end(&window->pieces[middle]) > offset)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* Inserts the part of a piece that is in a range, if the window shows any of that part. */
static void insert_part(struct window *window, const struct piece *piece, uint32_t from,
			uint32_t to)
{
	struct piece part, *place;
	uint32_t at;

	if (!piece_part(piece, from, to, &part) || piece_end(&part) <= window->from ||
	    part.offset >= window->to)
		return;
	at = seek(window, part.offset);
	place = window->pieces + at;
	memmove(place + 1, place, (window->count++ - at) * sizeof(*place));
	*place = part;
}

/* Pieces at the edges keep their true bounds, so one that lies outside may still trim them. */
void window_put(struct window *window, const struct piece *piece)
{
	uint32_t at;

	while ((at = seek(window, piece->offset)) < window->count &&
	       window->pieces[at].offset < piece_end(piece)) {
		struct piece *place = window->pieces + at, old = *place;

		memmove(place, place + 1, (--window->count - at) * sizeof(*place));
		insert_part(window, &old, 0, piece->offset);
		insert_part(window, &old, piece_end(piece), UINT32_MAX);
	}
	insert_part(window, piece, 0, UINT32_MAX);
	while (window->count + 2 > window->room)
		window->to = window->pieces[--window->count].offset;
}

/*
 * Puts in as much of a piece as `folded` still stands for. That may reach from a file's data to
 * its extended attributes, and whatever lies between the two has been cut off the file.
 */
void window_take(struct window *window, const struct node *node, const struct piece *folded,
		 const struct piece *piece)
{
	uint32_t end = piece_end(folded);
	struct piece part;

	if (piece->offset < XATTR_OFFSET)
		end = least(end, node->size);
	if (piece_part(piece, folded->offset, end, &part))
		window_put(window, &part);
}

/* Makes the window ready to be filled from `offset` on. */
void window_empty(struct window *window, const struct piece *folded, uint32_t offset)
{
	window->node = NULL;
	window->from = offset;
	window->to = piece_end(folded);
	window->count = 0;
}

NOT_INLINED bool window_shows(const struct window *window, const struct node *node, uint32_t offset)
{
	return window->node == node && offset >= window->from && offset < window->to;
}

/* The piece that holds `offset`, or else the next, or NULL. */
const struct piece *window_from(const struct window *window, uint32_t offset)
{
	uint32_t at = seek(window, offset);

	return at < window->count ? &window->pieces[at] : NULL;
}
