/*
 * Finding the pieces of a span, by going through its slots in the order of the log. The newest
 * record of each byte is in one of them, and hides whatever stale ones are there too. The window
 * keeps as many pieces as it has room for, from the offset that was asked for.
 */
#include <string.h>

#include "fs/index/index.h"

#define CLUTTER_FACTOR 4U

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
void window_put(struct index *index, const struct piece *piece)
{
	struct window *window = &index->window;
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

static int take_frame(struct index *index, struct scan *scan, uint32_t id, const struct piece *span)
{
	struct record *record = &index->record;
	int result;

	while ((result = scan_record(scan, record)) > 0) {
		struct piece piece;

		if (record->type == RECORD_ALIVE ? id != GROUPS_ID
						 : !record_is_extent(record) || record->id != id)
			continue;
		piece = piece_of(record, scan->address);
		if (piece.offset >= piece_end(span) || piece_end(&piece) <= span->offset)
			continue;
		piece = piece_part(&piece, span->offset, piece_end(span));
		window_put(index, &piece);
	}
	return result;
}

/* Returns -EUCLEAN if the window cannot be relied on. */
static int scan_slot(struct index *index, uint32_t slot, uint32_t id, const struct piece *span)
{
	struct scan *scan = index_open_scan(index);
	int result;

	scan->slot = slot;
	while ((result = scan_next(scan)) > 0) {
		if (result == SCAN_FRAME && frame_at(scan->address) != index->horizon)
			result = take_frame(index, scan, id, span);
		/* What was lost may have hidden one of these pieces, unless that is known. */
		if (result == SCAN_LOST_PAGE || result == -EBADMSG)
			result = index->doubtful ? 0 : -EUCLEAN;
		if (result < 0)
			break;
	}
	return result;
}

static void note_clutter(struct index *index, uint32_t id, const struct piece *span, uint32_t scans)
{
	uint32_t needed = span->length / index->layout->usable_bytes + 1;

	if (WEAR_WRITES && id != GROUPS_ID && scans >= CLUTTER_FACTOR * needed)
		index->clutter = (struct clutter){id, span->offset, piece_end(span),
						  index->clutter.scans + scans};
}

static void empty_window(struct window *window, const struct piece *span, uint32_t offset)
{
	window->node = NULL;
	window->from = offset;
	window->to = piece_end(span);
	window->count = 0;
}

static bool shows(const struct window *window, const struct node *node, uint32_t offset)
{
	return window->node == node && offset >= window->from && offset < window->to;
}

static int fill(struct index *index, const struct node *node, const struct piece *span,
		uint32_t offset)
{
	struct window *window = &index->window;
	uint32_t scans = 0;
	int error = 0;

	empty_window(window, span, offset);
	if (span->kind != PIECE_VAGUE)
		error = scan_slot(index, slot_at(index, span->address), node->id, span);
	for (uint32_t slot = WEAR_NONE; span->kind == PIECE_VAGUE && !error &&
					(slot = wear_next_slot(index->wear, slot)) != WEAR_NONE;) {
		if (span->address & slot_bit(index, slot)) {
			error = scan_slot(index, slot, node->id, span);
			scans++;
		}
	}
	note_clutter(index, node->id, span, scans);
	window->lost = error == -EUCLEAN;
	if (!error || window->lost)
		window->node = node;
	return window->lost ? 0 : error;
}

/* Returns 1 and the piece of the span that holds `offset`, or else its next; or 0 if none. */
int window_find(struct index *index, const struct node *node, const struct piece *span,
		uint32_t offset, struct piece *found)
{
	const struct window *window = &index->window;

	for (offset = greatest(offset, span->offset); offset < piece_end(span);
	     offset = window->to) {
		uint32_t at;

		if (!shows(window, node, offset)) {
			int error = fill(index, node, span, offset);

			if (error)
				return error;
		}
		if (window->lost)
			return index_lose_page(index);
		at = seek(window, offset);
		if (at < window->count) {
			*found = window->pieces[at];
			return found->offset < piece_end(span);
		}
	}
	return 0;
}

/*
 * Moves `offset` past the part of a span of which a slot, and `other` unless that is WEAR_NONE,
 * have no record at all. That takes far less scanning than finding its pieces would.
 */
int window_skip(struct index *index, const struct node *node, const struct piece *span,
		uint32_t slot, uint32_t other, uint32_t *offset)
{
	struct window *window = &index->window;
	int error;

	if (shows(window, node, *offset))
		return 0;
	empty_window(window, span, *offset);
	error = scan_slot(index, slot, node->id, span);
	if (!error && other != WEAR_NONE)
		error = scan_slot(index, other, node->id, span);
	*offset = window->count ? greatest(*offset, window->pieces[0].offset) : piece_end(span);
	return error == -EUCLEAN ? index_lose_page(index) : error;
}
