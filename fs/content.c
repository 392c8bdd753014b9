/* The bytes behind extents: reading them, and deflating them. */
#include <string.h>

#include "fs/state.h"

/* Below this, deflate gains too little to be worth its time. */
#define DEFLATE_FROM 96U

/* What a deflated extent must save, beyond paying for its longer record. */
#define DEFLATE_GAIN 16U

/* A page that goes bad under a mounted volume ends all changes to it. */
static int read_frame(struct fs *fs, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size)
{
	int error = wear_read(fs->wear, address, skip, data, size);

	if (error != -EUCLEAN)
		return error;
	fs->damaged = fs->read_only = true;
	return -EIO;
}

/* Reads the payload of a deflated extent, which ends its frame. */
int content_read_payload(struct fs *fs, const struct extent *extent, uint8_t *payload)
{
	uint8_t prefix[FRAME_PREFIX_MAX];
	struct reader reader = {prefix, prefix + sizeof(prefix), false};
	int error = read_frame(fs, extent->address, 0, prefix, sizeof(prefix));
	uint32_t size;

	if (error)
		return error;
	size = (uint32_t)bytes_get_varint(&reader);
	size += (uint32_t)(reader.at - prefix);
	return read_frame(fs, extent->address, size - least(size, extent->stored), payload,
			  extent->stored);
}

/* Returns -EBADMSG if the payload does not inflate to what the extent needs. */
static int inflate(struct fs *fs, const struct extent *extent)
{
	const struct fs_codec *codec = &fs->config.codec;

	if (!codec->inflate)
		return -ENOTSUP;
	if (fs->inflated_address != extent->address) {
		int error = content_read_payload(fs, extent, fs->deflated);

		if (error)
			return error;
		fs->inflated_address = extent->address;
		fs->inflated_size = (uint32_t)codec->inflate(
			codec->context, fs->deflated, extent->stored, fs->inflated, FS_EXTENT_SIZE);
	}
	return extent->skip + extent->length <= fs->inflated_size ? 0 : -EBADMSG;
}

static int read_part(struct fs *fs, const struct extent *extent, uint32_t offset, uint8_t *data,
		     uint32_t size)
{
	uint32_t skip = extent->skip + offset - extent->offset;
	int error;

	switch (extent_type(extent)) {
	case RECORD_HOLE:
		memset(data, 0, size);
		return 0;
	case RECORD_PLAIN:
		return read_frame(fs, extent->address, skip, data, size);
	case RECORD_DEFLATED:
		error = inflate(fs, extent);
		if (!error)
			memcpy(data, fs->inflated + skip, size);
		return error;
	default:
		return -EBADMSG;
	}
}

/* Reads a range that extents cover. -EBADMSG means that the flash works, but the data is gone. */
int content_read(struct fs *fs, struct node *node, uint32_t offset, uint8_t *data, uint32_t size)
{
	while (size > 0) {
		const struct extent *extent = extent_from(node, offset);
		uint32_t part;
		int error;

		if (!extent || extent->offset > offset)
			return -EBADMSG;
		part = least(size, extent_end(extent) - offset);
		error = read_part(fs, extent, offset, data, part);
		if (error)
			return error;
		offset += part;
		data += part;
		size -= part;
	}
	return 0;
}

/* Turns a plain record and its payload into deflated ones, if that saves space. */
void content_deflate(struct fs *fs, struct record *record, const uint8_t **payload)
{
	const struct fs_codec *codec = &fs->config.codec;
	size_t size;

	if (!codec->deflate || !codec->inflate || record->length < DEFLATE_FROM ||
	    !(fs->layout->identity.compatible & VOLUME_COMPRESS))
		return;
	size = codec->deflate(codec->context, *payload, record->length, fs->deflated,
			      record->length - DEFLATE_GAIN);
	if (!size)
		return;
	record->type = RECORD_DEFLATED;
	record->payload_size = (uint32_t)size;
	*payload = fs->deflated;
}
