#include "fs/index/row.h"

#include "fs/index/index.h"

uint32_t row_sequence_at(const struct wear *wear, uint32_t address)
{
	struct wear_slot info;

	wear_get_slot(wear, frame_at(address) / wear_layout(wear)->segment_bytes, &info);
	return info.sequence;
}

NOT_INLINED void rows_open(struct rows *rows, struct wear *wear, uint32_t address, uint32_t base)
{
	uint32_t slot = frame_at(address) / wear_layout(wear)->segment_bytes;

	*rows = (struct rows){.wear = wear, .base = base, .own_slot = slot, .known_slot = slot};
}

uint8_t *row_put(uint8_t *at, uint32_t flag, const uint32_t *fields, uint32_t *last, size_t count)
{
	uint32_t mask = flag;

	for (size_t i = 0; i < count; i++)
		mask |= (uint32_t)(fields[i] != last[i]) << (i + 1);
	at = bytes_put_varint(at, mask);
	for (size_t i = 0; i < count; i++)
		if (fields[i] != last[i])
			at = bytes_put_varint(at, last[i] = fields[i]);
	return at;
}

void row_get(struct reader *reader, uint32_t *last, size_t count)
{
	uint32_t mask = bytes_get_bounded(reader, (2U << count) - 1);

	for (; (mask >>= 1) != 0; last++)
		if (mask & 1)
			*last = bytes_get_varint32(reader);
}

/* The segment is 0 for no address. Otherwise it is odd if the frame stays within the segment. */
void row_set_address(const struct rows *rows, uint32_t *fields, uint32_t address)
{
	uint32_t size = wear_layout(rows->wear)->segment_bytes;

	fields[ROW_OFFSET] = fields[ROW_SEGMENT] = 0;
	if (address == NO_ADDRESS)
		return;
	fields[ROW_OFFSET] = frame_at(address) % size;
	fields[ROW_SEGMENT] = address & ADDRESS_TAIL ? 2 : 1;
	if (frame_at(address) / size != rows->own_slot)
		fields[ROW_SEGMENT] += 2 * (rows->base - row_sequence_at(rows->wear, address));
}

uint32_t row_address(struct rows *rows, const uint32_t *fields)
{
	uint32_t size = wear_layout(rows->wear)->segment_bytes;
	uint32_t back = (fields[ROW_SEGMENT] - 1) / 2;

	if (!fields[ROW_SEGMENT] || fields[ROW_OFFSET] >= size)
		return NO_ADDRESS;
	if (back != rows->known_back)
		rows->known_slot =
			back ? wear_find_slot(rows->wear, rows->base - back) : rows->own_slot;
	rows->known_back = back;
	if (rows->known_slot == WEAR_NONE)
		return NO_ADDRESS;
	return rows->known_slot * size + fields[ROW_OFFSET] +
	       (fields[ROW_SEGMENT] % 2 ? 0 : ADDRESS_TAIL);
}

uint8_t *row_put_piece(struct rows *rows, uint8_t *at, const struct piece *piece)
{
	uint32_t fields[ROW_PIECE_FIELDS] = {
		[ROW_OFFSET] = piece->address, /* of a span */
		[ROW_LENGTH] = piece->length,	       [ROW_SKIP] = piece->skip,
		[ROW_STORED] = piece->stored,	       [ROW_KIND] = piece->kind,
		[ROW_GAP] = piece->offset - rows->end,
	};

	if (piece->kind != PIECE_SPAN)
		row_set_address(rows, fields, piece->address);
	rows->end = piece_end(piece);
	return row_put(at, 0, fields, rows->fields, ROW_PIECE_FIELDS);
}

NOT_INLINED void row_get_piece(struct rows *rows, struct reader *reader, struct piece *piece)
{
	const uint32_t *fields = rows->fields;

	row_get(reader, rows->fields, ROW_PIECE_FIELDS);
	*piece = (struct piece){
		.offset = rows->end + fields[ROW_GAP],
		.length = fields[ROW_LENGTH],
		.address = fields[ROW_OFFSET],
		.skip = (uint16_t)fields[ROW_SKIP],
		.stored = fields[ROW_STORED] & STORED_MAX,
		.kind = fields[ROW_KIND] & 7,
	};
	rows->end = piece_end(piece);
}

bool row_piece_fits(const struct node *node, const struct piece *piece)
{
	uint32_t end = piece->skip + piece->length;

	if (piece_end(piece) <= piece->offset || piece->kind > PIECE_SPAN)
		return false;
	if (piece_is_folded(piece))
		return piece->kind == PIECE_SPAN || piece->stored;
	if (node->id == GROUPS_ID)
		return piece->kind == PIECE_HOLE && piece->length == 1;
	if (piece->kind < PIECE_PLAIN)
		return true;
	if (piece->length > FS_EXTENT_SIZE)
		return false;
	return piece->kind == PIECE_PLAIN
		       ? end <= FRAME_MAX
		       : end <= FS_EXTENT_SIZE && piece->stored - 1U < FS_EXTENT_SIZE;
}
