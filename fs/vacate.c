/*
 * Emptying a slot. The index is gone through for whatever it still has there, file by file and
 * in the order of each file, so what was interleaved comes out together.
 */
#include "fs/state.h"
#include "wear/invariant.h"

/* So that cuts at short intervals still let the cleaner get on. */
#define PAGES_PER_COMMIT 6U

#define READ_US_PER_BYTE 1U /* on a board's bus; a host is far quicker */

struct vacancy {
	uint32_t slot;
	uint32_t before;	 /* the slot whose last frame reaches into it, or WEAR_NONE */
	uint32_t oldest, newest; /* the sequence numbers of the two */
	uint32_t previous;	 /* that of the last slot before them; see span_scan() */
	uint32_t floor;		 /* the room to leave */
	const uint32_t *deadline;
	uint32_t committed; /* fs->moved_bytes when a commit was last asked for */
};

/* A clock of device time in microseconds, roughly. It wraps. */
uint32_t vacate_effort(const struct fs *fs)
{
	struct wear_activity activity;

	wear_get_activity(fs->wear, &activity);
	if (!index_is_for_board(fs->index))
		return activity.effort_us;
	return activity.effort_us + (activity.pages_read + 2 * activity.pages_written) *
					    fs->layout->page_bytes * READ_US_PER_BYTE;
}

bool vacate_is_late(const struct fs *fs, uint32_t deadline)
{
	return (int32_t)(vacate_effort(fs) - deadline) >= 0;
}

static bool is_empty(const struct fs *fs, const struct vacancy *vacancy)
{
	const struct usage *usage = fs->index->usage;

	return !usage[vacancy->slot].live &&
	       (vacancy->before == WEAR_NONE || !usage[vacancy->before].tail_live);
}

static bool holds_frame(const struct fs *fs, const struct vacancy *vacancy, uint32_t address)
{
	uint32_t slot = slot_at(fs->index, address);

	return address != NO_ADDRESS &&
	       (slot == vacancy->slot || (slot == vacancy->before && (address & ADDRESS_TAIL)));
}

/* Whether a list or span may stand for anything that has to be moved. It reads nothing. */
static bool may_hold_part(const struct fs *fs, const struct vacancy *vacancy,
			  const struct piece *folded)
{
	struct piece span = span_of(fs->index, folded);

	if (folded->kind == PIECE_SPAN)
		return span_oldest(&span) <= vacancy->newest && span.address > vacancy->previous;
	/* A list's own slot may have got a higher number since, so the bits say nothing of that. */
	return span.address >= vacancy->oldest &&
	       (span.address <= vacancy->newest ||
		(folded->skip & (sequence_bit(vacancy->oldest) | sequence_bit(vacancy->newest))));
}

/*
 * Moves `offset` past the part of a span of which the slots to be emptied have no record at all.
 * That takes far less scanning than finding its pieces would.
 */
static int skip_in_span(struct fs *fs, const struct vacancy *vacancy, const struct node *node,
			const struct piece *span, uint32_t *offset)
{
	struct window *window = &fs->index->window;
	const struct piece *first;
	int error = 0;

	window_empty(window, span, *offset);
	if (vacancy->before != WEAR_NONE)
		error = span_scan_slot(fs->index, node, span, vacancy->before);
	if (!error)
		error = span_scan_slot(fs->index, node, span, vacancy->slot);
	first = window_from(window, *offset);
	*offset = first ? greatest(*offset, first->offset) : piece_end(span);
	return error == -EUCLEAN ? index_lose_page(fs->index) : error;
}

/* Turns an extent into its first piece from `offset` on that may be in the slot, or returns 0. */
static int look_inside(struct fs *fs, const struct vacancy *vacancy, struct node *node,
		       uint32_t offset, struct piece *piece)
{
	int error = 0;

	if (!piece_is_folded(piece))
		return 1;
	if (!may_hold_part(fs, vacancy, piece))
		return 0;
	offset = greatest(offset, piece->offset);
	if (piece->kind == PIECE_SPAN && !window_shows(&fs->index->window, node, offset))
		error = skip_in_span(fs, vacancy, node, piece, &offset);
	if (error || offset == piece_end(piece))
		return error;
	return piece_find(fs->index, node, offset, piece);
}

