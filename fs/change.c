/*
 * Making a change: records are gathered into one frame, which is admitted, logged,
 * and only then applied. Until change_end() the index is untouched, so giving up
 * needs no undoing.
 */
#include "fs/state.h"

/* The tag of a record of rows, and its size, which always takes two bytes. */
#define ROWS_HEAD_SIZE 3U

const struct payload change_no_payload = {.size = 0};

struct fs_time change_clock(const struct fs *fs)
{
	return fs->config.now ? fs->config.now(fs->config.context) : (struct fs_time){0};
}

/* 0, or the error that has ended all writing. */
int change_failure(const struct fs *fs)
{
	return fs->failure ? fs->failure : wear_failure(fs->wear);
}

/* Why the volume takes no changes, or 0. */
int change_refusal(const struct fs *fs)
{
	return fs_is_frozen(fs) ? -EROFS : change_failure(fs);
}

/* Whether a change that may be refused can be made. `taken` is the space that counts as in use. */
bool change_is_admitted(const struct fs *fs, uint32_t taken, int32_t growth)
{
	return !fs->schedule.cramped &&
	       (fs_is_repairing(fs) || wear_admits(fs->wear, WEAR_OPTIONAL)) &&
	       (growth <= 0 || taken + (uint32_t)growth <= space_capacity(fs->index));
}

void change_open(struct fs *fs, enum change_kind kind, const struct fs_time *now)
{
	struct change *change = &fs->change;

	change->kind = kind;
	change->at = fs->frame + FRAME_PREFIX_MAX;
	change->growth = change->error = 0;
	change->timed = now != NULL;
	if (now) {
		change->now = *now;
		change->at = record_encode_time(change->at, now);
	}
}

/* Adds up the space, and sets aside the memory, that applying the record will take. */
static int provide_for(struct fs *fs, const struct record *record)
{
	struct index *index = fs->index;
	struct node *node = node_find(index, record->id);
	int32_t *growth = &fs->change.growth;
	int error;

	if (record_is_extent(record)) {
		struct piece piece = piece_of(record, NO_ADDRESS);

		if (node)
			return piece_growth(index, node, &piece, growth);
		*growth += (int32_t)space_charge_of(index, record->id, &piece);
		return 0;
	}
	if (record->type == RECORD_TOUCH || record->type == RECORD_ALIVE || record->unlinked)
		return 0;
	*growth += (int32_t)record_charge(record) - (node ? node->charge : 0);
	error = stock_add(index, node ? 0 : sizeof(*node));
	return error ? error : stock_add(index, detail_need(index, node, record->name_size));
}

void change_add(struct fs *fs, const struct record *record)
{
	struct change *change = &fs->change;

	if (change->error)
		return;
	change->at = record_encode(change->at, record, change->timed ? &change->now : NULL);
	if (change->kind == CHANGE_ORDINARY)
		change->error = provide_for(fs, record);
}

/* Adds a record that has no fields but these. It is on the stack, so it is not inlined. */
NOT_INLINED void change_add_range(struct fs *fs, enum record_type type, uint32_t id,
				  uint32_t offset, uint32_t length)
{
	struct record record;

	record_init(&record, type, id);
	record.offset = offset;
	record.length = length;
	change_add(fs, &record);
}

/* Makes fs->draft an inode with no name, which has the time of the change at hand. */
void change_draft_inode(struct fs *fs, uint32_t id, uint32_t mode, uint32_t uid, uint32_t gid)
{
	struct attributes *attributes = &fs->draft->attributes;

	record_init(fs->draft, RECORD_INODE, id);
	attributes->mode = (uint16_t)mode;
	attributes->uid = uid;
	attributes->gid = gid;
	for (unsigned i = 0; i < INODE_TIMES; i++)
		attributes->times[i] = fs->change.now;
}

/* Describes a node for the change at hand. If that fails, so will the change. */
bool change_describe(struct fs *fs, const struct node *node, struct record *record)
{
	int error = detail_describe(fs->index, node, record);

	if (!fs->change.error)
		fs->change.error = error;
	return !error;
}

/* A payload that is on the flash passes through the unused end of the frame's buffer. */
static int put_payload(struct fs *fs, const struct payload *payload)
{
	uint8_t *buffer = fs->change.at;
	uint32_t room = (uint32_t)(fs->frame + sizeof(fs->frame) - buffer);
	int error = 0;

	if (payload->bytes)
		return wear_put(fs->wear, payload->bytes, payload->size);
	for (uint32_t done = 0, part; done < payload->size && !error; done += part) {
		uint32_t offset = payload->offset + done;

		part = least(room, payload->size - done);
		error = payload->node
				? content_read(fs, payload->node, offset, buffer, part)
				: content_read_frame(fs, payload->address, offset, buffer, part);
		if (error)
			wear_abandon_frame(fs->wear);
		else
			error = wear_put(fs->wear, buffer, part);
	}
	return error;
}

