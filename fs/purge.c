/*
 * A purge does not look for secrets. It calls every segment old that was written before it began,
 * and leaves none of their pages standing:
 *
 *	1. Move	 What is live in the old segments goes to the head, oldest first, as in cleaning.
 *	2. Erase Every page that the head has not programmed since is erased, and read back.
 *
 * A move writes only what the index still has, so nothing stale reaches a new segment. There are
 * three exceptions to that in ordinary upkeep, and each is closed while a purge runs:
 *
 *	- A part of a deflated extent may be moved with its whole payload: see trim_extent().
 *	- Auto Page Rewrite logs the parity of a segment: see wear_purge_begin().
 *	- A page that fails moves the whole head: see wear_purge_follow_head().
 *
 * Both phases use the cleaner's and the wear layer's own steps, so a cut is no more dangerous than
 * at any other time. Nothing is recorded about the purge itself, so after a cut it starts again.
 *
 * Why it ends: a segment that is written during the purge is never old. Each step of the first
 * phase takes something out of an old segment, or pads one of two segments, and each step of the
 * second moves on through the pages. In between comes only renewal, which ends by itself.
 */
#include "fs/purge.h"

#include "fs/state.h"

#define PURGE_STEP_US 50000U

enum { PURGE_BEGIN, PURGE_MOVE, PURGE_ERASE };

/* Trimming can make an extent longer. The reserve must be whole again once the slot is free. */
static uint32_t growth_allowed(const struct fs *fs)
{
	const struct index *index = fs->index;
	uint32_t segment = fs->layout->usable_bytes;
	uint32_t cost = space_move_cost(index, wear_find_slot(fs->wear, fs->cleaner.sequence));

	return least(excess_of(fs->trim_limit, space_used(index)),
		     excess_of(wear_room(fs->wear) + segment, index->reserve + cost));
}

/*
 * The cleaner calls this before it moves a piece as it is. If that would take along bytes which the
 * file no longer has, the piece is written alone. Returns 1 to leave the move to the cleaner.
 */
static int trim_extent(struct fs *fs, struct node *node, const struct piece *piece)
{
	uint8_t byte;
	int result;

	if (piece->kind < PIECE_DEFLATED)
		return 1;
	/* No record says how long a payload is when inflated. Reading from it finds that out. */
	result = content_read(fs, node, piece->offset, &byte, 1);
	if (!result && piece->length == fs->inflated_size)
		return 1;
	if (!result)
		result = move_alone(fs, node, piece, growth_allowed(fs));
	if (result <= 0 && result != -ENOTSUP && result != -EBADMSG)
		return result;
	fs->untrimmed++;
	return 1;
}

static int begin_purge(struct fs *fs, struct fs_purge *purge)
{
	int error = fs_sync(fs);

	*purge = (struct fs_purge){.phase = PURGE_MOVE};
	if (!error)
		error = wear_purge_begin(fs->wear, &purge->wear);
	for (struct node *node = node_from(fs->index, FS_ROOT); node;
	     node = node_from(fs->index, node->id + 1))
		purge->open_files += node->unlinked;
	fs->trim = trim_extent;
	/* On a full volume, trimming may take a third of what is kept back for stale data. */
	fs->trim_limit = greatest(space_capacity(fs->index), space_used(fs->index)) +
			 fs->layout->usable_bytes / 4;
	fs->untrimmed = 0;
	return error ? error : 1;
}

/* Whether the slot, which may be WEAR_NONE, is old and can be emptied. */
static bool is_to_be_emptied(const struct fs *fs, const struct fs_purge *purge, uint32_t slot)
{
	struct wear_slot info;

	if (slot == WEAR_NONE)
		return false;
	victim_get_slot(fs, slot, &info);
	return info.movable && info.sequence <= purge->wear.newest;
}

static bool has_room_to_empty(const struct fs *fs, uint32_t slot)
{
	return wear_room(fs->wear) >= space_move_cost(fs->index, slot) + fs->layout->own_bytes;
}

/*
 * The slot that the cleaner has begun, or else the oldest; or WEAR_NONE. A slot can cost more than
 * its size, if its extents have been cut up. It then waits until the others have made room for it.
 */
static uint32_t choose_old_slot(const struct fs *fs, const struct fs_purge *purge)
{
	uint32_t slot = wear_find_slot(fs->wear, fs->cleaner.sequence), dear = WEAR_NONE;

	if (is_to_be_emptied(fs, purge, slot) && has_room_to_empty(fs, slot))
		return slot;
	for (slot = WEAR_NONE; (slot = wear_next_slot(fs->wear, slot)) != WEAR_NONE;) {
		if (!is_to_be_emptied(fs, purge, slot))
			continue;
		if (has_room_to_empty(fs, slot))
			return slot;
		dear = slot;
	}
	return dear;
}

