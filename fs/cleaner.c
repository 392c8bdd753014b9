/*
 * Deciding what to move, and when: to make room, and to do the wear layer's chores.
 *
 * A frame that reaches from one segment into the next is moved with either, which
 * can cost a lone segment all its gain. So the cleaner weighs stretches of segments
 * that were written one after another. When none is worth it, it takes the oldest:
 * nothing reaches into that one, and going on from there frees all that is stale.
 */
#include "fs/state.h"

#define LONGEST_STRETCH 12U

/* Enough turns to clean the whole volume twice and renew it once. */
#define TURNS_PER_SLOT 4U

struct stretch {
	uint32_t slot;
	uint32_t length;
	uint32_t score;
};

/* Until a repair has written down what is lost, the damaged pages are the only sign of it. */
static void get_slot(const struct fs *fs, uint32_t slot, struct wear_slot *info)
{
	wear_get_slot(fs->wear, slot, info);
	info->movable &= !(fs->damaged && info->distrusted);
}

/* Gain over cost, weighted by age, since what has lasted long is likely to last. */
static void weigh_stretches(const struct fs *fs, uint32_t first, struct stretch *best)
{
	const struct wear_layout *layout = fs->layout;
	uint32_t room = wear_room(fs->wear), cost = move_cost(fs, first) - fs->usage[first].live;
	struct wear_slot info = {.after = first};

	for (uint32_t length = 1; length <= LONGEST_STRETCH && info.after != WEAR_NONE; length++) {
		uint32_t size = length * layout->usable_bytes, slot = info.after, score;

		get_slot(fs, slot, &info);
		cost += fs->usage[slot].live;
		if (!info.movable || cost + layout->own_bytes + layout->usable_bytes > room + size)
			return;
		/* A smaller gain could be spent on the checkpoint that releasing may need. */
		if (cost + layout->own_bytes / 2 >= size)
			continue;
		score = (size - cost) * 256 / (size + cost) *
			(least(info.age, layout->slots) + layout->slots);
		if (score > best->score)
			*best = (struct stretch){first, length, score};
	}
}

static struct stretch choose(const struct fs *fs)
{
	struct stretch best = {WEAR_NONE, 1, 0};
	uint32_t oldest = WEAR_NONE, oldest_age = 0;

	for (uint32_t slot = 0; slot < fs->layout->slots; slot++) {
		struct wear_slot info;

		get_slot(fs, slot, &info);
		if (!info.movable)
			continue;
		weigh_stretches(fs, slot, &best);
		/* A move that ran out of room half-way would leave none even for deleting. */
		if (info.age >= oldest_age &&
		    move_cost(fs, slot) + fs->layout->own_bytes <= wear_room(fs->wear)) {
			oldest = slot;
			oldest_age = info.age;
		}
	}
	if (best.slot == WEAR_NONE)
		best.slot = oldest;
	return best;
}

/* Returns 1 if any slot held nothing live. */
int cleaner_release_dead(struct fs *fs)
{
	int released = 0;

	for (uint32_t slot = 0; slot < fs->layout->slots; slot++) {
		struct wear_slot info;

		get_slot(fs, slot, &info);
		if (info.movable && !move_cost(fs, slot)) {
			int error = move_slot(fs, slot, 0);

			if (error)
				return error;
			released = 1;
		}
	}
	return released;
}

/* Cleans one more slot of the stretch, or of a new one. -EAGAIN if none can be cleaned. */
static int clean(struct fs *fs, struct stretch *stretch)
{
	struct wear_slot info = {.movable = false};
	int result = cleaner_release_dead(fs);
	uint32_t slot;

	if (result)
		return result < 0 ? result : 0;
	if (stretch->length && stretch->slot != WEAR_NONE)
		get_slot(fs, stretch->slot, &info);
	if (!info.movable) {
		*stretch = choose(fs);
		if (stretch->slot == WEAR_NONE)
			return -EAGAIN;
		get_slot(fs, stretch->slot, &info);
	}
	slot = stretch->slot;
	stretch->slot = info.after;
	stretch->length--;
	return move_slot(fs, slot, fs->layout->own_bytes);
}

/* Chooses afresh. Returns the cost of the first slot if that is cheap, else UINT32_MAX. */
static uint32_t choose_cheap(const struct fs *fs, struct stretch *stretch)
{
	struct stretch best = choose(fs);
	uint32_t cost = best.score ? move_cost(fs, best.slot) : UINT32_MAX;

	if (cost > fs->layout->usable_bytes * 2 / 3)
		return UINT32_MAX;
	*stretch = best;
	return cost;
}

