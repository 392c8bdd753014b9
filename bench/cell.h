/* One cell of the envelope: a chip, a shape of work, its sizes and a fill, all from a seed. */
#ifndef DFFS_BENCH_CELL_H
#define DFFS_BENCH_CELL_H

#include <stdbool.h>
#include <stdio.h>

#include "tests/lib/board.h"
#include "tests/support/dice.h"

enum shape { SHAPE_LOGS, SHAPE_ROTATING, SHAPE_TABLE, SHAPE_RING, SHAPE_FILES, SHAPES };

#define CELL_FILES_MAX 800U

struct cell {
	uint32_t chip; /* in envelope_chips */
	enum shape shape;
	uint32_t fill;	 /* percent of capacity */
	uint32_t count;	 /* of logs or files */
	uint32_t record; /* bytes in a line or record; the most in a whole file */
	uint32_t size;	 /* at which a log rotates, or of a table or ring */

	struct board board;
	struct dffs *volume;
	struct dice dice;
	uint32_t turn;			/* writes that have succeeded */
	uint32_t sizes[CELL_FILES_MAX]; /* of whole files */
	uint32_t cold_size;
	bool is_renaming;  /* the new copy of a file has been written */
	uint32_t replaced; /* that file */
};

/* Draws the cell, with its fill from `lowest` to `highest`, and builds its volume. */
void cell_start(struct cell *cell, uint32_t seed, uint32_t lowest, uint32_t highest);
void cell_describe(const struct cell *cell, FILE *out);

/* Files and directories, at most. */
uint32_t cell_files(const struct cell *cell);

/* Makes the next synced change. After a cut and a mount, the next call makes it again. */
int cell_write(struct cell *cell);

/* Whether the logs have grown to the fill, or any other shape has gone round the free space. */
bool cell_is_done(struct cell *cell);

/* The name of one of the files that the shape writes, and its size. */
const char *cell_file(struct cell *cell, uint32_t number, uint32_t *size);

/* Reads from the open file at that offset, and exits if the bytes are not those written. */
void cell_read(struct cell *cell, int file, uint32_t offset, uint32_t size);

/* Returns `result`, or exits if it is an error. */
int cell_must(int result);

#endif