/* Writes the length of the frame before its first record, and returns where that begins. */
static uint8_t *put_length(struct fs *fs, uint32_t payload_size)
{
	uint8_t *start = fs->frame + FRAME_PREFIX_MAX;
	uint32_t size = (uint32_t)(fs->change.at - start) + payload_size;

	start -= bytes_varint_size(size);
	bytes_put_varint(start, size);
	return start;
}

/* Puts the frame in the log, and does no more. After -EAGAIN it is void. */
static int log_frame(struct fs *fs, const struct payload *payload, uint32_t *address)
{
	const uint8_t *start = fs->change.start = put_length(fs, payload->size);
	uint32_t head_size = (uint32_t)(fs->change.at - start);
	enum wear_purpose purpose =
		fs_is_repairing(fs) ? WEAR_PROMISED : (enum wear_purpose)fs->change.kind;
	int error = change_failure(fs);

	if (!error)
		error = wear_begin_frame(fs->wear, purpose, head_size + payload->size, address);
	if (!error)
		error = wear_put(fs->wear, start, head_size);
	if (!error)
		error = put_payload(fs, payload);
	if (error)
		return error;
	if (fs->change.kind == CHANGE_MOVE) {
		fs->moved_bytes += head_size + payload->size;
	} else if (FS_HOST) {
		fs->metadata_bytes += head_size;
		fs->data_bytes += payload->size;
	}
	if (*address % fs->layout->segment_bytes + head_size + payload->size >
	    fs->layout->segment_bytes)
		*address |= ADDRESS_TAIL;
	return 0;
}

/* Reads the frame back from the buffer, so that the index gets just what a replay would. */
static int apply(struct fs *fs, uint32_t payload_size, uint32_t address)
{
	const uint8_t *start = fs->change.start;
	uint32_t head_size = (uint32_t)(fs->change.at - start);
	struct frame frame;
	int error = stock_spares(fs->index);

	frame_open(&frame, start, head_size, head_size + payload_size, fs->index->id_limit);
	while (!error && frame_next(&frame, fs->draft) > 0)
		error = apply_record(fs->index, fs->draft, &frame.now, address);
	return error;
}

/* Only this gives upkeep new work, which is why upkeep ends when the changes do. */
static void give_upkeep_work(struct fs *fs)
{
	struct wear_activity activity;

	wear_get_activity(fs->wear, &activity);
	fs->schedule.changed_at = activity.pages_written;
	fs->schedule.may_snapshot = true;
}

/* Overwrites fs->draft. */
int change_end_with(struct fs *fs, const struct payload *payload)
{
	struct change *change = &fs->change;
	struct index *index = fs->index;
	int error = change->error ? change->error : stock_spares(index);

	if (!error && change->kind == CHANGE_ORDINARY &&
	    !change_is_admitted(fs, space_used(index), change->growth))
		error = -ENOSPC;
	while (!error && (error = log_frame(fs, payload, &index->unapplied)) == -EAGAIN)
		error = 0;
	if (!error)
		error = fs->failure = apply(fs, payload->size, index->unapplied);
	index->unapplied = NO_ADDRESS;
	stock_clear(index);
	if (!error && change->kind != CHANGE_MOVE)
		give_upkeep_work(fs);
	return error;
}

int change_end(struct fs *fs, const uint8_t *bytes, uint32_t size)
{
	return change_end_with(fs, &(struct payload){.bytes = bytes, .size = size});
}

/*
 * Opens a frame for one record that older releases skip, and returns where its bytes go. Given
 * `rows`, it also opens those for the segment in which the frame will begin.
 */
uint8_t *change_open_rows(struct fs *fs, uint32_t tag, struct rows *rows)
{
	uint32_t address = 0;

	change_open(fs, CHANGE_MOVE, NULL);
	if (rows) {
		fs->change.error = wear_begin_frame(fs->wear, WEAR_CLEANING, 1, &address);
		if (!fs->change.error)
			wear_abandon_frame(fs->wear);
		rows_open(rows, fs->wear, address, row_sequence_at(fs->wear, address));
	}
	*fs->change.at = (uint8_t)tag;
	return fs->change.at + ROWS_HEAD_SIZE;
}

/*
 * Logs that frame. The index is only a cache, so it gives -ENOSPC rather than leave less room than
 * `floor`. So does a page that fails, since another try might begin in another segment.
 */
int change_end_rows(struct fs *fs, const uint8_t *end, uint32_t floor, uint32_t *address)
{
	uint8_t *start = fs->change.at;
	uint32_t size = (uint32_t)(end - start) - ROWS_HEAD_SIZE;
	int error = fs->change.error;

	bytes_put(start + 1, (size & 0x7f) | 0x80 | size >> 7 << 8, 2);
	fs->change.at += ROWS_HEAD_SIZE + size;
	if (!error && wear_room(fs->wear) < floor + size)
		error = -ENOSPC;
	if (!error)
		error = log_frame(fs, &change_no_payload, address);
	return error == -EAGAIN ? -ENOSPC : error;
}
