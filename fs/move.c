/*
 * Emptying a slot. Its frames are read to learn what they are about, and whatever
 * the index still has there is stated afresh at the head, never at a greater charge.
 */
#include "fs/state.h"

/* An extent this short costs little to take along from another slot. */
#define CRUMB_SIZE 128U

/* So that cuts at short intervals still let the cleaner get on. */
#define PAGES_PER_COMMIT 6U

/* The extents from `offset` to `end`, which follow each other in a file. */
struct run {
	uint32_t offset, end;
	uint32_t charge;
};

int move_node(struct fs *fs, struct node *node)
{
	struct record record;

	node_describe(node, &record);
	change_open(fs, CHANGE_MOVE, NULL);
	change_add(fs, &record);
	return change_end(fs, NULL, 0);
}

int move_group(struct fs *fs, uint32_t group)
{
	struct record record = {.type = RECORD_ALIVE, .id = group, .alive = fs->alive[group]};

	change_open(fs, CHANGE_MOVE, NULL);
	change_add(fs, &record);
	return change_end(fs, NULL, 0);
}

static bool is_mergeable(const struct fs *fs, const struct extent *extent)
{
	return extent->length < PLAIN_SIZE && extent->offset < XATTR_OFFSET &&
	       (extent_type(extent) == RECORD_PLAIN ||
		(extent_type(extent) == RECORD_DEFLATED && fs->config.codec.inflate));
}

/* Whether `other`, which may be NULL, is to be moved together with `extent`. */
static bool joins(const struct fs *fs, const struct extent *extent, const struct extent *other)
{
	if (!other || other->offset >= XATTR_OFFSET)
		return false;
	if (extent_type(extent) == RECORD_HOLE)
		return extent_type(other) == RECORD_HOLE;
	if (!is_mergeable(fs, extent) || !is_mergeable(fs, other))
		return false;
	return slot_at(fs, other->address) == slot_at(fs, extent->address) ||
	       (other->length <= CRUMB_SIZE &&
		wear_room(fs->wear) > space_least_reserve(fs) + FRAME_MAX);
}

/* Extends `extent` both ways by whole extents: back to PLAIN_SIZE, then on to `limit`. */
static struct run gather(struct fs *fs, struct node *node, const struct extent *extent,
			 uint32_t limit)
{
	struct run run = {extent->offset, extent_end(extent), extent_charge(fs, node->id, extent)};
	const struct extent *other;

	while (run.offset > 0 && run.offset < XATTR_OFFSET &&
	       joins(fs, extent, other = extent_from(node, run.offset - 1)) &&
	       run.end - other->offset <= least(limit, PLAIN_SIZE)) {
		run.offset = other->offset;
		run.charge += extent_charge(fs, node->id, other);
	}
	while (joins(fs, extent, other = extent_from(node, run.end)) &&
	       extent_end(other) - run.offset <= limit) {
		run.end = extent_end(other);
		run.charge += extent_charge(fs, node->id, other);
	}
	return run;
}

static int emit(struct fs *fs, const struct record *record, const uint8_t *payload)
{
	change_open(fs, CHANGE_MOVE, NULL);
	change_add(fs, record);
	return change_end(fs, payload, record->payload_size);
}

/* Writes a run as one extent. Returns 1 if that would raise its charge, or break `limit`. */
static int emit_run(struct fs *fs, struct node *node, const struct run *run, uint32_t plain_limit,
		    bool deflate)
{
	struct record *record = &fs->draft;
	const uint8_t *payload = fs->buffer;
	struct extent extent;
	int error;

	*record = (struct record){.type = RECORD_PLAIN, .id = node->id, .offset = run->offset};
	record->length = record->payload_size = run->end - run->offset;
	error = content_read(fs, node, run->offset, fs->buffer, record->length);
	if (error)
		return error == -EBADMSG || error == -ENOTSUP ? 1 : error;
	if (deflate)
		content_deflate(fs, record, &payload);
	extent = extent_of(record, NO_ADDRESS);
	if (extent_charge(fs, node->id, &extent) > run->charge ||
	    (record->type == RECORD_PLAIN && record->length > plain_limit))
		return 1;
	return emit(fs, record, payload);
}

