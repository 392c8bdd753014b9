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

/* Pieces at the edges keep their true bounds, so one that lies outside may still trim them. */
void window_put(struct window *window, const struct piece *piece)
{
	struct piece *pieces = window->pieces, parts[3];
	uint32_t first = seek(window, piece->offset), end = first, count = 0, kept = 0;

	while (end < window->count && pieces[end].offset < piece_end(piece))
		end++;
	if (end > first && pieces[first].offset < piece->offset)
		parts[count++] = piece_part(&pieces[first], 0, piece->offset);
	parts[count++] = *piece;
	if (end > first && piece_end(&pieces[end - 1]) > piece_end(piece))
		parts[count++] = piece_part(&pieces[end - 1], piece_end(piece), UINT32_MAX);
	for (uint32_t i = 0; i < count; i++)
		if (piece_end(&parts[i]) > window->from && parts[i].offset < window->to)
			parts[kept++] = parts[i];

	memmove(pieces + first + kept, pieces + end, (window->count - end) * sizeof(*pieces));
	memcpy(pieces + first, parts, kept * sizeof(*pieces));
	window->count += kept - (end - first);
	while (window->count + 2 > window->room)
		window->to = pieces[--window->count].offset;
}

/*
 * Puts in as much of a piece as `folded` still stands for. That may reach from a file's data to
 * its extended attributes, and whatever lies between the two has been cut off the file.
 */
void window_take(struct window *window, const struct node *node, const struct piece *folded,
		 const struct piece *piece)
{
	uint32_t end = piece_end(folded);

	if (piece->offset < XATTR_OFFSET)
		end = least(end, node->size);
	if (greatest(piece->offset, folded->offset) < least(piece_end(piece), end)) {
		struct piece part = piece_part(piece, folded->offset, end);

		window_put(window, &part);
	}
}

/* Makes the window ready to be filled from `offset` on. */
void window_empty(struct window *window, const struct piece *folded, uint32_t offset)
{
	window->node = NULL;
	window->from = offset;
	window->to = piece_end(folded);
	window->count = 0;
}

bool window_shows(const struct window *window, const struct node *node, uint32_t offset)
{
	return window->node == node && offset >= window->from && offset < window->to;
}

/* The piece that holds `offset`, or else the next, or NULL. */
const struct piece *window_from(const struct window *window, uint32_t offset)
{
	uint32_t at = seek(window, offset);

	return at < window->count ? &window->pieces[at] : NULL;
}
