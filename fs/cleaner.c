/*
 * Deciding when to clean, and when to do the wear layer's chores. What cannot wait is done in
 * full. The rest is begun early and done in short steps, one for each page that a user writes,
 * so that it seldom comes to that.
 */
#include "fs/state.h"

/* A step ends once it has taken this much device time. A host has other threads to go on with. */
#define BOARD_STEP_US 50000U
#define HOST_STEP_US 300000U

#define CUT_WASTE_PAGES 3U /* for each slot that is moved while cuts keep coming */

/* Enough to clean the whole volume twice, and to renew it once in small steps. */
static uint32_t all_turns(const struct fs *fs)
{
	return fs->layout->slots * fs->layout->segment_pages / 2;
}

/* Returns 1 if any slot held nothing live. */
int cleaner_release_dead(struct fs *fs)
{
	int released = 0;

	for (uint32_t slot = 0; slot < fs->layout->slots; slot++) {
		struct wear_slot info;

		if (fs->index->usage[slot].live)
			continue;
		victim_get_slot(fs, slot, &info);
		if (info.movable && !space_move_cost(fs->index, slot)) {
			int error = vacate_slot(fs, slot, 0, NULL);

			if (error)
				return error;
			released = 1;
		}
	}
	return released;
}

static bool is_cheap(const struct fs *fs, const struct stretch *stretch)
{
	return stretch->score &&
	       space_move_cost(fs->index, stretch->slot) <= fs->layout->usable_bytes * 2 / 3;
}

/* Cleans one more slot of the stretch, or of a new one. -EAGAIN if it cannot, or not in time. */
static int clean(struct fs *fs, const uint32_t *deadline)
{
	struct stretch *stretch = &fs->cleaner.stretch;
	struct wear_slot info = {.movable = false};
	uint64_t moved = fs->moved_bytes;
	int result = cleaner_release_dead(fs);

	if (result)
		return result < 0 ? result : 0;
	if (stretch->length && stretch->slot != WEAR_NONE)
		victim_get_slot(fs, stretch->slot, &info);
	if (!info.movable) {
		*stretch = victim_choose(fs);
		/* A snapshot is not worth moving much else for. */
		if (fs->snapshot.first && !is_cheap(fs, stretch)) {
			fs->snapshot.first = fs->snapshot.last = stretch->length = 0;
			return 0;
		}
		if (stretch->slot == WEAR_NONE || (deadline && !stretch->score)) {
			stretch->length = 0;
			return -EAGAIN;
		}
		victim_get_slot(fs, stretch->slot, &info);
	}
	result = vacate_slot(fs, stretch->slot, victim_margin(fs, &info), deadline);
	fs->cleaner.batch += (uint32_t)(fs->moved_bytes - moved);
	if (!result) {
		stretch->slot = info.after;
		stretch->length--;
	}
	return result;
}

/* Chooses afresh. Returns the cost of the first slot if that is cheap, else UINT32_MAX. */
static uint32_t choose_cheap(struct fs *fs)
{
	struct stretch best = victim_choose(fs);

	if (!is_cheap(fs, &best))
		return UINT32_MAX;
	fs->cleaner.stretch = best;
	return space_move_cost(fs->index, best.slot);
}

/*
 * What survives cleaning is likely to survive again, so it should fill segments of its
 * own. Once the cleaner has begun, it goes on while that is cheap, for about one of them.
 */
static bool extend_batch(struct fs *fs)
{
	uint32_t batch = fs->layout->usable_bytes * 7 / 4, moved = fs->cleaner.batch;

	if (moved > 0 && moved < batch && choose_cheap(fs) <= batch - moved)
		return true;
	fs->cleaner.batch = fs->cleaner.stretch.length = 0;
	return false;
}

/* Whether the slot can be moved for no gain, and leave the cleaner its reserve. */
static bool can_afford(const struct fs *fs, uint32_t slot)
{
	return wear_room(fs->wear) + fs->layout->usable_bytes >=
	       space_move_cost(fs->index, slot) + space_least_reserve(fs->index);
}

/* Renewing a slot as it is suits one that is worth keeping, or that cannot be moved now. */
static bool is_better_moved(const struct fs *fs, uint32_t slot, enum wear_chore chore,
			    bool may_be_short)
{
	const struct wear_layout *layout = fs->layout;
	uint32_t cost = space_move_cost(fs->index, slot);

	if ((may_be_short && cost) || !can_afford(fs, slot) || cost > layout->segment_bytes)
		return false;
	/* It also leaves checkpoints behind, which a volume that is short of room must clean. */
	return chore == WEAR_MOVE || cost <= layout->usable_bytes / 2 ||
	       wear_room(fs->wear) < space_least_reserve(fs->index) + FRAME_MAX;
}

