/*
 * The steps of cleaning, and of renewing the slots that the wear layer names. Each returns 1 if it
 * did anything. upkeep.c decides when to take them.
 */
#include "fs/state.h"

int cleaner_release_dead(struct fs *fs)
{
	int released = 0;

	for (uint32_t slot = 0; slot < fs->layout->slots; slot++) {
		if (victim_is_dead(fs, slot)) {
			int error = vacate_slot(fs, slot, 0, NULL);

			if (error)
				return error;
			released = 1;
		}
	}
	return released;
}

/*
 * Empties a slot, or as much of it as there is room and time for. If the snapshot is in it, a new
 * one comes first: after a cut between the two, the mount would have to read the whole chip.
 * Returns 1 once the slot is released, and -EAGAIN if it stopped short.
 */
static int empty_slot(struct fs *fs, uint32_t slot, uint32_t floor, const uint32_t *deadline,
		      bool keeps_snapshot)
{
	struct wear_slot info;
	int result = 0;

	wear_get_slot(fs->wear, slot, &info);
	if (keeps_snapshot && fs->schedule.keeps_index && fs_snapshot_is_in(fs, &info) &&
	    wear_room(fs->wear) >= fs->index->reserve + fs->plan.snapshot_size)
		result = snapshot_save(fs);
	if (result)
		return result < 0 ? result : -EAGAIN;
	result = vacate_slot(fs, slot, floor, deadline);
	return result ? result : 1;
}

/*
 * Works on the next slot of the stretch, or of a new one. With a `deadline` the work could wait,
 * so it must gain something, and must not cost the snapshot.
 */
int cleaner_clean(struct fs *fs, const uint32_t *deadline)
{
	struct stretch *stretch = &fs->cleaner.stretch;
	struct wear_slot info;
	const struct wear_activity *activity = &fs->plan.activity;
	uint32_t moved = (uint32_t)fs->moved_bytes, reached = fs->cleaner.id + fs->cleaner.offset;
	int result = cleaner_release_dead(fs);

	if (result)
		return result;
	/* Boots that had time only for renewal may have filled the reserve with its checkpoints. */
	if (fs->plan.room < fs->index->reserve &&
	    activity->head_bytes >
		    space_move_cost(fs->index, activity->head_slot) + fs->layout->own_bytes &&
	    (result = wear_pad_head(fs->wear))) {
		stretch->length = 0;
		return result;
	}
	/* Renewal may have used some of the room since the stretch was chosen. */
	if (!stretch->length || stretch->slot == WEAR_NONE ||
	    !victim_can_be_emptied(fs, stretch->slot, &info)) {
		*stretch = victim_choose(fs);
		if (stretch->slot == WEAR_NONE ||
		    (deadline && (!stretch->score || stretch->drops_snapshot))) {
			stretch->length = 0;
			return 0;
		}
		wear_get_slot(fs->wear, stretch->slot, &info);
	}
	result = empty_slot(fs, stretch->slot, victim_margin(fs, &info), deadline,
			    !stretch->drops_snapshot);
	moved = (uint32_t)fs->moved_bytes - moved;
	if (FS_HOST)
		fs->cleaner.batch += moved;
	if (result > 0) {
		stretch->slot = info.after;
		stretch->length--;
	}
	if (result != -EAGAIN)
		return result;
	/* Reading lists in search of the next piece is progress too. */
	return moved || (deadline && fs->cleaner.id + fs->cleaner.offset != reached);
}

/* Chooses afresh, if the best slot is at most two thirds live, and costs no more than `most`. */
static bool finds_cheap(struct fs *fs, uint32_t most)
{
	struct stretch best = victim_choose(fs);

	if (!best.score || best.drops_snapshot ||
	    space_move_cost(fs->index, best.slot) > least(most, fs->layout->usable_bytes * 2 / 3))
		return false;
	fs->cleaner.stretch = best;
	return true;
}

/*
 * What survives cleaning is likely to survive again, so it should fill segments of its
 * own. Once the cleaner has begun, it goes on while that is cheap, for about one of them.
 */
bool cleaner_extends_batch(struct fs *fs)
{
	uint32_t batch = fs->layout->usable_bytes * 7 / 4, moved = fs->cleaner.batch;

	if (moved > 0 && moved < batch && finds_cheap(fs, batch - moved))
		return true;
	fs->cleaner.batch = fs->cleaner.stretch.length = 0;
	return false;
}

/*
 * Renewing a slot as it is suits one that is worth keeping. But that leaves checkpoints behind, so
 * a volume that is short of room moves any slot that does not lose more than they would.
 */
static bool is_better_moved(const struct fs *fs, uint32_t slot, enum wear_chore chore)
{
	const struct wear_layout *layout = fs->layout;
	uint32_t cost = space_move_cost(fs->index, slot);
	struct wear_slot info;

	/* The cuts of a mount that may be short would make a move dear. */
	if (!victim_can_be_emptied(fs, slot, &info) || (fs->plan.activity.may_be_short && cost))
		return false;
	if (wear_room(fs->wear) < fs->index->reserve + FRAME_MAX)
		return cost <= layout->usable_bytes + layout->own_bytes;
	return cost <= (chore == WEAR_MOVE ? layout->segment_bytes : layout->usable_bytes / 2);
}

/*
 * The room that must be left by moving a slot which cannot be renewed as it is, or 0 if that should
 * wait for more room. The move may go into the reserve only if it will give that back.
 */
static uint32_t floor_for_last_resort(const struct fs *fs, uint32_t slot, bool has_room)
{
	uint32_t cost = space_move_cost(fs->index, slot), segment = fs->layout->usable_bytes;
	struct wear_slot info;

	wear_get_slot(fs->wear, slot, &info);
	if (!info.movable || cost > space_reclaimable(fs->index) + segment ||
	    (!has_room && fs->plan.activity.may_be_short))
		return 0;
	if (wear_room(fs->wear) + segment >= cost + fs->index->reserve)
		return fs->layout->own_bytes;
	return has_room ? fs->index->reserve : 0;
}

/* Does one chore. `has_room` says that the cleaner has made all the room that it means to. */
int cleaner_do_chore(struct fs *fs, enum wear_pace pace, bool has_room, const uint32_t *deadline)
{
	uint32_t slot, floor = fs->layout->own_bytes / 2;
	uint32_t moved = (uint32_t)fs->moved_bytes;
	int result;

	if (wear_room(fs->wear) < fs->layout->usable_bytes + fs->layout->own_bytes || fs->repairing)
		return 0;
	result = wear_upkeep(fs->wear, pace, &slot);
	if (result <= WEAR_WORKED)
		return result;

	if (!is_better_moved(fs, slot, (enum wear_chore)result)) {
		result = wear_renew(fs->wear, slot);
		if (result <= 0)
			return result ? result : 1;
		floor = floor_for_last_resort(fs, slot, has_room);
		if (!floor)
			return 0;
	}
	result = empty_slot(fs, slot, floor, deadline, true);
	return result == -EAGAIN ? (uint32_t)fs->moved_bytes != moved : result;
}
