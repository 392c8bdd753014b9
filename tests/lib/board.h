/* A board for the tests: the chip model behind the library's callbacks. */
#ifndef DFFS_TESTS_LIB_BOARD_H
#define DFFS_TESTS_LIB_BOARD_H

#include "flashio/model/model.h"
#include "lib/include/dffs.h"

struct board {
	struct model model;
	struct dffs_config config; /* with a clock, and no codec */
	int64_t seconds;
};

/* The chip is blank. Aborts if there is no such chip. `board` must not move. */
void board_init(struct board *board, const char *chip, size_t memory_size);
void board_free(struct board *board);

/* What DFFS_MEMORY_SIZE gives for the chip of that name; 0 if it has no value for it. */
size_t board_memory_for(const char *chip, size_t files);

/* Replaces the block of memory with one full of rubbish. */
void board_set_memory(struct board *board, size_t size);

/* Cuts the power and restores it. Whatever was mounted is gone. */
void board_restart(struct board *board);

#endif
