#include "fs/record.h"

#include <string.h>

#define TAG_TOUCHES 0x10U
#define TAG_SKIPPABLE 0x40U

#define INODE_ATIME_NOW 0x01U /* the next two bits say the same of mtime and ctime */
#define INODE_DEVICE 0x08U
#define INODE_XATTRS 0x10U
#define INODE_UNLINKED 0x20U
#define INODE_FLAGS 0x3fU

/* A time is charged for this many bits of seconds at least, which last until the year 2514. */
#define USUAL_TIME_BITS 35U
#define USUAL_TIME_SIZE 9U

/* The bytes that these fields of an inode can take. */
#define LONGEST_MODE 3U
#define LONGEST_XATTR_SIZE 2U
#define LONGEST_SIZE 5U

#define TYPE_BIT(mode) (1U << ((mode) >> 12))

NOT_INLINED void record_init(struct record *record, enum record_type type, uint32_t id)
{
	*record = (struct record){.type = type, .id = id};
}

int record_check_name(const uint8_t *name, size_t size)
{
	if (size > FS_NAME_MAX)
		return -ENAMETOOLONG;
	if (size <= 2 && memcmp(name, "..", size) == 0)
		return -EINVAL;
	return memchr(name, '/', size) || memchr(name, 0, size) ? -EINVAL : 0;
}

bool record_mode_is_valid(uint32_t mode)
{
	uint32_t types = TYPE_BIT(FS_TYPE_FIFO) | TYPE_BIT(FS_TYPE_CHARACTER) |
			 TYPE_BIT(FS_TYPE_DIRECTORY) | TYPE_BIT(FS_TYPE_BLOCK) |
			 TYPE_BIT(FS_TYPE_REGULAR) | TYPE_BIT(FS_TYPE_SYMLINK) |
			 TYPE_BIT(FS_TYPE_SOCKET);

	return mode <= UINT16_MAX && (TYPE_BIT(mode) & types);
}

NOT_INLINED void record_touch(struct attributes *attributes, const struct fs_time *now)
{
	attributes->mtime = attributes->ctime = *now;
}

bool record_same_time(const struct fs_time *a, const struct fs_time *b)
{
	return a->seconds == b->seconds && a->nanoseconds == b->nanoseconds;
}

/* Writing */

static uint64_t zigzag(int64_t value)
{
	return value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1;
}

static uint8_t *put_time(uint8_t *at, const struct fs_time *time)
{
	return bytes_put(bytes_put_varint64(at, zigzag(time->seconds)), time->nanoseconds, 4);
}

static uint8_t *put_name(uint8_t *at, const struct record *record)
{
	at = bytes_put_varint(at, record->parent);
	*at++ = (uint8_t)record->name_size;
	if (record->name_size)
		memcpy(at, record->name, record->name_size);
	return at + record->name_size;
}

static uint8_t *put_inode(uint8_t *at, const struct record *record, const struct fs_time *now)
{
	const struct attributes *attributes = &record->attributes;
	uint8_t *flags = at++;

	*flags = record->unlinked ? INODE_UNLINKED : 0;
	at = bytes_put_varint(at, attributes->mode);
	at = bytes_put_varint(at, attributes->uid);
	at = bytes_put_varint(at, attributes->gid);
	at = bytes_put_varint(at, attributes->size);
	if (attributes->device) {
		*flags |= INODE_DEVICE;
		at = bytes_put_varint(at, attributes->device);
	}
	if (attributes->xattr_size) {
		*flags |= INODE_XATTRS;
		at = bytes_put_varint(at, attributes->xattr_size);
	}
	for (unsigned i = 0; i < INODE_TIMES; i++) {
		if (now && record_same_time(&attributes->times[i], now))
			*flags |= (uint8_t)(INODE_ATIME_NOW << i);
		else
			at = put_time(at, &attributes->times[i]);
	}
	return put_name(at, record);
}

uint8_t *record_encode_time(uint8_t *at, const struct fs_time *now)
{
	return put_time(bytes_put(at, RECORD_TIME, 1), now);
}

