/*
 * Upkeep: all the writing that nobody asked for. Cleaning, renewing, folding and snapshots compete
 * for the same room and time, so one function, take_step(), picks among them in a fixed order of
 * need. What cannot wait is done in full. The rest is begun early and done in short steps
 * between the users' writes, so that it seldom comes to that.
 *
 * room.c has the thresholds, and docs/design.md shows why upkeep ends.
 */
#include "fs/state.h"

/*
 * What could wait is done in turns. A turn lasts until the next sync, or until users have written
 * an extent, and has so much device time. A host has other threads to go on with.
 */
#define SHORT_STEP_US 50000U
#define LONG_STEP_US 200000U
#define LONGEST_STEP_US 600000U
#define HOST_STEP_US 300000U

/* A mount that writes no more than this does not spend another page on tidying up. */
#define BRIEF_MOUNT_PAGES 8U

/* With segments retired, the data may leave the cleaner no reserve. Nothing more can be taken. */
static void give_up_if_worn(struct fs *fs)
{
	const struct wear_layout *layout = fs->layout;

	fs->read_only |= wear_size(fs->wear) <
			 layout->identity.pages / layout->segment_pages * layout->usable_bytes;
}

/*
 * Whether the room is short of what is wanted. A call gives up on that once it has moved a chipful.
 * A board gives up at half of that if only the spare is lacking, since it reads its lists as well.
 */
static bool must_clean(struct fs *fs, const struct plan *plan)
{
	uint32_t allowance = wear_size(fs->wear);

	if (plan->room >= plan->wanted)
		return false;
	if (index_is_for_board(fs->index) && plan->room >= fs->index->reserve + plan->size)
		allowance /= 2;
	if ((uint32_t)fs->moved_bytes - plan->moved_before <= allowance)
		return true;
	fs->schedule.most_room = plan->room;
	fs->schedule.full_at = fs->index->used;
	return false;
}

/* The last small write may have left its neighbourhood in too many pieces. */
static int tidy(struct fs *fs, const struct plan *plan)
{
	struct node *node = node_find(fs->index, fs->schedule.small_id);

	fs->schedule.small_id = 0;
	if (!node || plan->activity.expects_cut || plan->room < fs->index->reserve + PLAIN_SIZE)
		return 0;
	return move_scattered(fs, node, fs->schedule.small_offset);
}

/* A scan can take seconds. So a busy volume spends no more time on them than on all else. */
NOT_INLINED static int list_a_span(struct fs *fs, const struct plan *plan)
{
	uint32_t start = vacate_effort(fs);
	int result;

	if (plan->occasion == OCCASION_WRITE && !vacate_is_late(fs, fs->schedule.spans_from))
		return 0;
	result = fold_a_span(fs);
	fs->schedule.spans_from = 2 * vacate_effort(fs) - start;
	return result;
}

/* Stores a snapshot if one is due and has its room. The call then has time for nothing else. */
static int store_index(struct fs *fs, struct plan *plan)
{
	if (!plan->snapshot_is_due || plan->room < fs->index->reserve + plan->snapshot_size)
		return 0;
	fs->schedule.may_snapshot = plan->begins_turn = false;
	return snapshot_save(fs);
}

/*
 * Short steps cannot keep up with dear cleaning. They also mix it with the writes, which a
 * fragmented volume pays for later. Past four fifths full, both matter more than the wait.
 */
static uint32_t board_step_us(const struct fs *fs, const struct plan *plan)
{
	if (plan->occasion == OCCASION_IDLE || !(fs->schedule.is_behind || fs_is_fragmented(fs)))
		return SHORT_STEP_US;
	return fs_is_dear(fs->index->used, space_capacity(fs->index)) ? LONGEST_STEP_US
								      : LONG_STEP_US;
}

/* A board's time runs from the start of the turn, so that what could not wait counts too. */
static bool has_time(const struct fs *fs, struct plan *plan)
{
	/* Some steps cannot be cut short, so an idle call takes only one. */
	if (plan->occasion == OCCASION_IDLE && plan->steps)
		return false;
	if (index_is_for_board(fs->index))
		plan->deadline = fs->schedule.turn_start + board_step_us(fs, plan);
	else if (!plan->deadline)
		plan->deadline = vacate_effort(fs) + HOST_STEP_US;
	return plan->begins_turn && !vacate_is_late(fs, plan->deadline);
}

