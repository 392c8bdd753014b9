#include "cli/history/replica.h"

struct copying {
	struct replica *replica;
	uint32_t id;
	uint32_t sure_from;
	uint32_t at, end; /* what is left to copy */
};

int replica_open(struct replica *replica, const struct chip *chip, uint32_t page_size)
{
	struct stage *stage = replica->stage = stage_open(chip, page_size);
	int error = stage ? fs_format(&stage->config, &(struct fs_format){.blank = true}) : -ENOMEM;

	if (error)
		return error;
	return wear_mount(&(struct wear_config){.flash = &stage->flash,
						.memory = stage->config.memory,
						.run_pages = stage->config.run_pages},
			  &replica->wear);
}

static int put_frame(struct replica *replica, const struct record *record, const uint8_t *payload)
{
	uint8_t head[FRAME_PREFIX_MAX + RECORD_ROOM];
	uint8_t *start = head + FRAME_PREFIX_MAX, *end = record_encode(start, record, NULL);
	uint32_t size = (uint32_t)(end - start) + record->payload_size, address;
	int error;

	start -= bytes_varint_size(size);
	bytes_put_varint(start, size);
	size = (uint32_t)(end - start);
	if (wear_room(replica->wear) < FRAME_MAX + wear_layout(replica->wear)->own_bytes)
		return -ENOSPC;
	error = wear_begin_frame(replica->wear, WEAR_PROMISED, size + record->payload_size,
				 &address);
	if (!error)
		error = wear_put(replica->wear, start, size);
	return error ? error : wear_put(replica->wear, payload, record->payload_size);
}

static int lose_up_to(struct copying *copying, uint32_t end)
{
	const struct record lost = {.type = RECORD_LOST,
				    .id = copying->id,
				    .offset = copying->at,
				    .length = end - copying->at};

	copying->at = end;
	return lost.length ? put_frame(copying->replica, &lost, NULL) : 0;
}

/* What is left of a deflated extent takes the smaller form, so the files fit as they once did. */
static int copy_range(void *context, const struct range *range)
{
	struct copying *copying = context;
	const struct fs_codec *codec = &copying->replica->stage->config.codec;
	const uint8_t *payload = range->payload;
	uint8_t inflated[FS_EXTENT_SIZE];
	struct record record = {.type = range->type, .id = copying->id, .offset = range->offset};

	if (range->entry < copying->sure_from || range->offset < copying->at ||
	    range->offset >= copying->end)
		return 0;
	record.length = least(range->length, copying->end - range->offset);
	if (record.type == RECORD_DEFLATED && record.length <= range->payload_size) {
		if (codec->inflate(codec->context, payload, range->payload_size, inflated,
				   sizeof(inflated)) < range->skip + record.length)
			return 0;
		record.type = RECORD_PLAIN;
		payload = inflated;
	}
	if (record.type == RECORD_PLAIN) {
		payload += range->skip;
		record.payload_size = record.length;
	} else if (record.type == RECORD_DEFLATED) {
		record.skip = range->skip;
		record.payload_size = range->payload_size;
	}

	int error = lose_up_to(copying, range->offset);

	copying->at += record.length;
	return error ? error : put_frame(copying->replica, &record, payload);
}

static int copy_part(struct copying copying, const struct ranges *ranges, uint32_t at,
		     uint32_t size)
{
	copying.at = at;
	copying.end = at + size;

	int error = size ? ranges_each(ranges, copy_range, &copying) : 0;

	return error ? error : lose_up_to(&copying, copying.end);
}

int replica_add(struct replica *replica, const struct record *record, const struct ranges *ranges,
		uint32_t sure_from)
{
	const struct copying copying = {
		.replica = replica, .id = record->id, .sure_from = sure_from};
	int error = put_frame(replica, record, NULL);

	if (error || record->type == RECORD_LINK)
		return error;
	error = copy_part(copying, ranges, 0, record->attributes.size);
	return error ? error
		     : copy_part(copying, ranges, XATTR_OFFSET, record->attributes.xattr_size);
}

int replica_finish(struct replica *replica, int error)
{
	if (!error)
		error = wear_stop(replica->wear);
	wear_close(replica->wear);
	replica->wear = NULL;
	if (error)
		return error;
	replica->stage->config.read_only = replica->stage->config.salvage = true;
	return fs_mount(&replica->stage->config, &replica->fs);
}