uint8_t *record_encode(uint8_t *at, const struct record *record, const struct fs_time *now)
{
	*at++ = (uint8_t)(record->type | (record->touches ? TAG_TOUCHES : 0));
	at = bytes_put_varint(at, record->id);
	if (record->type == RECORD_INODE)
		return put_inode(at, record, now);
	if (record->type == RECORD_LINK)
		return put_name(bytes_put_varint(at, record->target), record);
	if (record->type == RECORD_ALIVE)
		return bytes_put_varint64(at, (uint64_t)record->alive[1] << 32 | record->alive[0]);
	if (!record_is_extent(record))
		return at;
	at = bytes_put_varint(at, record->offset);
	if (record->type != RECORD_PLAIN)
		at = bytes_put_varint(at, record->length);
	if (record->type == RECORD_DEFLATED)
		at = bytes_put_varint(at, record->skip);
	return at;
}

static uint32_t time_charge(const struct fs_time *time)
{
	uint32_t excess = (uint32_t)(zigzag(time->seconds) >> USUAL_TIME_BITS);

	return USUAL_TIME_SIZE + (excess ? bytes_varint_size(excess) : 0);
}

uint32_t record_charge(const struct record *record)
{
	const struct attributes *attributes = &record->attributes;
	uint32_t charge = FRAME_PREFIX_MAX + 1 + bytes_varint_size(record->id) +
			  bytes_varint_size(record->parent) + 1 + record->name_size;

	if (record->type == RECORD_LINK)
		return charge + bytes_varint_size(record->target);
	charge += 1 + LONGEST_MODE + LONGEST_SIZE;
	charge += bytes_varint_size(attributes->uid) + bytes_varint_size(attributes->gid);
	charge += attributes->device ? bytes_varint_size(attributes->device) : 0;
	charge += attributes->xattr_size ? LONGEST_XATTR_SIZE : 0;
	for (unsigned i = 0; i < INODE_TIMES; i++)
		charge += time_charge(&attributes->times[i]);
	return charge;
}

/* Reading */

static void require(struct frame *frame, bool condition)
{
	if (!condition)
		frame->reader.failed = true;
}

static uint32_t position(const struct frame *frame)
{
	return frame->base + (uint32_t)(frame->reader.at - frame->start);
}

static void get_time(struct frame *frame, struct fs_time *time)
{
	uint64_t seconds = bytes_get_varint(&frame->reader);

	time->seconds = (int64_t)(seconds & 1 ? ~(seconds >> 1) : seconds >> 1);
	time->nanoseconds = bytes_get(&frame->reader, 4);
	require(frame, time->nanoseconds < NANOSECONDS);
}

NOT_INLINED static uint32_t get_id(struct frame *frame, uint32_t lowest)
{
	uint32_t id = bytes_get_bounded(&frame->reader, frame->id_limit - 1);

	require(frame, id >= lowest);
	return id;
}

static void get_name(struct frame *frame, struct record *record)
{
	record->parent = get_id(frame, record->type == RECORD_LINK ? FS_ROOT : 0);
	record->name_size = bytes_get(&frame->reader, 1);
	record->name = bytes_skip(&frame->reader, record->name_size);
	if (record->parent && !frame->reader.failed)
		require(frame, record->id != FS_ROOT &&
				       !record_check_name(record->name, record->name_size));
}

static void get_inode(struct frame *frame, struct record *record)
{
	struct attributes *attributes = &record->attributes;
	struct reader *reader = &frame->reader;
	uint32_t flags = bytes_get(reader, 1), type, size_limit = 0;

	attributes->mode = (uint16_t)bytes_get_bounded(reader, UINT16_MAX);
	type = attributes->mode & FS_TYPE_MASK;
	require(frame, flags <= INODE_FLAGS && record_mode_is_valid(attributes->mode));
	require(frame, record->id != FS_ROOT || type == FS_TYPE_DIRECTORY);
	if (type == FS_TYPE_REGULAR || type == FS_TYPE_SYMLINK)
		size_limit = type == FS_TYPE_REGULAR ? FS_SIZE_MAX : FS_TARGET_MAX;

	record->unlinked = flags & INODE_UNLINKED;
	attributes->uid = bytes_get_varint32(reader);
	attributes->gid = bytes_get_varint32(reader);
	attributes->size = bytes_get_bounded(reader, size_limit);
	if (flags & INODE_DEVICE)
		attributes->device = bytes_get_varint32(reader);
	if (flags & INODE_XATTRS)
		attributes->xattr_size = (uint16_t)bytes_get_bounded(reader, FS_XATTR_SPACE);
	for (unsigned i = 0; i < INODE_TIMES; i++) {
		if (flags & INODE_ATIME_NOW << i) {
			require(frame, frame->timed);
			attributes->times[i] = frame->now;
		} else {
			get_time(frame, &attributes->times[i]);
		}
	}
	get_name(frame, record);
}

