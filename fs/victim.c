/*
 * Choosing what to clean. A frame that reaches from one segment into the next is moved with
 * either, which can cost a lone segment all its gain. So stretches of segments that were written
 * one after another are weighed. When none is worth it, the oldest segment is taken: nothing
 * reaches into that one, and going on from there frees all that is stale.
 */
#include "fs/state.h"

#define LONGEST_STRETCH 12U

/*
 * Two kinds of slot stay: those that would grow and, until a repair has written down what is
 * lost, the damaged ones, which are the only sign of it.
 */
void victim_get_slot(const struct fs *fs, uint32_t slot, struct wear_slot *info)
{
	wear_get_slot(fs->wear, slot, info);
	info->movable = info->movable && !(fs->repairing && info->distrusted) &&
			!space_is_pinned(fs->index, slot);
}

/* Whether the slot can be released with nothing moved. */
bool victim_is_dead(const struct fs *fs, uint32_t slot)
{
	struct wear_slot info;

	if (fs->index->usage[slot].live)
		return false;
	victim_get_slot(fs, slot, &info);
	return info.movable && !fs_snapshot_is_in(fs, &info) && !space_move_cost(fs->index, slot);
}

/* The room that must be left once a slot is empty, to release it and commit that. */
uint32_t victim_margin(const struct fs *fs, const struct wear_slot *info)
{
	return info->holds_counts ? fs->layout->own_bytes : fs->layout->own_bytes / 2;
}

/*
 * A move that ran out of room half-way would leave none even for deleting. Beyond the charges, it
 * may have to log a bookmark and pad a page.
 */
bool victim_can_be_emptied(const struct fs *fs, uint32_t slot, struct wear_slot *info)
{
	victim_get_slot(fs, slot, info);
	return info->movable && space_move_cost(fs->index, slot) + victim_margin(fs, info) +
						fs->layout->page_bytes <=
					wear_room(fs->wear);
}

/*
 * Gain over cost, weighted by age, since what has lasted long is likely to last. A stretch that
 * holds any of the snapshot costs `snapshot_cost` more.
 */
static void weigh_stretches(const struct fs *fs, uint32_t first, uint32_t snapshot_cost,
			    struct stretch *best)
{
	const struct wear_layout *layout = fs->layout;
	const struct usage *usage = fs->index->usage;
	uint32_t room = wear_room(fs->wear);
	uint32_t cost = space_move_cost(fs->index, first) - usage[first].live;
	struct wear_slot info = {.after = first};

	for (uint32_t length = 1; length <= LONGEST_STRETCH && info.after != WEAR_NONE; length++) {
		uint32_t size = length * layout->usable_bytes, slot = info.after, score;

		victim_get_slot(fs, slot, &info);
		cost += usage[slot].live;
		if (fs_snapshot_is_in(fs, &info)) {
			cost += snapshot_cost;
			snapshot_cost = 0;
		}
		if (!info.movable ||
		    cost + victim_margin(fs, &info) + layout->usable_bytes > room + size)
			return;
		/* A smaller gain could be spent on the checkpoint that releasing may need. */
		if (cost + (info.holds_counts || !index_is_for_board(fs->index)
				    ? layout->own_bytes / 2
				    : layout->page_bytes) >=
		    size)
			continue;
		score = (size - cost) * 256 / (size + cost) *
			(least(info.age, layout->slots) + layout->slots);
		if (score > best->score)
			*best = (struct stretch){first, length, score, fs_is_dear(cost, size),
						 false};
	}
}

static struct stretch choose_at(const struct fs *fs, uint32_t snapshot_cost)
{
	struct stretch best = {.slot = WEAR_NONE, .length = 1};
	uint32_t oldest = WEAR_NONE, oldest_age = 0;

	for (uint32_t slot = 0; slot < fs->layout->slots; slot++) {
		struct wear_slot info;

		if (!victim_can_be_emptied(fs, slot, &info))
			continue;
		weigh_stretches(fs, slot, snapshot_cost, &best);
		if (info.age >= oldest_age) {
			oldest = slot;
			oldest_age = info.age;
		}
	}
	if (best.slot == WEAR_NONE)
		best.slot = oldest;
	return best;
}

/*
 * The score is 0 if it is only the oldest, and the slot WEAR_NONE if nothing can be cleaned.
 * The snapshot is given up only if it cannot be written again, and nothing else gains anything.
 */
struct stretch victim_choose(const struct fs *fs)
{
	uint32_t size = fs->plan.snapshot_size;
	bool waits_for_room =
		fs->schedule.keeps_index && wear_room(fs->wear) < fs->index->reserve + size;
	struct stretch best = choose_at(fs, waits_for_room ? wear_size(fs->wear) : size);

	if (!best.score && fs->snapshot.first && (waits_for_room || !fs->schedule.keeps_index)) {
		best = choose_at(fs, 0);
		best.drops_snapshot = best.score;
	}
	return best;
}
