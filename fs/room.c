/*
 * How much room upkeep aims for, and when a snapshot is due. This file only measures: it names
 * each threshold and gives its reason, and upkeep.c acts on them.
 */
#include "fs/state.h"

/*
 * A mount replays the tail: what was written after the snapshot. A new snapshot is due when the
 * tail is so many times its size. At rest nobody waits for one, so the tail is kept short.
 */
#define TAIL_AT_REST 2U
#define LEAST_TAIL_PAGES 4U
#define LEAST_HOST_TAIL_PAGES 12U /* each of its commands ends with an unmount */
#define TAIL_AT_WORK 24U

/*
 * The longest tail that still makes a quick mount, in segments and in snapshots. A volume that
 * is three quarters full always waits for that, since each stale snapshot has to be cleaned.
 */
#define LONGEST_TAIL_SEGMENTS 10U
#define LONGEST_TAIL_SNAPSHOTS 8U

/* The room for the next snapshot is put by as the tail grows: a byte for so many of the tail. */
#define TAIL_PER_BYTE_PUT_BY 8U

/* The most segments by which a board begins to clean early, and by which it then goes further. */
#define LEAD_SEGMENTS 2U
#define BATCH_SEGMENTS 3U

/* In bytes. With no snapshot, a mount reads all that is in use. */
static uint32_t tail_of(const struct fs *fs, const struct plan *plan)
{
	const struct snapshot *snapshot = &fs->snapshot;
	uint32_t pages = snapshot->replayed + plan->activity.pages_written - snapshot->written_at;

	return snapshot->first ? least(pages, UINT16_MAX) * fs->layout->page_bytes
			       : wear_size(fs->wear) - plan->room;
}

static bool is_time_for_snapshot(const struct fs *fs, const struct plan *plan, uint32_t tail)
{
	const struct wear_layout *layout = fs->layout;
	uint32_t size = plan->snapshot_size;
	uint32_t pages = index_is_for_board(fs->index) ? LEAST_TAIL_PAGES : LEAST_HOST_TAIL_PAGES;
	uint32_t at_rest = TAIL_AT_REST * size + pages * layout->page_bytes;

	/* Idle work may have gone on after its one snapshot, so an unmount can always have one. */
	if (!fs->schedule.may_snapshot && plan->occasion != OCCASION_STOP)
		return false;
	/* If each boot were cut while it stored the index, no boot would store anything else. */
	if (!fs_may_outlast(fs, size))
		return false;
	/* Without a snapshot, a mount does not trust the lists, and has to make spans. */
	if (!fs->snapshot.first && fs->index->list_bytes)
		return true;
	/* A host has not folded the tail's extents, and a board may have no memory for them. */
	if (plan->occasion != OCCASION_WRITE)
		return tail >= at_rest ||
		       (!index_is_for_board(fs->index) && fold_is_due(fs->index));
	/*
	 * A board that only wakes to write is never at rest, and each mount reads the tail. It can
	 * wait for a call that has nothing else to do.
	 */
	if (fs->snapshot.replayed * layout->page_bytes >= at_rest && !layout->was_cut &&
	    !plan->steps)
		return true;
	return tail >= LONGEST_TAIL_SEGMENTS * layout->usable_bytes +
			       LONGEST_TAIL_SNAPSHOTS * size ||
	       (tail >= TAIL_AT_WORK * size && fs->index->used < wear_size(fs->wear) / 4 * 3);
}

/* The most room that cleaning can be expected to make, if the stored index is given up. */
uint32_t room_possible(const struct fs *fs)
{
	return excess_of(space_reclaimable(fs->index), fs->layout->usable_bytes / 4);
}

static bool is_nearly_full(const struct index *index)
{
	return index->used > space_capacity(index) / 16 * 15;
}

/*
 * What file data has to leave free. A host can do without its lists, but a board cannot. If they
 * have cost its cleaner all that it gains, a nearly full board is full, though some stale bytes are
 * left.
 */
uint32_t room_taken(const struct fs *fs)
{
	const struct index *index = fs->index;

	if (!index_is_for_board(index))
		return space_used(index);
	if (fs->schedule.most_room && is_nearly_full(index))
		return space_capacity(index);
	return space_used(index) + space_for_lists(index);
}

/*
 * Decides whether the index is kept on the flash, and returns the room that is then possible.
 * It takes room for its lists, and for two snapshots, since the old one stands until the new is
 * whole. An unmount can do with one. A host that is writing has every extent in memory, and keeps
 * no index.
 */