static int empty_old_slot(struct fs *fs, uint32_t slot)
{
	uint32_t moved = (uint32_t)fs->moved_bytes, deadline = vacate_effort(fs) + PURGE_STEP_US;
	struct wear_slot info;
	int result = 0;

	/* Without a snapshot, the mount after a cut would have to read the whole chip. */
	wear_get_slot(fs->wear, slot, &info);
	if (fs->schedule.keeps_index && fs_snapshot_is_in(fs, &info) &&
	    wear_room(fs->wear) >= fs->index->reserve + fs->plan.snapshot_size)
		result = snapshot_save(fs);
	/* A move that may run out of room half-way must leave the reserve, even for deleting. */
	if (!result)
		result = vacate_slot(fs, slot,
				     has_room_to_empty(fs, slot) ? victim_margin(fs, &info)
								 : fs->index->reserve,
				     &deadline);
	if (result == -EAGAIN)
		return (uint32_t)fs->moved_bytes != moved || vacate_is_late(fs, deadline) ? 1
											  : -ENOSPC;
	return result ? result : 1;
}

/* An old segment that comes due is emptied at once, since renewing it would write it twice. */
static int keep_the_rule(struct fs *fs, const struct fs_purge *purge)
{
	uint32_t room = wear_room(fs->wear), segment = fs->layout->usable_bytes, slot = WEAR_NONE;
	int chore = room < segment + fs->layout->own_bytes
			    ? WEAR_NO_CHORE
			    : wear_upkeep(fs->wear, WEAR_URGENT, &slot);

	if (chore <= WEAR_WORKED)
		return chore;
	if (is_to_be_emptied(fs, purge, slot) &&
	    room + segment >= fs->index->reserve + space_move_cost(fs->index, slot))
		return empty_old_slot(fs, slot);
	return cleaner_do_chore(fs, WEAR_URGENT, true, NULL);
}

/* The room once the next old slot is empty. A frame that reaches out of it repays itself later. */
static uint32_t room_after_slot(const struct fs *fs, const struct fs_purge *purge)
{
	uint32_t slot = choose_old_slot(fs, purge), room = wear_room(fs->wear);

	if (slot == WEAR_NONE || !has_room_to_empty(fs, slot))
		return room;
	return room + excess_of(fs->layout->usable_bytes, space_move_cost(fs->index, slot));
}

/*
 * Emptying a slot gives back the room that it takes. But checkpoints, and the padding of others'
 * syncs, can eat into the reserve. Then the cleaner has to make that good, and no more than that.
 */
static int prepare_step(struct fs *fs, struct fs_purge *purge)
{
	int error = 0;

	if (room_after_slot(fs, purge) < fs->index->reserve)
		error = upkeep_make_room(fs, OCCASION_REPAIR, 0);
	wear_purge_follow_head(fs->wear, &purge->wear);
	fs->plan = (struct plan){.occasion = OCCASION_WRITE,
				 .moved_before = (uint32_t)fs->moved_bytes};
	room_measure(fs, &fs->plan);
	/* Lists go stale fast. If they took the last room, new segments would need cleaning too. */
	fs->schedule.keeps_index &= room_after_slot(fs, purge) >= fs->index->reserve + FRAME_MAX;
	return error ? error : change_refusal(fs);
}

static int move_or_pad(struct fs *fs, struct fs_purge *purge)
{
	uint32_t slot = choose_old_slot(fs, purge);
	struct wear_slot oldest;
	int result = slot != WEAR_NONE ? empty_old_slot(fs, slot)
				       : wear_purge_pad(fs->wear, &purge->wear);

	if (result)
		return result;
	/* A board with no codec cannot move a slot whose extents would grow. */
	wear_get_slot(fs->wear, wear_next_slot(fs->wear, WEAR_NONE), &oldest);
	purge->kept_extents = fs->untrimmed + (oldest.sequence <= purge->wear.newest);
	purge->phase = PURGE_ERASE;
	return 1;
}

static int take_purge_step(struct fs *fs, struct fs_purge *purge)
{
	int result = prepare_step(fs, purge);

	if (!result)
		result = keep_the_rule(fs, purge);
	if (result)
		return result;
	if (!wear_admits(fs->wear, WEAR_CLEANING))
		return -ENOSPC;
	if (purge->phase == PURGE_MOVE)
		return move_or_pad(fs, purge);
	result = wear_purge_erase(fs->wear, &purge->wear);
	return result ? result : wear_commit(fs->wear);
}

int fs_purge(struct fs *fs, struct fs_purge *purge)
{
	int result = change_refusal(fs);

	if (!result)
		result = count_if_needed(fs);
	/* A volume that has been mounted afresh knows nothing of the purge. */
	if (!result)
		result = purge->phase == PURGE_BEGIN || !fs->trim ? begin_purge(fs, purge)
								  : take_purge_step(fs, purge);
	if (result <= 0)
		fs_purge_cancel(fs);
	/* Nothing stale is left, so an unmount must not clean in search of room for a snapshot. */
	if (!result)
		fs->schedule.may_snapshot = false;
	return result;
}

void fs_purge_cancel(struct fs *fs)
{
	struct wear_activity activity;

	fs->trim = NULL;
	wear_purge_end(fs->wear);
	/* As after a change: the stored index is far behind, and upkeep may now write another. */
	wear_get_activity(fs->wear, &activity);
	fs->schedule.changed_at = activity.pages_written;
	fs->schedule.may_snapshot = true;
}

int fs_purge_verdict(const struct fs *fs, const struct fs_purge *purge)
{
	if (purge->wear.unerased_pages)
		return -EIO;
	if (purge->kept_extents)
		return fs->index->can_inflate ? -ENOSPC : -ENOTSUP;
	return purge->open_files ? -EBUSY : 0;
}