/*
 * What survives cleaning is likely to survive again, so it should fill segments of its
 * own. Once the cleaner has begun, it goes on while that is cheap, for about one of them.
 */
static bool extend_batch(const struct fs *fs, uint32_t moved, struct stretch *stretch)
{
	uint32_t batch = fs->layout->usable_bytes * 7 / 4;

	return moved > 0 && moved < batch && choose_cheap(fs, stretch) <= batch - moved;
}

/* Whether the slot can be moved for no gain, and leave the cleaner its reserve. */
static bool can_afford(const struct fs *fs, uint32_t slot)
{
	return wear_room(fs->wear) + fs->layout->usable_bytes >=
	       move_cost(fs, slot) + space_least_reserve(fs);
}

/* Does one chore, or as much of it as there is room for. Returns 1 if it did anything. */
static int do_chore(struct fs *fs, bool idle, bool room_is_ample)
{
	uint32_t slot = WEAR_NONE, reserve = space_least_reserve(fs);
	int result;

	if (wear_room(fs->wear) < reserve || fs->damaged)
		return 0;
	result = wear_next_chore(fs->wear, idle, &slot);
	if (result < 0)
		return result;
	if (result == WEAR_NO_CHORE)
		return room_is_ample ? wear_level(fs->wear) : 0;

	/* Rewriting in place is for segments that are worth keeping as they are. */
	if (result == WEAR_RENEW && move_cost(fs, slot) > fs->layout->usable_bytes / 2)
		result = wear_rewrite(fs->wear, slot);
	else if (can_afford(fs, slot))
		result = move_slot(fs, slot, fs->layout->own_bytes);
	else if (room_is_ample)
		result = move_slot(fs, slot, reserve);
	else
		return 0;
	return result && result != -EAGAIN ? result : 1;
}

/* The room to aim for. With segments retired, the spare is the first thing to go. */
static uint32_t aim(struct fs *fs, uint32_t size)
{
	uint32_t segment = fs->layout->usable_bytes, reserve = space_least_reserve(fs) + size;
	uint32_t possible = space_reclaimable(fs);
	uint32_t whole = fs->layout->identity.pages / fs->layout->segment_pages * segment;

	possible -= least(possible, segment / 4);
	if (possible < reserve + FRAME_MAX - size && wear_size(fs->wear) < whole)
		fs->read_only = true;
	/* Without a codec, charges can overstate so much that they hide what is stale. */
	if (possible < reserve && choose(fs).score)
		return reserve;
	return least(reserve + segment, possible);
}

/* Makes room for `size` bytes beside the reserve, and does the chores that cannot wait. */
int cleaner_make_room(struct fs *fs, uint32_t size)
{
	struct stretch stretch = {.length = 0};
	uint64_t start = fs->moved_bytes;
	int result = 0;

	for (uint32_t turns = TURNS_PER_SLOT * fs->layout->slots; turns > 0; turns--) {
		uint32_t wanted = aim(fs, size);
		bool ample = wear_room(fs->wear) >= wanted;

		if (fs->read_only)
			break;
		/* Chores go better with room to spare, so what can be had cheaply comes first. */
		result = 0;
		if (ample || choose_cheap(fs, &stretch) == UINT32_MAX)
			result = do_chore(fs, false, ample);
		if (!result && ample &&
		    !extend_batch(fs, (uint32_t)(fs->moved_bytes - start), &stretch))
			break;
		if (!result)
			result = clean(fs, &stretch);
		if (result < 0)
			break;
	}
	/* What has been accepted is still written to a volume that has just turned read-only. */
	if (result < 0 && result != -EAGAIN && !fs->read_only)
		return result;
	fs->cramped = wear_room(fs->wear) < space_least_reserve(fs) + size;
	return wear_room(fs->wear) >= size + fs->layout->own_bytes / 2 ? 0 : -ENOSPC;
}

int fs_idle(struct fs *fs)
{
	int result = wear_failure(fs->wear);

	if (result || fs->read_only)
		return result;
	result = cleaner_make_room(fs, 0);
	if (!result && !fs->read_only)
		result = do_chore(fs, true, !fs->cramped);
	if (!result && !fs->read_only && wear_has_written(fs->wear))
		result = cleaner_release_dead(fs);
	return result || fs->read_only ? result : wear_erase_ahead(fs->wear);
}
