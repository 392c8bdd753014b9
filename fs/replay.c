/*
 * Building the index at mount, by applying every frame of the log in order.
 *
 * That can take more memory than the index ever had, since stale data may outlast
 * the truncation that ended it. When memory runs out, the rest of the log is read
 * only for what it takes away, and replay then goes on from where it stopped.
 */
#include "fs/state.h"

static void report_page(struct fs *fs, enum fs_finding_kind kind, uint32_t page)
{
	if (fs->pruning)
		return;
	if (kind != FS_FOUND_SPARE_PAGE)
		fs->damaged = fs->doubtful = true;
	mend_report(fs, &(struct fs_finding){.kind = kind, .page = page});
}

/* The lost pages lie in the payload of `record`, so the loss is pinned to its file. */
static int lose_payload(struct fs *fs, const struct scan *scan, const struct record *record)
{
	uint32_t from = record->offset, to = from + record->length;

	if (record->type == RECORD_PLAIN) {
		to = from + scan->lost_to - record->payload_at;
		from += scan->lost_from - record->payload_at;
	}
	/* If no later frame hides the range, mend.c reports the file as well. */
	if (scan->lost_to < scan->size)
		report_page(fs, FS_FOUND_SPARE_PAGE, scan->page);
	return extent_lose(fs, node_find(fs, record->id), from, to, scan->page);
}

static int replay_frame(struct fs *fs, const struct scan *scan)
{
	struct record last = {.type = RECORD_TIME};
	struct frame frame;
	int result;

	frame_open(&frame, fs->scanned, scan->known, scan->size, fs->id_limit);
	while ((result = frame_next(&frame, &last)) > 0)
		continue;
	if (result && !scan->lost_to) {
		uint32_t slot = slot_at(fs, scan->address);
		uint32_t index = scan->address % fs->layout->segment_bytes / fs->layout->page_bytes;

		wear_distrust(fs->wear, slot);
		report_page(fs, FS_FOUND_BAD_RECORD, wear_first_page(fs->wear, slot) + index);
	} else if (result && scan->lost_to < scan->size) {
		report_page(fs, FS_FOUND_LOST_PAGE, scan->page);
	}
	if (result)
		return 0;

	frame_open(&frame, fs->scanned, scan->known, scan->size, fs->id_limit);
	result = apply_frame(fs, &frame, scan->address);
	return result || !scan->lost_to || fs->pruning ? result : lose_payload(fs, scan, &last);
}

/* On failure, leaves the scan at the frame that could not be applied. */
static int replay_from(struct fs *fs, struct scan *scan)
{
	const struct wear_layout *layout = fs->layout;

	while (scan->slot != WEAR_NONE) {
		int result = scan_next(fs, scan);

		if (result == SCAN_END) {
			scan->at = scan->at > layout->segment_bytes
					   ? scan->at - layout->usable_bytes
					   : 0;
			scan->slot = wear_next_slot(fs->wear, scan->slot);
		} else if (result == SCAN_FRAME) {
			result = replay_frame(fs, scan);
		} else if (result > 0) {
			report_page(fs,
				    result == SCAN_LOST_PAGE ? FS_FOUND_LOST_PAGE
							     : FS_FOUND_SPARE_PAGE,
				    scan->page);
		}
		if (result < 0) {
			scan->at = scan->address % layout->segment_bytes;
			return result;
		}
	}
	return 0;
}

int replay_log(struct fs *fs)
{
	struct scan scan = {.slot = wear_next_slot(fs->wear, WEAR_NONE)};
	uint32_t stuck_at = NO_ADDRESS;
	int error;

	fs->replaying = true;
	while ((error = replay_from(fs, &scan)) == -ENOMEM && scan.address != stuck_at) {
		struct scan ahead = scan;

		stuck_at = scan.address;
		fs->pruning = true;
		error = replay_from(fs, &ahead);
		fs->pruning = false;
		if (error)
			break;
	}
	fs->replaying = false;
	return error ? error : mend_index(fs);
}
