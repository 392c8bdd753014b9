/*
 * Building the index at mount: from the snapshot and the frames after it, or from all frames.
 *
 * Replay can meet more files than the volume ever had at once, since a file's record may outlast
 * the one that deleted it. When memory runs out, the rest of the log is read only for what it
 * deletes, and replay then goes on from where it stopped.
 */
#include "fs/state.h"

static void report_page(struct fs *fs, enum fs_finding_kind kind, uint32_t page)
{
	if (kind != FS_FOUND_SPARE_PAGE)
		fs->index->damaged = fs->index->may_be_outdated = true;
	reconcile_report(fs, kind, page, 0);
}

/* The lost pages lie in the payload of `record`, so the loss is pinned to its file. */
static int lose_payload(struct fs *fs, const struct scan *scan, const struct record *record)
{
	uint32_t from = record->offset, to = from + record->length;

	if (record->type == RECORD_PLAIN) {
		to = from + scan->lost_to - record->payload_at;
		from += scan->lost_from - record->payload_at;
	}
	/* If no later frame hides the range, reconcile.c reports the file as well. */
	if (scan->lost_to < scan->frame.size)
		report_page(fs, FS_FOUND_SPARE_PAGE, scan->page);
	if (record->type < RECORD_PLAIN)
		return 0;
	return piece_lose(fs->index, node_find(fs->index, record->id), from, to, scan->page);
}

static void report_bad_frame(struct fs *fs, const struct scan *scan)
{
	uint32_t index =
		frame_at(scan->address) % fs->layout->segment_bytes / fs->layout->page_bytes;

	if (!scan->lost_to) {
		wear_distrust(fs->wear, scan->slot, true);
		report_page(fs, FS_FOUND_BAD_RECORD, wear_first_page(fs->wear, scan->slot) + index);
	} else if (scan->lost_to < scan->frame.size) {
		report_page(fs, FS_FOUND_LOST_PAGE, scan->page);
	}
}

/*
 * Lists count only after a snapshot. A repair clears the bookmark but leaves the lists, and they
 * may then point at what the repair has given up.
 */
static int replay_list(struct fs *fs, struct scan *scan)
{
	struct list_head head;

	if (!fs->from_snapshot || scan->lost_to || !list_parse_head(&scan->frame.reader, &head))
		return 0;
	return apply_list(fs->index, &head, scan->address, scan->frame.size);
}

static int replay_record(struct fs *fs, struct scan *scan, const struct record *record,
			 bool only_deletions)
{
	if (only_deletions)
		return record->type == RECORD_ALIVE
			       ? apply_deletions(fs->index, record, &scan->frame.now)
			       : 0;
	if (record->type == RECORD_FOREIGN)
		return record->id == LIST_TAG ? replay_list(fs, scan) : 0;
	return apply_record(fs->index, record, &scan->frame.now, scan->address);
}

/*
 * A frame takes effect whole or not at all, so it is gone through twice: first only to check it.
 * The buffer holds all of it but its payload.
 */
static int replay_frame(struct fs *fs, struct scan *scan, bool only_deletions)
{
	struct frame *frame = &scan->frame;
	struct record *record = fs->draft;
	int result;

	record->type = RECORD_FOREIGN;
	while ((result = frame_next(frame, record)) > 0)
		continue;
	if (result && !only_deletions)
		report_bad_frame(fs, scan);
	if (result)
		return 0;

	for (frame->next = 0; !result && frame_next(frame, record) > 0;)
		result = replay_record(fs, scan, record, only_deletions);
	return result || !scan->lost_to || only_deletions ? result : lose_payload(fs, scan, record);
}

/* On failure, leaves the scan at the frame that could not be applied. */
static int replay_from(struct fs *fs, struct scan *scan, bool only_deletions)
{
	int result;

	while ((result = scan_next_in_log(scan)) > 0 &&
	       !(fs->from_snapshot && fs->index->damaged)) {
		if (result == SCAN_FRAME)
			result = replay_frame(fs, scan, only_deletions);
		else if (!only_deletions)
			report_page(fs,
				    result == SCAN_LOST_PAGE ? FS_FOUND_LOST_PAGE
							     : FS_FOUND_SPARE_PAGE,
				    scan->page);
		if (result < 0) {
			scan->at = frame_at(scan->address) % fs->layout->segment_bytes;
			break;
		}
	}
	return result < 0 ? result : 0;
}

static int replay_rest(struct fs *fs, struct scan *scan)
{
	uint32_t stuck_at = NO_ADDRESS;
	int error;

	scan->pages = 0;
	while ((error = replay_from(fs, scan, false)) == -ENOMEM && scan->address != stuck_at) {
		struct scan ahead = *scan;

		stuck_at = scan->address;
		error = replay_from(fs, &ahead, true);
		if (error)
			return error;
	}
	fs->snapshot.replayed = scan->pages;
	return error || (fs->from_snapshot && fs->index->damaged) ? error : reconcile_index(fs);
}

/* Builds the index afresh from `address` on, where the snapshot begins if one is used. */
static int replay(struct fs *fs, uint32_t address)
{
	struct scan scan;
	int error = 0;

	apply_reset(fs->index);
	scan_open(&scan, fs->wear, fs->index->id_limit, fs->pending.data, FRAME_HEAD_MAX);
	scan.slot = address / fs->layout->segment_bytes;
	scan.at = address % fs->layout->segment_bytes;
	fs->snapshot.first = 0;
	if (fs->from_snapshot && !(error = snapshot_load(fs, &scan))) {
		/* Its last frame may reach into the next slot, which must then be kept with it. */
		uint32_t last = scan.address & ADDRESS_TAIL ? wear_next_slot(fs->wear, scan.slot)
							    : scan.slot;

		fs->snapshot.first = row_sequence_at(fs->wear, address);
		fs->snapshot.last = row_sequence_at(fs->wear, last * fs->layout->segment_bytes);
	}
	return error ? error : replay_rest(fs, &scan);
}

static uint32_t start_of_log(const struct fs *fs)
{
	return wear_next_slot(fs->wear, WEAR_NONE) * fs->layout->segment_bytes;
}

/* Returns 1 if there is no snapshot, or if anything is amiss with it or with the tail. */
int replay_from_snapshot(struct fs *fs)
{
	uint32_t address = wear_bookmark(fs->wear);
	int error;

	/* A segment that has lost even its number is in no row, and would seem to be empty. */
	if (address == NO_ADDRESS || !row_sequence_at(fs->wear, start_of_log(fs)))
		return 1;
	fs->from_snapshot = true;
	error = replay(fs, address);
	fs->from_snapshot = false;
	return error == -EBADMSG || error == -ENOMEM || fs->index->damaged ? 1 : error;
}

int replay_everything(struct fs *fs)
{
	return replay(fs, start_of_log(fs));
}