/* Takes the first step in the list that is called for. Returns 1 if there was one. */
NOT_INLINED static int take_step(struct fs *fs, struct plan *plan)
{
	const struct index *index = fs->index;
	bool is_short = must_clean(fs, plan), is_board = index_is_for_board(index);
	bool is_idle = plan->occasion == OCCASION_IDLE, is_last = plan->occasion == OCCASION_STOP;
	/* However little steps 8 and 9 gain, they stop at half a chipful after the last change. */
	bool has_credit = plan->activity.pages_written - fs->schedule.changed_at <
			  fs->layout->identity.pages / 2;
	int result;

	/* 1. Room that costs nothing. An unmount also spares the next mount the reading of it. */
	if ((is_short || (is_last && plan->activity.pages_written > BRIEF_MOUNT_PAGES)) &&
	    (result = cleaner_release_dead(fs)))
		return result;
	/* 2. Renewal that cannot wait. */
	if ((result = cleaner_do_chore(fs, WEAR_URGENT, !is_short, NULL)))
		return result;
	/* 3. Room for the write. A host does not clean early, so it finishes its batch here. */
	if ((is_short ||
	     (!is_board && plan->occasion == OCCASION_WRITE && cleaner_extends_batch(fs))) &&
	    (result = cleaner_clean(fs, NULL)))
		return result;
	/* 4. Memory for the write. */
	if (fold_is_wanted(fs) && (result = fold_best(fs, index->reserve)))
		return result;
	/* 5. A short tail for the next mount. */
	if (plan->begins_turn && !is_idle && (result = store_index(fs, plan)))
		return is_last && result > 0 ? 0 : result;
	if (is_last || !has_time(fs, plan))
		return 0;

	/* 6. Pieces that are too small to read quickly. */
	if ((result = tidy(fs, plan)))
		return result;
	/* 7. Renewal that will soon be urgent, and levelling. */
	if ((result = cleaner_do_chore(fs, is_idle ? WEAR_IDLE : WEAR_BUSY, !is_short,
				       &plan->deadline)))
		return result;
	/* 8. Room for the writes to come, unless a cut is likely: each would waste a page. */
	if (fs->schedule.is_cleaning && has_credit &&
	    (is_idle || (is_board && !plan->activity.expects_cut)) &&
	    (result = cleaner_clean(fs, &plan->deadline)))
		return result;
	/* 9. What a mount had to leave as spans. */
	if (index->has_spans && has_credit && fs->schedule.keeps_index &&
	    (is_idle || !plan->activity.may_be_short) && (result = list_a_span(fs, plan)))
		return result;
	if (!is_idle)
		return 0;

	/* 10. With nothing else to do: erase ahead, and store the index as it has come to be. */
	if (plan->activity.has_written && (result = cleaner_release_dead(fs)))
		return result;
	if ((result = wear_erase_ahead(fs->wear, false)))
		return result;
	return is_board || plan->activity.has_written ? store_index(fs, plan) : 0;
}

void upkeep_end_turn(struct fs *fs)
{
	fs->schedule.turn_pages = UINT16_MAX;
}

static bool begins_turn(struct fs *fs, struct plan *plan)
{
	struct schedule *schedule = &fs->schedule;
	uint32_t pages =
		index_is_for_board(fs->index) ? FS_EXTENT_SIZE / fs->layout->page_bytes : 0;

	wear_get_activity(fs->wear, &plan->activity);
	schedule->turn_pages += plan->activity.pages_written - schedule->stepped_at;
	if (plan->occasion == OCCASION_REPAIR ||
	    (plan->occasion == OCCASION_WRITE && schedule->turn_pages <= pages))
		return false;
	/* A turn that only reads must use up some credit too. */
	schedule->changed_at--;
	schedule->turn_pages = 0;
	schedule->turn_start = vacate_effort(fs);
	return true;
}

/* Takes steps until none is called for, or there is no time. Returns 1 if it took any. */
int upkeep_run(struct fs *fs, enum occasion occasion, uint32_t size)
{
	struct schedule *schedule = &fs->schedule;
	struct plan *plan = &fs->plan;
	/* Enough to clean the volume twice and renew it once, even if the flash has been forged. */
	uint32_t most_steps = fs->layout->slots * fs->layout->segment_pages / 2;
	int result = count_if_needed(fs);

	if (result)
		return result;
	/* The turn begins after that, or an idle call would have no time left for its one step. */
	*plan = (struct plan){
		.occasion = occasion, .size = size, .moved_before = (uint32_t)fs->moved_bytes};
	plan->begins_turn = begins_turn(fs, plan);
	do {
		room_measure(fs, plan);
		if (room_possible(fs) < fs->index->reserve + FRAME_MAX)
			give_up_if_worn(fs);
		if (fs->read_only || (fs->index->damaged && occasion != OCCASION_REPAIR))
			break;
		result = take_step(fs, plan);
	} while (result > 0 && ++plan->steps < most_steps);

	wear_get_activity(fs->wear, &plan->activity);
	schedule->stepped_at = plan->activity.pages_written;
	schedule->cramped = wear_room(fs->wear) < fs->index->reserve + size;
	/* What has been accepted is still written to a volume that has just turned read-only. */
	if (result < 0 && result != -ENOSPC && (!fs_is_frozen(fs) || change_failure(fs)))
		return result;
	return plan->steps > 0;
}

/*
 * The same before a frame of `size` bytes. If even that will not fit, it gives -ENOSPC, or -EROFS
 * if worn pages have taken the reserve: such a volume cannot be helped by deleting.
 */
int upkeep_make_room(struct fs *fs, enum occasion occasion, uint32_t size)
{
	int result = upkeep_run(fs, occasion, size);

	if (result < 0)
		return result;
	if (wear_room(fs->wear) >= size + fs->layout->own_bytes / 2)
		return 0;
	give_up_if_worn(fs);
	return fs->read_only ? -EROFS : -ENOSPC;
}
