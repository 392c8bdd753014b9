/*
 * Rows: how lists and snapshots are spelt. A row is an array of numbers. Most are the same as in
 * the row before, so a row is stored as a mask of those that differ, and then only those.
 * docs/format.md has the bytes.
 */
#ifndef DFFS_FS_INDEX_ROW_H
#define DFFS_FS_INDEX_ROW_H

#include "fs/record.h"

/* Every row begins with an address, which takes two fields. */
enum { ROW_OFFSET, ROW_SEGMENT, ROW_ADDRESS_FIELDS };

/* The fields of a piece. Those that seldom change come last, which keeps the mask short. */
enum { ROW_LENGTH = ROW_ADDRESS_FIELDS, ROW_SKIP, ROW_STORED, ROW_KIND, ROW_GAP, ROW_PIECE_FIELDS };

#define ROW_MAX(fields) (3U + 5U * (fields))

/* The lowest bit of a row's first byte is for the caller, to tell two sorts of row apart. */
#define ROW_FLAG 1U

struct node;
struct piece;

/*
 * Slots are numbered afresh by each mount, so a row names a segment by its sequence number,
 * counting back from `base`. The head's own number changes if one of its pages fails. So 0 does
 * not mean `base`: it means the slot in which the rows begin, whatever its number has become.
 */
struct rows {
	struct wear *wear;
	uint32_t base, own_slot;
	uint32_t end;			   /* of the last piece, in its file */
	uint32_t fields[ROW_PIECE_FIELDS]; /* of the last piece */
	uint32_t known_back, known_slot;   /* the segment that was last looked up */
};

uint32_t row_sequence_at(const struct wear *wear, uint32_t address);

/* `address` is where the rows begin. */
void rows_open(struct rows *rows, struct wear *wear, uint32_t address, uint32_t base);

/* `last` is the row before, and becomes this one. */
uint8_t *row_put(uint8_t *at, uint32_t flag, const uint32_t *fields, uint32_t *last, size_t count);
void row_get(struct reader *reader, uint32_t *last, size_t count);

void row_set_address(const struct rows *rows, uint32_t *fields, uint32_t address);

/* NO_ADDRESS if the row has none, or if its segment is no longer in use. */
uint32_t row_address(struct rows *rows, const uint32_t *fields);

uint8_t *row_put_piece(struct rows *rows, uint8_t *at, const struct piece *piece);

/* row_address() then gives the address of the piece, unless it is a span. */
void row_get_piece(struct rows *rows, struct reader *reader, struct piece *piece);

/* Whether a record could have stated the piece. Whoever reads it relies on that. */
bool row_piece_fits(const struct node *node, const struct piece *piece);

#endif