static uint32_t plan_index(struct fs *fs, const struct plan *plan)
{
	const struct index *index = fs->index;
	uint32_t possible = room_possible(fs), size = plan->snapshot_size;
	uint32_t to_save = index->reserve + size;

	if (plan->occasion == OCCASION_STOP) {
		fs->schedule.keeps_index = possible >= to_save + index->list_bytes;
		return possible;
	}
	/* If lists eat all that cleaning gains while much is free, the users' space comes first. */
	if ((uint32_t)fs->moved_bytes - plan->moved_before > wear_size(fs->wear) / 4 &&
	    !is_nearly_full(index)) {
		fs->schedule.keeps_index = false;
		return possible;
	}
	fs->schedule.keeps_index = (index_is_for_board(index) ? plan->occasion != OCCASION_REPAIR
							      : plan->occasion == OCCASION_IDLE) &&
				   possible >= to_save + index->list_bytes + size + FRAME_MAX;
	return fs->schedule.keeps_index
		       ? greatest(excess_of(possible, space_for_lists(index) + size),
				  to_save + FRAME_MAX)
		       : possible;
}

/* What a write waits for beyond the reserve: a segment, to stand in for one that fails. */
static uint32_t spare_for_write(const struct fs *fs, const struct plan *plan, uint32_t most)
{
	const struct wear_activity *activity = &plan->activity;
	uint32_t segment = fs->layout->usable_bytes;

	/* What is stale in the head is as good as room: it will be cheap once the head moves on. */
	uint32_t spare = excess_of(
		least(segment, most),
		excess_of(activity->head_bytes, fs->index->usage[activity->head_slot].live));

	/* In case a boot loop follows, a short mount commits nothing in the last two segments. */
	return activity->may_be_short ? greatest(spare, excess_of(segment, FRAME_MAX)) : spare;
}

/*
 * Cleaning goes on for a `batch` past the early level, while that is cheap. On a fragmented volume
 * it goes on in any case: there each move costs lists too, and had better not be made twice.
 */
static void plan_cleaning(struct fs *fs, const struct plan *plan, uint32_t batch)
{
	struct schedule *schedule = &fs->schedule;
	const struct stretch *stretch = &fs->cleaner.stretch;

	if (plan->room < plan->early) {
		schedule->is_cleaning = true;
		schedule->is_behind |=
			stretch->is_dear && plan->room < (plan->wanted + plan->early) / 2;
	} else if (schedule->is_cleaning && (plan->room >= plan->early + batch ||
					     (stretch->is_dear && !fs_is_fragmented(fs)))) {
		schedule->is_cleaning = schedule->is_behind = false;
	}
}

/*
 * Fills in the plan. There are three levels of room, and none is sought where it cannot be had:
 *
 *	needed	The reserve, with which the oldest segment can always be cleaned, and the frame.
 *	wanted	A write also waits for a spare segment, or for the room of the next snapshot.
 *	early	A board begins sooner, so that it can clean in steps. Once it has begun it goes on
 *		for some segments. What has survived then fills segments of its own, and is not
 *		mixed with new writes, whose padding would soon have it cleaned again.
 */
void room_measure(struct fs *fs, struct plan *plan)
{
	struct schedule *schedule = &fs->schedule;
	uint32_t segment = fs->layout->usable_bytes;
	uint32_t needed = fs->index->reserve + plan->size, put_by = 0, extra = 0, possible;

	wear_get_activity(fs->wear, &plan->activity);
	plan->room = wear_room(fs->wear);
	plan->snapshot_size = snapshot_size(fs);
	possible = plan_index(fs, plan);
	plan->snapshot_is_due = false;
	if (schedule->keeps_index) {
		uint32_t tail = tail_of(fs, plan);

		plan->snapshot_is_due = is_time_for_snapshot(fs, plan, tail);
		put_by = least(plan->snapshot_size,
			       plan->snapshot_is_due ? UINT32_MAX : tail / TAIL_PER_BYTE_PUT_BY);
	}
	/* What a whole lap could not bring is not sought again until something has been deleted. */
	if (fs->index->used + segment < schedule->full_at)
		schedule->most_room = schedule->full_at = 0;
	if (schedule->most_room)
		possible = least(possible, greatest(schedule->most_room, needed));
	/* Charges can overstate so much that they hide what is stale. */
	if (possible < needed && victim_choose(fs).score)
		possible = needed;

	if (plan->occasion == OCCASION_WRITE)
		extra = greatest(put_by, spare_for_write(fs, plan, excess_of(possible, needed)));
	else if (plan->occasion == OCCASION_STOP && plan->snapshot_is_due && schedule->may_snapshot)
		extra = put_by;
	plan->wanted = least(needed + extra, possible);

	plan->early = least(needed + greatest(segment, put_by), possible);
	/* Room that is kept free is lost to stale bytes, which are what makes cleaning cheap. */
	extra = index_is_for_board(fs->index) ? excess_of(possible, plan->early + segment) / 3 : 0;
	plan->early += least(LEAD_SEGMENTS * segment, extra);
	plan_cleaning(fs, plan, least(BATCH_SEGMENTS * segment, extra));
}