/* Comes before each thing is moved. Returns -EAGAIN if there is no room or no time for it. */
static int pace(struct fs *fs, struct vacancy *vacancy, uint32_t charge)
{
	if ((uint32_t)fs->moved_bytes - vacancy->committed >=
	    PAGES_PER_COMMIT * fs->layout->page_bytes) {
		wear_commit_soon(fs->wear);
		if (!fs->plan.activity.expects_cut)
			wear_expect_long_write(fs->wear);
		vacancy->committed = (uint32_t)fs->moved_bytes;
	}
	if (wear_room(fs->wear) < vacancy->floor + charge)
		return -EAGAIN;
	return fs->repairing || wear_admits(fs->wear, WEAR_CLEANING) ? 0 : -EAGAIN;
}

/* Comes after, so that every call gets something done. */
static int check_time(const struct fs *fs, const struct vacancy *vacancy, int error)
{
	if (error || !vacancy->deadline || is_empty(fs, vacancy))
		return error;
	return vacate_is_late(fs, *vacancy->deadline) ? -EAGAIN : 0;
}

/* A list may use the cleaner's reserve only if that will be whole again once the slot is free. */
NOT_INLINED static uint32_t floor_for_lists(const struct fs *fs, const struct vacancy *vacancy)
{
	return space_move_cost(fs->index, vacancy->slot) +
	       greatest(vacancy->floor, fs->index->reserve - fs->layout->usable_bytes);
}

/* Moves a piece. What was one entry of a list is then an extent, so a list may be due. */
static int move_and_fold(struct fs *fs, struct vacancy *vacancy, struct node *node,
			 const struct piece *piece)
{
	int result = pace(fs, vacancy, space_charge_of(fs->index, node->id, piece));
	uint32_t used = fs->index->used;

	if (!result)
		result = move_piece(fs, node, piece);
	INVARIANT(F5, (int32_t)(fs->index->used - used) <= 0 || fs->plan.activity.expects_cut ||
			      fs->trim);
	if (!result && fold_is_wanted(fs))
		result = fold_best(fs, floor_for_lists(fs, vacancy));
	return result < 0 ? result : 0;
}

/*
 * Files that grow side by side are interleaved, and moving a segment of them outdates a list for
 * each. So the cleaner follows a file on through segments that it will soon have to clean anyway.
 * That brings the file together, and what is together is cheap to list when it is moved again.
 */
static int follow_file(struct fs *fs, struct vacancy *vacancy, struct node *node, uint32_t offset)
{
	struct index *index = fs->index;
	uint32_t segment = fs->layout->usable_bytes;
	struct piece piece;
	int result = 0;

	while (!result && vacancy->deadline && !vacate_is_late(fs, *vacancy->deadline) &&
	       !index->has_spans && fs_is_fragmented(fs) &&
	       wear_room(fs->wear) > fs->plan.wanted + segment &&
	       piece_find(index, node, offset, &piece) > 0 &&
	       piece_find(index, node, piece_end(&piece), &piece) > 0) {
		struct wear_slot info;

		wear_get_slot(fs->wear, slot_at(index, piece.address), &info);
		if (!info.movable ||
		    fs_is_dear(index->usage[slot_at(index, piece.address)].live, segment))
			break;
		offset = piece.offset;
		result = move_and_fold(fs, vacancy, node, &piece);
	}
	return result;
}