static void get_extent(struct frame *frame, struct record *record)
{
	struct reader *reader = &frame->reader;
	uint32_t end = XATTR_OFFSET + FS_XATTR_SPACE;

	record->offset = bytes_get_bounded(reader, end);
	if (record->type != RECORD_PLAIN)
		record->length = bytes_get_bounded(reader, FS_SIZE_MAX);
	if (record->type == RECORD_DEFLATED)
		record->skip = bytes_get_bounded(reader, FS_EXTENT_SIZE);
	if (record->type >= RECORD_PLAIN) {
		record->payload_at = position(frame);
		record->payload_size = frame->size - record->payload_at;
		if (record->type == RECORD_PLAIN)
			record->length = record->payload_size;
		require(frame, record->payload_size - 1 < FS_EXTENT_SIZE &&
				       record->skip + record->length <= FS_EXTENT_SIZE);
	}
	if (record->offset < XATTR_OFFSET)
		end = FS_SIZE_MAX;
	require(frame, record->length > 0 && record->length <= end - record->offset);
}

static void get_group(struct frame *frame, struct record *record)
{
	uint64_t alive;

	record->id = bytes_get_bounded(&frame->reader, frame->id_limit / IDS_PER_GROUP - 1);
	alive = bytes_get_varint(&frame->reader);
	record->alive[0] = (uint32_t)alive;
	record->alive[1] = (uint32_t)(alive >> 32);
}

static void get_record(struct frame *frame, uint32_t tag, struct record *record)
{
	record->type = (enum record_type)(tag & (TAG_TOUCHES - 1));
	record->touches = tag & TAG_TOUCHES;
	if (tag >= TAG_TOUCHES)
		require(frame, tag < 2 * TAG_TOUCHES && record_is_extent(record) && frame->timed);

	if (record->type == RECORD_ALIVE) {
		get_group(frame, record);
		return;
	}
	record->id = get_id(frame, FS_ROOT);
	if (record->type == RECORD_INODE) {
		get_inode(frame, record);
	} else if (record->type == RECORD_LINK) {
		record->target = get_id(frame, FS_ROOT + 1);
		get_name(frame, record);
	} else if (record_is_extent(record)) {
		get_extent(frame, record);
	} else {
		require(frame, record->type == RECORD_TOUCH && frame->timed);
	}
}

void frame_open(struct frame *frame, const uint8_t *bytes, uint32_t known, uint32_t size,
		uint32_t id_limit)
{
	*frame = (struct frame){.start = bytes, .known = known, .size = size, .id_limit = id_limit};
}

int frame_next(struct frame *frame, struct record *record)
{
	struct reader *reader = &frame->reader;
	uint32_t tag = RECORD_TIME;

	if (frame->next && frame->next == frame->size)
		return 0;
	if (frame->size > FRAME_MAX || frame->next - frame->base > frame->known)
		return -EBADMSG;
	*reader = (struct reader){frame->start + (frame->next - frame->base),
				  frame->start + frame->known, false};
	if (!frame->next)
		bytes_get_varint(reader);
	while (!reader->failed) {
		if (position(frame) == frame->size)
			return 0;
		tag = bytes_get(reader, 1);
		if (tag != RECORD_TIME)
			break;
		get_time(frame, &frame->now);
		if (!reader->failed)
			frame->timed = true;
	}

	memset(record, 0, sizeof(*record));
	if (tag >= TAG_SKIPPABLE) {
		record->id = tag;
		record->payload_size = bytes_get_bounded(reader, FRAME_HEAD_MAX);
		record->payload_at = position(frame);
		require(frame, record->payload_at + record->payload_size <=
				       least(frame->size, FRAME_HEAD_MAX));
	} else {
		get_record(frame, tag, record);
	}
	frame->next = position(frame) + record->payload_size;
	return reader->failed ? -EBADMSG : 1;
}
