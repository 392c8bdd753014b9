/*
 * Upkeep: all the writing that nobody asked for. Cleaning, renewing, folding and snapshots compete
 * for the same room and time, so one function, take_step(), picks among them in a fixed order of
 * need. What cannot wait is done in full. The rest is begun early and done in short steps, one
 * for each page that a user writes, so that it seldom comes to that.
 *
 * docs/design.md shows why upkeep ends.
 */
#include "fs/state.h"

/* A step ends once it has taken this much device time. A host has other threads to go on with. */
#define BOARD_STEP_US 50000U
#define HOST_STEP_US 300000U

/*
 * A mount replays the tail: what was written after the snapshot. A new snapshot is due when the
 * tail is so many times its size. At rest nobody waits for it. At work it should cost little, so
 * the tail may grow longer, though by no more than a few segments where the snapshot is large.
 */
#define TAIL_AT_REST 2U
#define TAIL_AT_WORK 12U
#define LEAST_TAIL_PAGES 12U
#define EXTRA_TAIL_SEGMENTS 4U

/* The room for the next snapshot is put by as the tail grows: a byte for so many of the tail. */
#define TAIL_PER_BYTE_PUT_BY 8U

/* A mount that writes no more than this does not spend another page on tidying up. */
#define BRIEF_MOUNT_PAGES 8U

/* One call of upkeep, and the levels of room that it goes by. Each is at least the one before. */
struct round {
	enum occasion occasion;
	uint32_t size;	 /* of the frame that is to follow */
	uint32_t wanted; /* the call does not return until there is this much room */
	uint32_t early;	 /* below this, it cleans while it has time */
	bool snapshot_is_due;
	bool has_time;	/* for what could wait */
	bool has_begun; /* on that, and so has a `deadline` */
	uint32_t deadline;
	uint32_t best_room; /* the most that there has been in this call */
	uint64_t best_at;   /* fs->moved_bytes then */
	struct wear_activity activity;
};

/* The most room that cleaning can be expected to make, if the stored index is given up. */
static uint32_t possible_room(const struct fs *fs)
{
	return less(space_reclaimable(fs->index),
		    fs->layout->usable_bytes / 4 + fs->schedule.overhead);
}

/* In bytes. With no snapshot, a mount reads all that is in use. */
static uint32_t tail_of(const struct fs *fs, const struct round *round)
{
	const struct snapshot *snapshot = &fs->snapshot;
	uint32_t pages = snapshot->replayed + round->activity.pages_written - snapshot->written_at;

	return snapshot->first ? least(pages, UINT16_MAX) * fs->layout->page_bytes
			       : wear_size(fs->wear) - wear_room(fs->wear);
}

static bool is_time_for_snapshot(const struct fs *fs, const struct round *round, uint32_t size)
{
	const struct wear_layout *layout = fs->layout;
	uint32_t tail = tail_of(fs, round);
	uint32_t at_rest = TAIL_AT_REST * size + LEAST_TAIL_PAGES * layout->page_bytes;

	/* If each boot were cut while it stored the index, no boot would store anything else. */
	if (!fs->schedule.may_snapshot ||
	    (round->activity.expects_cut &&
	     round->activity.pages_written * layout->page_bytes < size))
		return false;
	/* Without a snapshot, a mount does not trust the lists, and has to make spans. */
	if (!fs->snapshot.first && fs->index->list_bytes)
		return true;
	/* A host has not folded the tail's extents, and a board may have no memory for them. */
	if (round->occasion != OCCASION_WRITE)
		return tail >= at_rest || (!index_is_frugal(fs->index) && fold_is_due(fs->index));
	/* A board that only wakes to write is never at rest, and each of its mounts reads the tail.
	 */
	if (fs->snapshot.replayed * layout->page_bytes >= at_rest && !layout->was_cut)
		return true;
	return tail >= TAIL_AT_WORK * size + least(TAIL_AT_WORK * size,
						   EXTRA_TAIL_SEGMENTS * layout->usable_bytes);
}

/*
 * The index is kept on the flash if there is room for it beside the reserve: for its lists, and
 * for two snapshots, since the old one stands until the new is whole. An unmount can do with one.
 * A host that is writing keeps none, since it has all the extents in memory.
 */
static bool can_keep_index(const struct fs *fs, const struct round *round, uint32_t size)
{
	if (round->occasion == OCCASION_REPAIR ||
	    (round->occasion == OCCASION_WRITE && !index_is_frugal(fs->index)))
		return false;
	return possible_room(fs) >=
	       space_least_reserve(fs->index) + fs->index->list_bytes + size +
		       (round->occasion == OCCASION_STOP ? 0 : size + FRAME_MAX);
}

/*
 * The levels, from the lowest:
 *
 *	needed	The reserve, with which the oldest segment can always be cleaned, and the frame.
 *	wanted	A write also waits for a spare segment, to stand in for one that fails, or for the
 *		room of the next snapshot if that is more. Neither is sought where it cannot be had.
 *	early	A board begins up to a segment sooner. That shortens its longest wait, but costs
 *		wear on a full volume, so it suits neither a host nor a mount that writes one line.
 */
