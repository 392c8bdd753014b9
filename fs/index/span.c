/*
 * Spans make the index smaller without writing anything. A span says only between which two
 * sequence numbers its pieces lie. To find them, those segments are scanned in the order of the
 * log: the newest record of each byte is in one of them, and hides any stale ones.
 */
#include "fs/index/index.h"

/* Looking for the narrowest spans takes several passes, so each look frees this many extents. */
#define FOLD_BATCH 32U

/* A list does not say how old its pieces are, only that they are not newer than it is. */
struct piece span_of(const struct index *index, const struct piece *piece)
{
	struct piece span = *piece;

	if (piece->kind != PIECE_SPAN) {
		span.kind = PIECE_SPAN;
		span.address = row_sequence_at(index->wear, piece->address);
		span.skip = piece->kind == PIECE_LIST ? SPAN_ENDLESS : 0;
	}
	return span;
}

NOT_INLINED uint32_t span_oldest(const struct piece *span)
{
	return span->skip == SPAN_ENDLESS ? 0 : excess_of(span->address, span->skip);
}

/* Widens a span so that it also stands for `next`, which comes after it. */
static void join_span(const struct index *index, struct piece *span, const struct piece *next)
{
	struct piece other = span_of(index, next);
	uint32_t oldest = least(span_oldest(span), span_oldest(&other));

	span->address = greatest(span->address, other.address);
	span->skip = oldest ? (uint16_t)least(span->address - oldest, SPAN_ENDLESS) : SPAN_ENDLESS;
	span->length = piece_end(next) - span->offset;
}

/* Folds an extent and the next into one span, if that is no wider than `width`. */
static bool fold_pair(struct index *index, struct node *node, const struct piece *first,
		      bool is_start, uint32_t width)
{
	struct piece next = *first, span;
	bool is_last = !extent_from(node, piece_end(first), &next);

	if ((is_last && !is_start) || piece_is_unlogged(first) || piece_is_unlogged(&next))
		return false;
	span = span_of(index, first);
	join_span(index, &span, &next);
	if (span.skip > width)
		return false;
	/* A node's only extent is stretched over all its bytes, and so leaves the tree. */
	if (is_last) {
		span.offset = 0;
		span.length = node_end(node);
	}
	/* A snapshot's counts come last, and would charge for a list that is no longer there. */
	if (index->replaying && (first->kind == PIECE_LIST || next.kind == PIECE_LIST))
		index->counted = false;
	extent_put(index, node, &span);
	index->has_spans = true;
	return true;
}

/* Folds neighbours into spans that are no wider than `width`, until `goal` extents are left. */
static void fold_node(struct index *index, struct node *node, uint32_t width, uint32_t goal)
{
	struct piece piece;

	for (uint32_t at = 0;
	     !node->single && index->extent_count > goal && extent_from(node, at, &piece);)
		if (!fold_pair(index, node, &piece, !at, width))
			at = piece_end(&piece);
}

/* Frees some extents, by the folds that are quickest to scan. Returns false if there are none. */
bool span_fold_some(struct index *index)
{
	uint32_t before = index->extent_count, goal = excess_of(before, FOLD_BATCH);

	if (!index->replaying)
		index->extent_room = before;
	for (uint32_t width = 0; width <= SPAN_ENDLESS && index->extent_count == before;
	     width = 2 * width + 1)
		for (struct node *node = node_from(index, GROUPS_ID); node;
		     node = node_from(index, node->id + 1))
			fold_node(index, node, width, goal);
	return index->extent_count < before;
}

static int take_frame(struct index *index, const struct node *node, const struct piece *span)
{
	struct record *record = &index->record;
	int result;

	while ((result = scan_record(&index->scan, record)) > 0) {
		struct piece piece = piece_of(record, index->scan.address);

		if (record->type == RECORD_ALIVE
			    ? node->id == GROUPS_ID
			    : record_is_extent(record) && record->id == node->id)
			window_take(&index->window, node, span, &piece);
	}
	return result;
}

static int scan_from(struct index *index, const struct node *node, const struct piece *span,
		     uint32_t slot, uint32_t at)
{
	struct scan *scan = &index->scan;
	int result;

	scan->slot = slot;
	scan->at = at;
	while ((result = scan_next(scan)) > 0) {
		if (result == SCAN_FRAME && scan->address != index->unapplied)
			result = take_frame(index, node, span);
		/* What was lost may have hidden one of these pieces, unless that is known. */
		if (result == SCAN_LOST_PAGE || result == -EBADMSG)
			result = index->may_be_outdated ? 0 : -EUCLEAN;
		if (result < 0)
			break;
	}
	return result;
}

/*
 * Puts what one slot has of the span in the window. Returns -EUCLEAN if a lost page may have held
 * more. A lost page at the start of a slot may only be part of a frame from the slot before, and
 * replay will have judged it so. The scan must agree, or no repair could ever get past that page.
 */
int span_scan_slot(struct index *index, const struct node *node, const struct piece *span,
		   uint32_t slot)
{
	int result = scan_from(index, node, span, slot, 0);

	if (result == -EUCLEAN && (result = scan_find_start(&index->scan, slot)) >= 0)
		result = scan_from(index, node, span, slot, (uint32_t)result);
	return result;
}

/*
 * The same for all its slots. The last is the first that is not older than the newest piece,
 * since that piece may have been in the head when a failing page gave the head a higher number.
 */
int span_scan(struct index *index, const struct node *node, const struct piece *span)
{
	struct wear_slot info;
	uint32_t slot = WEAR_NONE;
	int error = 0;

	while (!error && (slot = wear_next_slot(index->wear, slot)) != WEAR_NONE) {
		wear_get_slot(index->wear, slot, &info);
		if (info.sequence >= span_oldest(span))
			error = span_scan_slot(index, node, span, slot);
		if (info.sequence >= span->address)
			break;
	}
	return error;
}
