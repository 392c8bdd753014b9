/*
 * Emptying a slot. The index is gone through for whatever it still has there, file by file and
 * in the order of each file, so what was interleaved comes out together.
 */
#include "fs/state.h"

/* So that cuts at short intervals still let the cleaner get on. */
#define PAGES_PER_COMMIT 6U

#define READ_US_PER_BYTE 1U /* on a board's bus; a host is far quicker */

struct vacancy {
	uint32_t slot;
	uint32_t before; /* the slot whose last frame reaches into it, or WEAR_NONE */
	uint32_t floor;	 /* the room to leave */
	const uint32_t *deadline;
	bool may_commit;
	uint64_t committed; /* fs->moved_bytes when a commit was last asked for */
};

/* A clock of device time in microseconds, roughly. It wraps. */
uint32_t vacate_effort(const struct fs *fs)
{
	struct wear_activity activity;

	wear_get_activity(fs->wear, &activity);
	if (!index_is_frugal(fs->index))
		return activity.effort_us;
	return activity.effort_us + (activity.pages_read + 2 * activity.pages_written) *
					    fs->layout->page_bytes * READ_US_PER_BYTE;
}

static bool has_tail(const struct fs *fs, const struct vacancy *vacancy)
{
	return vacancy->before != WEAR_NONE && fs->index->usage[vacancy->before].tail_live;
}

static bool is_empty(const struct fs *fs, const struct vacancy *vacancy)
{
	return !fs->index->usage[vacancy->slot].live && !has_tail(fs, vacancy);
}

static bool holds_frame(const struct fs *fs, const struct vacancy *vacancy, uint32_t address)
{
	uint32_t slot = slot_at(fs->index, address);

	return address != NO_ADDRESS &&
	       (slot == vacancy->slot || (slot == vacancy->before && (address & ADDRESS_TAIL)));
}

static bool may_hold_part(const struct fs *fs, const struct vacancy *vacancy,
			  const struct piece *span)
{
	const struct index *index = fs->index;
	bool tail = has_tail(fs, vacancy);

	if (span->kind == PIECE_VAGUE)
		return span->address & (slot_bit(index, vacancy->slot) |
					(tail ? slot_bit(index, vacancy->before) : 0));
	tail &= span->kind == PIECE_SINGLE || span->stored;
	return holds_frame(fs, vacancy, span->address | (tail ? ADDRESS_TAIL : 0));
}

/* Returns 1 and the next piece of the span that may be in the slot, or 0 if there is none. */
static int find_in_span(struct fs *fs, const struct vacancy *vacancy, struct node *node,
			uint32_t at, struct piece *piece)
{
	const struct piece span = *piece;
	int error = 0;

	if (!may_hold_part(fs, vacancy, &span))
		return 0;
	if (span.kind == PIECE_VAGUE)
		error = window_skip(fs->index, node, &span, vacancy->slot,
				    has_tail(fs, vacancy) ? vacancy->before : WEAR_NONE, &at);
	return error || at == piece_end(&span) ? error : piece_find(fs->index, node, at, piece);
}

/* Comes before each thing is moved. Returns -EAGAIN if there is no room or no time for it. */
static int pace(struct fs *fs, struct vacancy *vacancy, uint32_t charge)
{
	if (vacancy->may_commit &&
	    fs->moved_bytes - vacancy->committed >= PAGES_PER_COMMIT * fs->layout->page_bytes) {
		wear_commit_soon(fs->wear);
		vacancy->committed = fs->moved_bytes;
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
	return (int32_t)(vacate_effort(fs) - *vacancy->deadline) < 0 ? 0 : -EAGAIN;
}

static int vacate_node(struct fs *fs, struct vacancy *vacancy, struct node *node)
{
	struct piece piece;
	int error = 0;

	for (uint32_t at = 0; !error && !is_empty(fs, vacancy) && extent_from(node, at, &piece);
	     at = piece_end(&piece)) {
		int found = piece_is_span(&piece) ? find_in_span(fs, vacancy, node, at, &piece) : 1;

		if (found < 0)
			return found;
		if (!found || !holds_frame(fs, vacancy, piece.address))
			continue;
		error = pace(fs, vacancy, space_charge_of(fs->index, node->id, &piece));
		if (!error)
			error = check_time(fs, vacancy, move_piece(fs, node, &piece));
		/* What was not moved of it comes up again. */
		piece.length = 0;
	}
	if (error || !(holds_frame(fs, vacancy, node->address) ||
		       holds_frame(fs, vacancy, node->touch_address)))
		return error;
	error = pace(fs, vacancy, node->charge);
	return error ? error : check_time(fs, vacancy, move_node(fs, node));
}

/*
 * Empties and releases a slot that is not the head. Gives up with -EAGAIN rather than leave
 * less room than `floor`, or go on past a `deadline` of vacate_effort(), if there is one.
 */
int vacate_slot(struct fs *fs, uint32_t slot, uint32_t floor, const uint32_t *deadline)
{
	struct index *index = fs->index;
	struct vacancy vacancy = {slot, WEAR_NONE, floor, deadline, false, fs->moved_bytes};
	struct wear_slot info;
	int error = 0;

	wear_get_slot(fs->wear, slot, &info);
	vacancy.before = info.before;
	/* A commit that a cut follows wastes a page or so, which the reserve must not pay. */
	vacancy.may_commit =
		wear_room(fs->wear) + fs->layout->usable_bytes >
		space_move_cost(index, slot) + space_least_reserve(index) + fs->layout->own_bytes;
	for (struct node *node = node_from(index, GROUPS_ID);
	     node && !error && !is_empty(fs, &vacancy); node = node_from(index, node->id + 1))
		error = vacate_node(fs, &vacancy, node);
	/* If charges are left, something that the index has here can no longer be found. */
	if (error || !is_empty(fs, &vacancy))
		return error ? error : index_lose_page(index);

	if (info.sequence >= fs->snapshot.first && info.sequence <= fs->snapshot.last)
		fs->snapshot.first = fs->snapshot.last = 0;
	fs->inflated_address = NO_ADDRESS;
	return wear_release(fs->wear, slot);
}