static void measure(struct fs *fs, struct round *round)
{
	const struct index *index = fs->index;
	const struct wear_activity *activity = &round->activity;
	uint32_t segment = fs->layout->usable_bytes, size = snapshot_size(fs);
	uint32_t needed = space_least_reserve(index) + round->size, possible = possible_room(fs);
	uint32_t spare = segment, put_by = 0;

	wear_get_activity(fs->wear, &round->activity);
	fs->schedule.keeps_index = can_keep_index(fs, round, size);
	round->snapshot_is_due = fs->schedule.keeps_index && is_time_for_snapshot(fs, round, size);
	if (fs->schedule.keeps_index) {
		if (round->occasion != OCCASION_STOP)
			possible = greatest(less(possible, space_for_lists(index) + size),
					    space_least_reserve(index) + size + FRAME_MAX);
		put_by = round->snapshot_is_due
				 ? size
				 : least(size, tail_of(fs, round) / TAIL_PER_BYTE_PUT_BY);
	}
	/* Charges can overstate so much that they hide what is stale. */
	if (possible < needed && victim_choose(fs).score)
		possible = needed;
	round->early = least(needed + greatest(spare, put_by), possible);

	/* What is stale in the head is as good as room: it will be cheap once the head moves on. */
	spare = less(least(spare, less(possible, needed)),
		     less(activity->head_bytes, index->usage[activity->head_slot].live));
	/* In case a boot loop follows, a short mount commits nothing in the last two segments. */
	if (activity->may_be_short)
		spare = greatest(spare, less(segment, FRAME_MAX));
	if (round->occasion != OCCASION_WRITE)
		spare = 0;
	if (round->occasion != OCCASION_WRITE &&
	    !(round->occasion == OCCASION_STOP && round->snapshot_is_due))
		put_by = 0;
	round->wanted = least(needed + greatest(spare, put_by), possible);
	if (index_is_frugal(index) && !activity->may_be_short)
		round->early += least(segment, less(possible, round->early + 2 * segment) / 2);
	else if (round->occasion == OCCASION_WRITE)
		round->early = round->wanted;
}

/* With segments retired, the data may leave the cleaner no reserve. Nothing more can be taken. */
static bool is_worn_out(const struct fs *fs)
{
	const struct wear_layout *layout = fs->layout;

	return possible_room(fs) + fs->schedule.overhead <
		       space_least_reserve(fs->index) + FRAME_MAX &&
	       wear_size(fs->wear) <
		       layout->identity.pages / layout->segment_pages * layout->usable_bytes;
}

/*
 * Whether the room is short of what is wanted, and cleaning may still bring it. If a whole lap of
 * the volume has gained nothing, the shortfall is not sought again until there has been more.
 */
static bool must_clean(struct fs *fs, struct round *round)
{
	uint32_t room = wear_room(fs->wear);

	if (room > round->best_room) {
		round->best_room = room;
		round->best_at = fs->moved_bytes;
	}
	if (room > possible_room(fs) + fs->layout->usable_bytes / 4)
		fs->schedule.overhead = 0;
	if (room >= round->wanted || round->best_room == UINT32_MAX)
		return false;
	if (fs->moved_bytes - round->best_at <= wear_size(fs->wear))
		return true;
	fs->schedule.overhead += round->wanted - room;
	round->best_room = UINT32_MAX;
	return false;
}

/* The last small write may have left its neighbourhood in too many pieces. */
static int tidy(struct fs *fs)
{
	struct schedule *schedule = &fs->schedule;
	struct node *node = node_find(fs->index, schedule->small_id);

	schedule->small_id = 0;
	if (!node || wear_room(fs->wear) < space_least_reserve(fs->index) + PLAIN_SIZE)
		return 0;
	return move_scattered(fs, node, schedule->small_offset);
}

/* A scan can take seconds. So a busy volume spends no more time on them than on all else. */
static int list_a_span(struct fs *fs, const struct round *round)
{
	uint32_t start = vacate_effort(fs);
	int result;

	if (round->occasion == OCCASION_WRITE &&
	    (round->activity.may_be_short || !vacate_is_late(fs, fs->schedule.spans_from)))
		return 0;
	result = fold_a_span(fs);
	fs->schedule.spans_from = 2 * vacate_effort(fs) - start;
	fs->schedule.may_snapshot |= result > 0 && !fs->index->has_spans;
	return result;
}

static bool has_time(const struct fs *fs, struct round *round)
{
	if (!round->has_begun)
		round->deadline = vacate_effort(fs) +
				  (index_is_frugal(fs->index) ? BOARD_STEP_US : HOST_STEP_US);
	round->has_begun = true;
	return round->has_time && !vacate_is_late(fs, round->deadline);
}

/* However little cleaning or folding gains, they stop at half a chipful after the last change. */
static bool has_credit(const struct fs *fs, const struct round *round)
{
	return round->activity.pages_written - fs->schedule.changed_at <
	       fs->layout->identity.pages / 2;
}