/* Does one chore, or as much of it as there is room and time for. Returns 1 if it did anything. */
static int do_chore(struct fs *fs, enum wear_pace pace, bool room_is_ample,
		    const uint32_t *deadline)
{
	uint32_t slot = WEAR_NONE, reserve = space_least_reserve(fs->index), cost;
	struct wear_activity activity;
	struct wear_slot info;
	int chore, result = 1;

	if (wear_room(fs->wear) < reserve || fs->repairing)
		return 0;
	chore = wear_upkeep(fs->wear, pace, &slot);
	fs->cleaner.chore_waits = chore != WEAR_NO_CHORE;
	if (chore <= WEAR_WORKED)
		return chore;

	wear_get_activity(fs->wear, &activity);
	wear_get_slot(fs->wear, slot, &info);
	cost = space_move_cost(fs->index, slot);
	if (!info.movable ||
	    !is_better_moved(fs, slot, (enum wear_chore)chore, activity.may_be_short))
		result = wear_renew(fs->wear, slot);
	if (result <= 0)
		return result ? result : 1;
	/* A mount that may be short waits for the room to copy: its cuts would make a move dear. */
	if (!room_is_ample && (!can_afford(fs, slot) || activity.may_be_short))
		return 0;
	if (!info.movable || cost > space_reclaimable(fs->index) + fs->layout->usable_bytes)
		return 0;
	result = vacate_slot(fs, slot, can_afford(fs, slot) ? fs->layout->own_bytes : reserve,
			     deadline);
	return result && result != -EAGAIN ? result : 1;
}

/* The most room that cleaning can be expected to make. */
static uint32_t possible_room(const struct fs *fs)
{
	return less(space_reclaimable(fs->index),
		    fs->layout->usable_bytes / 4 + fs->cleaner.overhead);
}

/* The room to aim for. With segments retired, the spare is the first thing to go. */
static uint32_t aim(struct fs *fs, uint32_t size)
{
	uint32_t segment = fs->layout->usable_bytes, least_reserve = space_least_reserve(fs->index);
	uint32_t whole = fs->layout->identity.pages / fs->layout->segment_pages * segment;
	uint32_t possible = possible_room(fs), reserve = least_reserve + size;

	if (possible + fs->cleaner.overhead < least_reserve + FRAME_MAX &&
	    wear_size(fs->wear) < whole)
		fs->read_only = true;
	/* Charges can overstate so much that they hide what is stale. */
	if (possible < reserve && victim_choose(fs).score)
		return reserve;
	return least(reserve + segment, possible);
}

/*
 * How much sooner than it must the cleaner begins. That shortens the longest wait, and costs wear
 * on a full volume. So it suits a board, but neither a host nor a mount that writes one line.
 */
static uint32_t lead_for(const struct fs *fs, uint32_t wanted)
{
	uint32_t segment = fs->layout->usable_bytes;
	struct wear_activity activity;

	wear_get_activity(fs->wear, &activity);
	if (activity.may_be_short || !index_is_frugal(fs->index))
		return 0;
	return least(segment, less(possible_room(fs), wanted + 2 * segment) / 2);
}

/* What the cleaner insists on now. With `modest`, it does without the spare segment. */
static uint32_t demand(struct fs *fs, uint32_t size, bool modest)
{
	uint32_t wanted = aim(fs, size), needed = space_least_reserve(fs->index) + size;
	struct wear_activity activity;

	if (wanted <= needed || modest)
		return least(wanted, needed);
	/* What is stale in the head is as good as room: it will be cheap once the head moves on. */
	wear_get_activity(fs->wear, &activity);
	wanted = less(wanted, less(activity.head_bytes, fs->index->usage[activity.head_slot].live));
	return greatest(wanted, needed);
}

/* Each cut wastes a page or so, which may be more than cleaning a dear slot would gain. */
static bool can_wait_for_a_longer_mount(struct fs *fs, uint32_t size)
{
	struct wear_activity activity;

	wear_get_activity(fs->wear, &activity);
	return activity.may_be_short && !fs->cleaner.chore_waits &&
	       wear_room(fs->wear) >= space_least_reserve(fs->index) + size &&
	       victim_choose(fs).gain < CUT_WASTE_PAGES * fs->layout->page_bytes;
}

/*
 * Cleans until there is the room that it demands, and does the chores that
 * cannot wait. A lap of the volume that gains nothing is not tried again.
 */
