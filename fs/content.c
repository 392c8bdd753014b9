/* The bytes behind pieces: reading them, and deflating them. */
#include <string.h>

#include "fs/state.h"

/* Below this, deflate gains too little to be worth its time. */
#define DEFLATE_FROM 96U

/* What a deflated extent must save, beyond paying for its longer record. */
#define DEFLATE_GAIN 16U

NOT_INLINED int content_read_frame(struct fs *fs, uint32_t address, uint32_t skip, uint8_t *data,
				   uint32_t size)
{
	int error = wear_read(fs->wear, frame_at(address), skip, data, size);

	return error == -EUCLEAN ? index_lose_page(fs->index) : error;
}

/* The payload of a deflated piece, which ends its frame. */
int content_find_payload(struct fs *fs, const struct piece *piece, struct payload *payload)
{
	int size = scan_frame_size(fs->wear, frame_at(piece->address));

	if (size < 0)
		return size == -EUCLEAN ? index_lose_page(fs->index) : size;
	*payload = (struct payload){.address = piece->address,
				    .offset = excess_of((uint32_t)size, piece->stored),
				    .size = piece->stored};
	return 0;
}

/* Returns -EBADMSG if the payload does not inflate to what the piece needs. */
static int inflate(struct fs *fs, const struct piece *piece)
{
	const struct fs_codec *codec = &fs->config.codec;

	if (!codec->inflate)
		return -ENOTSUP;
	if (fs->inflated_address != piece->address) {
		struct payload payload;
		int error = content_find_payload(fs, piece, &payload);

		if (!error)
			error = content_read_frame(fs, piece->address, payload.offset, fs->deflated,
						   payload.size);
		if (error)
			return error;
		fs->inflated_address = piece->address;
		fs->inflated_size = (uint32_t)codec->inflate(
			codec->context, fs->deflated, payload.size, fs->inflated, FS_EXTENT_SIZE);
	}
	return piece->skip + piece->length <= fs->inflated_size ? 0 : -EBADMSG;
}

static int read_part(struct fs *fs, const struct piece *piece, uint32_t offset, uint8_t *data,
		     uint32_t size)
{
	uint32_t skip = piece->skip + offset - piece->offset;
	int error;

	switch (piece->kind) {
	case PIECE_HOLE:
		memset(data, 0, size);
		return 0;
	case PIECE_LOST:
		return -EBADMSG;
	case PIECE_PLAIN:
		return content_read_frame(fs, piece->address, skip, data, size);
	default:
		error = inflate(fs, piece);
		if (!error)
			memcpy(data, fs->inflated + skip, size);
		return error;
	}
}

/* Reads a range that pieces cover. -EBADMSG means that the flash works, but the data is gone. */
int content_read(struct fs *fs, struct node *node, uint32_t offset, uint8_t *data, uint32_t size)
{
	while (size > 0) {
		struct piece piece;
		uint32_t part;
		int result = piece_find(fs->index, node, offset, &piece);

		if (result <= 0 || piece.offset > offset)
			return result < 0 ? result : index_lose_page(fs->index);
		part = least(size, piece_end(&piece) - offset);
		result = read_part(fs, &piece, offset, data, part);
		if (result)
			return result;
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