/* Takes the first step in the list that is called for. Returns 1 if there was one. */
static int take_step(struct fs *fs, struct round *round)
{
	struct schedule *schedule = &fs->schedule;
	struct index *index = fs->index;
	bool is_idle = round->occasion == OCCASION_IDLE, is_short;
	int result = 0;

	measure(fs, round);
	is_short = must_clean(fs, round);

	/* 1. Room that costs nothing. An unmount also spares the next mount the reading of it. */
	if (is_short ||
	    (round->occasion == OCCASION_STOP && round->activity.pages_written > BRIEF_MOUNT_PAGES))
		result = cleaner_release_dead(fs);
	/* 2. Renewal that cannot wait. It goes better with room, so cheap cleaning may go first. */
	if (!result &&
	    (!is_short || round->activity.may_be_short || !wear_admits(fs->wear, WEAR_CLEANING) ||
	     !cleaner_finds_cheap(fs, UINT32_MAX)))
		result = cleaner_do_chore(fs, WEAR_URGENT, !is_short, NULL);
	/* 3. Room for the write. With no early cleaning, this is also where a batch is finished. */
	if (!result && (is_short || (round->occasion == OCCASION_WRITE &&
				     round->early == round->wanted && cleaner_extends_batch(fs))))
		result = cleaner_clean(fs, NULL);
	/* 4. Memory for the write. */
	if (!result && schedule->keeps_index && index_is_frugal(index) && fold_is_due(index))
		result = fold_best(fs, space_least_reserve(index));
	/* 5. A short tail for the next mount. It is the one step of this call that could wait. */
	if (!result && round->snapshot_is_due && round->has_time && !is_idle &&
	    wear_room(fs->wear) >= space_least_reserve(index) + snapshot_size(fs)) {
		schedule->may_snapshot = round->has_time = false;
		result = snapshot_save(fs);
		return result < 0 ? result : round->occasion != OCCASION_STOP;
	}
	if (result || round->occasion == OCCASION_STOP || !has_time(fs, round))
		return result;

	/* 6. Pieces that are too small to read quickly. */
	if (schedule->small_id && !round->activity.expects_cut)
		result = tidy(fs);
	/* 7. Renewal that will soon be urgent, and levelling. */
	if (!result)
		result = cleaner_do_chore(fs, is_idle ? WEAR_IDLE : WEAR_BUSY,
					  wear_room(fs->wear) >= round->wanted, &round->deadline);
	/* 8. Room for the writes to come. */
	if (!result && round->early > round->wanted && has_credit(fs, round) &&
	    (wear_room(fs->wear) < round->early || cleaner_extends_batch(fs)))
		result = cleaner_clean(fs, &round->deadline);
	/* 9. What a mount had to leave as spans. */
	if (!result && index->has_spans && schedule->keeps_index && has_credit(fs, round))
		result = list_a_span(fs, round);
	if (result || !is_idle)
		return result;

	/* 10. With nothing else to do: erase ahead, and store the index as it has come to be. */
	if (round->activity.has_written)
		result = cleaner_release_dead(fs);
	if (!result)
		result = wear_erase_ahead(fs->wear, false);
	if (!result && round->snapshot_is_due &&
	    (round->activity.has_written || index_is_frugal(index)) &&
	    wear_room(fs->wear) >= space_least_reserve(index) + snapshot_size(fs)) {
		schedule->may_snapshot = false;
		result = snapshot_save(fs);
	}
	return result;
}

/* Takes steps until none is called for, or there is no time. Returns 1 if it took any. */
int upkeep_run(struct fs *fs, enum occasion occasion, uint32_t size)
{
	struct round round = {.occasion = occasion, .size = size};
	struct schedule *schedule = &fs->schedule;
	/* Enough to clean the volume twice and renew it once, even if the flash has been forged. */
	uint32_t turns = fs->layout->slots * fs->layout->segment_pages / 2, steps = 0;
	int result = count_if_needed(fs);

	wear_get_activity(fs->wear, &round.activity);
	round.has_time = occasion > OCCASION_WRITE ||
			 (occasion == OCCASION_WRITE &&
			  schedule->stepped_at != round.activity.pages_written + 1);
	for (; result >= 0 && steps < turns; steps++) {
		fs->read_only |= is_worn_out(fs);
		if (fs->read_only || (fs->index->damaged && occasion != OCCASION_REPAIR) ||
		    (result = take_step(fs, &round)) <= 0)
			break;
	}
	wear_get_activity(fs->wear, &round.activity);
	schedule->stepped_at = round.activity.pages_written + 1;
	schedule->cramped = wear_room(fs->wear) < space_least_reserve(fs->index) + size;
	/* What has been accepted is still written to a volume that has just turned read-only. */
	if (result < 0 && result != -ENOSPC &&
	    (!fs_is_frozen(fs) || change_failure(fs) || !fs->index->counted))
		return result;
	return steps > 0;
}

/* The same before a frame of `size` bytes. Returns -ENOSPC if even that will not fit. */
int upkeep_make_room(struct fs *fs, enum occasion occasion, uint32_t size)
{
	int result = upkeep_run(fs, occasion, size);

	if (result < 0)
		return result;
	return wear_room(fs->wear) >= size + fs->layout->own_bytes / 2 ? 0 : -ENOSPC;
}