static int do_what_cannot_wait(struct fs *fs, uint32_t size, bool modest)
{
	uint32_t turns = all_turns(fs);
	uint32_t best = 0;
	uint64_t best_at = fs->moved_bytes;
	int result = 0;

	for (; turns > 0 && result >= 0; turns--) {
		uint32_t wanted = demand(fs, size, modest), room = wear_room(fs->wear);
		struct wear_activity activity;
		bool ample;

		wear_get_activity(fs->wear, &activity);
		if (room > best) {
			best = room;
			best_at = fs->moved_bytes;
		}
		ample = room >= wanted;
		if (fs->read_only)
			break;
		if (!ample && fs->moved_bytes - best_at > wear_size(fs->wear)) {
			fs->cleaner.overhead += wanted - room;
			break;
		}
		/* Chores go better with room to spare, so what can be had cheaply comes first. */
		result = ample ? 0 : cleaner_release_dead(fs);
		if (!result && (ample || activity.may_be_short || choose_cheap(fs) == UINT32_MAX))
			result = do_chore(fs, WEAR_URGENT, ample, NULL);
		if (!result && ample && (modest || lead_for(fs, wanted) || !extend_batch(fs)))
			break;
		if (!result && !ample && can_wait_for_a_longer_mount(fs, size))
			break;
		if (!result)
			result = clean(fs, NULL);
	}
	if (turns < all_turns(fs))
		fs->cleaner.stretch.length = 0;
	if (best > possible_room(fs) + fs->layout->usable_bytes / 4)
		fs->cleaner.overhead = 0;
	return result;
}

/* Does what would soon be urgent, for a while. Returns 1 if there may be more. */
static int take_a_step(struct fs *fs, enum wear_pace pace)
{
	uint32_t deadline =
		vacate_effort(fs) + (index_is_frugal(fs->index) ? BOARD_STEP_US : HOST_STEP_US);
	int result = 1;

	for (uint32_t turns = fs->layout->slots;
	     result > 0 && turns > 0 && (int32_t)(vacate_effort(fs) - deadline) < 0; turns--) {
		uint32_t wanted = aim(fs, 0), room = wear_room(fs->wear);
		uint32_t lead = lead_for(fs, wanted);

		if (fs->read_only)
			return 0;
		result = do_chore(fs, pace, room >= wanted, &deadline);
		if (!result && lead && (room < wanted + lead || extend_batch(fs))) {
			result = clean(fs, &deadline);
			result = result ? result : 1;
		}
	}
	return result == -EAGAIN ? fs->cleaner.stretch.length != 0 : result;
}

static int report_room(struct fs *fs, uint32_t size, int result)
{
	uint32_t room = wear_room(fs->wear);

	/* What has been accepted is still written to a volume that has just turned read-only. */
	if (result < 0 && result != -EAGAIN && (!fs_is_frozen(fs) || change_failure(fs)))
		return result;
	fs->cleaner.cramped = room < space_least_reserve(fs->index) + size;
	return room >= size + fs->layout->own_bytes / 2 ? 0 : -ENOSPC;
}

/* Makes room for `size` bytes beside the reserve. */
int cleaner_make_room(struct fs *fs, uint32_t size)
{
	struct wear_activity activity;
	int result = 0;

	wear_get_activity(fs->wear, &activity);
	if (!fs_is_frozen(fs) && fs->cleaner.rested_at != activity.pages_written + 1) {
		uint32_t effort = vacate_effort(fs);

		result = take_a_step(fs, WEAR_BUSY);
		fs->cleaner.stepped = vacate_effort(fs) - effort > BOARD_STEP_US / 2;
	}
	if (result >= 0 && !fs_is_frozen(fs) && !activity.expects_cut)
		result = tidy_clutter(fs, space_least_reserve(fs->index) + size);
	if (result >= 0 && !fs_is_frozen(fs))
		result = do_what_cannot_wait(fs, size, false);
	wear_get_activity(fs->wear, &activity);
	fs->cleaner.rested_at = activity.pages_written + 1;
	return report_room(fs, size, result);
}

/* The same without a spare segment, for work that is soon over. */
int cleaner_make_least_room(struct fs *fs, uint32_t size)
{
	return report_room(fs, size, do_what_cannot_wait(fs, size, true));
}

/* Empties every slot that is distrusted, for a repair. */
int cleaner_evacuate(struct fs *fs)
{
	int result = 1;

	for (uint32_t turns = all_turns(fs); result > 0 && turns > 0; turns--) {
		result = cleaner_make_least_room(fs, 0);
		if (!result && (fs->read_only || fs->cleaner.cramped))
			return fs->read_only ? -EROFS : -ENOSPC;
		if (!result)
			result = do_chore(fs, WEAR_BUSY, true, NULL);
	}
	return result < 0 ? result : 0;
}

/* Returns 1 if it did anything. */
int cleaner_idle(struct fs *fs)
{
	uint32_t effort = vacate_effort(fs);
	struct wear_activity activity;
	int result = take_a_step(fs, WEAR_IDLE);

	if (!result && !fs_is_frozen(fs))
		result = report_room(fs, 0, do_what_cannot_wait(fs, 0, false));
	if (result || fs_is_frozen(fs))
		return result;
	wear_get_activity(fs->wear, &activity);
	if (activity.has_written)
		result = effort == vacate_effort(fs) ? cleaner_release_dead(fs) : 1;
	return result ? result : wear_erase_ahead(fs->wear, false);
}
