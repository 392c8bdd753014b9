/*
 * Making a change: records are gathered into one frame, which is admitted, logged,
 * and only then applied. Until change_end() the index is untouched, so giving up
 * needs no undoing.
 */
#include "fs/state.h"

struct fs_time change_clock(const struct fs *fs)
{
	return fs->config.now ? fs->config.now(fs->config.context) : (struct fs_time){0};
}

/* Why the volume takes no changes, or 0. */
int change_refusal(const struct fs *fs)
{
	return fs->read_only ? -EROFS : wear_failure(fs->wear);
}

void change_open(struct fs *fs, enum change_kind kind, const struct fs_time *now)
{
	static const struct record time = {.type = RECORD_TIME};
	struct change *change = &fs->change;

	change->kind = kind;
	change->at = fs->frame + FRAME_PREFIX_MAX;
	change->growth = change->error = 0;
	change->timed = now != NULL;
	if (now) {
		change->now = *now;
		change->at = record_encode(change->at, &time, now);
	}
}

static void need(struct fs *fs, size_t size)
{
	if (!fs->change.error)
		fs->change.error = stock_add(fs, size);
}

/* Adds up the space, and sets aside the memory, that applying the record will take. */
static void provide_for(struct fs *fs, const struct record *record)
{
	struct node *node = node_find(fs, record->id);

	if (record_is_extent(record)) {
		struct extent extent = extent_of(record, NO_ADDRESS);

		fs->change.growth += node ? extent_growth(fs, node, &extent)
					  : (int32_t)extent_charge(fs, record->id, &extent);
		need(fs, sizeof(extent));
		need(fs, sizeof(extent));
	} else if (record->type != RECORD_TOUCH && record->type != RECORD_ALIVE &&
		   !record->unlinked) {
		fs->change.growth += (int32_t)record_charge(record) - (node ? node->charge : 0);
		if (!node)
			need(fs, sizeof(*node));
		if (record->name_size && (!node || node->name_size != record->name_size))
			need(fs, record->name_size);
	}
}

void change_add(struct fs *fs, const struct record *record)
{
	struct change *change = &fs->change;

	if (change->kind == CHANGE_ORDINARY)
		provide_for(fs, record);
	change->at = record_encode(change->at, record, change->timed ? &change->now : NULL);
}

/* Adds a record that has no fields but these. */
void change_add_range(struct fs *fs, enum record_type type, uint32_t id, uint32_t offset,
		      uint32_t length)
{
	struct record record = {.type = type, .id = id, .offset = offset, .length = length};

	change_add(fs, &record);
}

static int log_and_apply(struct fs *fs, const uint8_t *payload, uint32_t payload_size)
{
	struct change *change = &fs->change;
	uint8_t *start = fs->frame + FRAME_PREFIX_MAX;
	uint32_t size = (uint32_t)(change->at - start) + payload_size, head_size, address;
	struct frame frame;
	int error;

	start -= bytes_varint_size(size);
	bytes_put_varint(start, size);
	head_size = (uint32_t)(change->at - start);
	error = wear_append(fs->wear, start, head_size, payload, payload_size, &address);
	if (error)
		return error;

	if (change->kind == CHANGE_MOVE) {
		fs->moved_bytes += head_size + payload_size;
	} else {
		fs->metadata_bytes += head_size;
		fs->data_bytes += payload_size;
	}
	frame_open(&frame, start, head_size, head_size + payload_size, fs->id_limit);
	return apply_frame(fs, &frame, address);
}

int change_end(struct fs *fs, const uint8_t *payload, uint32_t payload_size)
{
	struct change *change = &fs->change;
	int error = change->error;

	if (!error && change->kind == CHANGE_ORDINARY && !space_admits(fs, change->growth))
		error = -ENOSPC;
	if (!error)
		error = log_and_apply(fs, payload, payload_size);
	if (change->kind == CHANGE_ORDINARY)
		stock_clear(fs);
	return error;
}