int move_extent(struct fs *fs, struct node *node, struct extent *extent)
{
	struct record record = {.type = extent_type(extent), .id = node->id};
	struct run run =
		gather(fs, node, extent, record.type == RECORD_HOLE ? UINT32_MAX : FS_EXTENT_SIZE);
	int result = 1;

	record.offset = run.offset;
	record.length = run.end - run.offset;
	if (record.type < RECORD_PLAIN)
		return emit(fs, &record, NULL);

	/* From the most that may be gained to the least: merged and deflated, merged, alone. */
	if (record.length > extent->length)
		result = emit_run(fs, node, &run, PLAIN_SIZE, true);
	if (result > 0 && record.length > PLAIN_SIZE) {
		run = gather(fs, node, extent, PLAIN_SIZE);
		if (run.end - run.offset > extent->length)
			result = emit_run(fs, node, &run, PLAIN_SIZE, false);
	}
	if (result > 0 && (record.type == RECORD_PLAIN || extent->altered ||
			   extent->length <= extent->stored + DEFLATED_FIELDS)) {
		run = gather(fs, node, extent, 0);
		result = emit_run(fs, node, &run, FS_EXTENT_SIZE, record.type == RECORD_DEFLATED);
	}
	if (result <= 0)
		return result;

	record.offset = extent->offset;
	record.length = extent->length;
	record.skip = extent->skip;
	record.payload_size = extent->stored;
	result = content_read_payload(fs, extent, fs->buffer);
	return result ? result : emit(fs, &record, fs->buffer);
}

/* A slot on its way to being empty. */
struct job {
	uint32_t floor; /* the room to leave */
	bool may_commit;
	uint64_t committed; /* fs->moved_bytes when a commit was last asked for */
};

/* Comes before each thing is moved. Returns -EAGAIN if there is no room for it. */
static int pace(struct fs *fs, struct job *job, uint32_t charge)
{
	if (job->may_commit &&
	    fs->moved_bytes - job->committed >= PAGES_PER_COMMIT * fs->layout->page_bytes) {
		wear_commit_soon(fs->wear);
		job->committed = fs->moved_bytes;
	}
	return wear_room(fs->wear) >= job->floor + charge ? 0 : -EAGAIN;
}

static int move_record(struct fs *fs, struct job *job, const struct record *record,
		       uint32_t address)
{
	uint32_t at = record->offset, end = at + record->length;
	struct extent *extent;
	struct node *node;
	int error = 0;

	if (record->type == RECORD_ALIVE) {
		if (fs->alive_address[record->id] != address)
			return 0;
		error = pace(fs, job, ALIVE_CHARGE);
		return error ? error : move_group(fs, record->id);
	}
	node = node_find(fs, record->id);
	if (node && (node->address == address || node->touch_address == address)) {
		error = pace(fs, job, node->charge);
		if (!error)
			error = move_node(fs, node);
	}
	while (node && !error && at < end && (extent = extent_from(node, at))) {
		at = extent_end(extent);
		if (extent->address != address)
			continue;
		error = pace(fs, job, extent_charge(fs, node->id, extent));
		if (!error)
			error = move_extent(fs, node, extent);
	}
	return error;
}

/* Moves what is live in the frames of a slot, from the one at `at`. */
static int move_frames(struct fs *fs, struct job *job, uint32_t slot, uint32_t at,
		       const uint32_t *live)
{
	struct scan scan = {.slot = slot, .at = at};
	int result = 0;

	while (*live && (result = scan_next(fs, &scan)) > 0) {
		struct record record;
		struct frame frame;

		if (result != SCAN_FRAME)
			continue;
		frame_open(&frame, fs->scanned, scan.known, scan.size, fs->id_limit);
		while (frame_next(&frame, &record) > 0) {
			result = move_record(fs, job, &record, scan.address);
			if (result)
				return result;
		}
	}
	if (result < 0 || !*live)
		return result < 0 ? result : 0;
	/* Something that the index has here can no longer be found. */
	fs->damaged = fs->read_only = true;
	return -EIO;
}

/* The bytes to be moved before `slot` can be released. */
uint32_t move_cost(const struct fs *fs, uint32_t slot)
{
	struct wear_slot info;

	wear_get_slot(fs->wear, slot, &info);
	return fs->usage[slot].live +
	       (info.before == WEAR_NONE ? 0 : fs->usage[info.before].tail_live);
}

/* Empties and releases a slot. Gives up with -EAGAIN rather than leave less room than `floor`. */
int move_slot(struct fs *fs, uint32_t slot, uint32_t floor)
{
	/* Each commit that a cut follows wastes a page or so, which the reserve must not pay for.
	 */
	bool may_commit = wear_room(fs->wear) + fs->layout->usable_bytes >
			  move_cost(fs, slot) + space_least_reserve(fs) + fs->layout->own_bytes;
	struct job job = {floor, may_commit, fs->moved_bytes};
	struct wear_slot info;
	int error = 0;

	wear_get_slot(fs->wear, slot, &info);
	if (!info.movable)
		error = wear_leave(fs->wear, slot);
	if (!error && info.before != WEAR_NONE) {
		const struct usage *before = &fs->usage[info.before];

		error = move_frames(fs, &job, info.before,
				    before->tail_address % fs->layout->segment_bytes,
				    &before->tail_live);
	}
	if (!error)
		error = move_frames(fs, &job, slot, 0, &fs->usage[slot].live);
	if (error)
		return error;
	fs->usage[slot].tail_address = fs->inflated_address = NO_ADDRESS;
	return wear_release(fs->wear, slot);
}