static int vacate_pieces(struct fs *fs, struct vacancy *vacancy, struct node *node)
{
	uint32_t *offset = &fs->cleaner.offset;
	struct piece piece;
	int result = 0;

	while (!result && !is_empty(fs, vacancy) && extent_from(node, *offset, &piece)) {
		uint32_t end = piece_end(&piece);
		bool is_folded = piece_is_folded(&piece);

		result = look_inside(fs, vacancy, node, *offset, &piece);
		if (result > 0 && holds_frame(fs, vacancy, piece.address)) {
			/* Whatever of it is not moved comes up again. */
			*offset = piece.offset;
			result = move_and_fold(fs, vacancy, node, &piece);
			if (!result)
				result = follow_file(fs, vacancy, node, piece.offset);
			result = check_time(fs, vacancy, result);
		} else if (result >= 0) {
			*offset = result ? piece_end(&piece) : end;
			result = is_folded && *offset >= end ? check_time(fs, vacancy, 0) : 0;
		}
	}
	return result;
}

/* Its lists go after its pieces, which would otherwise outdate them at once. */
static int vacate_node(struct fs *fs, struct vacancy *vacancy, struct node *node)
{
	struct piece piece;
	int error = vacate_pieces(fs, vacancy, node);

	for (uint32_t at = 0; !error && fs->index->list_bytes && extent_from(node, at, &piece);) {
		if (piece.kind == PIECE_LIST && holds_frame(fs, vacancy, piece.address))
			error = check_time(
				fs, vacancy,
				fold_move_list(fs, node, &piece,
					       space_move_cost(fs->index, vacancy->slot) +
						       vacancy->floor));
		else
			at = piece_end(&piece);
	}
	if (error || !(holds_frame(fs, vacancy, node->address) ||
		       holds_frame(fs, vacancy, node->touch_address)))
		return error;
	error = pace(fs, vacancy, node->charge);
	return error ? error : check_time(fs, vacancy, move_node(fs, node));
}

/* Nothing new goes into the slot, so what has been passed over need not be looked at again. */
static int vacate_nodes(struct fs *fs, struct vacancy *vacancy)
{
	struct cleaner *cleaner = &fs->cleaner;
	struct node *node;

	if (cleaner->sequence != vacancy->newest)
		cleaner->id = cleaner->offset = 0;
	cleaner->sequence = vacancy->newest;
	while (!is_empty(fs, vacancy) && (node = node_from(fs->index, cleaner->id))) {
		int error;

		if (node->id != cleaner->id)
			cleaner->offset = 0;
		cleaner->id = node->id;
		error = vacate_node(fs, vacancy, node);
		if (error)
			return error;
		cleaner->id++;
		cleaner->offset = 0;
	}
	cleaner->id = cleaner->offset = 0;
	/* If charges are left, something that the index has here can no longer be found. */
	return is_empty(fs, vacancy) ? 0 : index_lose_page(fs->index);
}

/*
 * Empties and releases a slot that is not the head. Gives up with -EAGAIN rather than leave
 * less room than `floor`, or go on past a `deadline` of vacate_effort(), if there is one.
 */
int vacate_slot(struct fs *fs, uint32_t slot, uint32_t floor, const uint32_t *deadline)
{
	struct index *index = fs->index;
	struct vacancy vacancy = {.slot = slot,
				  .floor = floor,
				  .deadline = deadline,
				  .committed = (uint32_t)fs->moved_bytes};
	struct wear_slot info;
	int error;

	wear_get_slot(fs->wear, slot, &info);
	vacancy.before =
		space_move_cost(index, slot) > index->usage[slot].live ? info.before : WEAR_NONE;
	vacancy.oldest = vacancy.newest = info.sequence;
	if (vacancy.before != WEAR_NONE)
		vacancy.oldest = row_sequence_at(fs->wear, info.before * fs->layout->segment_bytes);
	for (uint32_t other = 0; index->has_spans && other < fs->layout->slots; other++) {
		struct wear_slot earlier;

		wear_get_slot(fs->wear, other, &earlier);
		if (earlier.used && earlier.sequence < vacancy.oldest)
			vacancy.previous = greatest(vacancy.previous, earlier.sequence);
	}
	error = vacate_nodes(fs, &vacancy);
	if (error)
		return error;

	INVARIANT(F3, index->counted && is_empty(fs, &vacancy));
	if (fs_snapshot_is_in(fs, &info))
		fs->snapshot.first = 0;
	fs->inflated_address = NO_ADDRESS;
	return wear_release(fs->wear, slot);
}
