/* Timing a chip's operations, from between its driver and its transport. */
#ifndef DFFS_FLASHIO_STOPWATCH_H
#define DFFS_FLASHIO_STOPWATCH_H

#include "flashio/flash.h"

#define STOPWATCH_KINDS 9

struct stopwatch_row {
	const char *name; /* "block erase" */
	const struct chip_time *sheet;
	uint32_t count; /* that were timed: the first few */
	uint64_t total_us;
	uint32_t proven_us; /* the longest that one was certainly busy */
};

struct stopwatch {
	struct stopwatch_row rows[STOPWATCH_KINDS]; /* those with no count did not come up */
	uint32_t ignored;			    /* commands that the chip did not carry out */
	uint32_t silent;			    /* or did not answer */

	/* Private. */
	struct flash *flash;
	struct spi spi;
	bool keeps_time;
	const struct chip_time *unseen; /* the last operation, if the chip was idle after it */
	uint8_t address[3];		/* that it named */
};

/*
 * Times what is done with `flash` until stopwatch_stop(). If the transport does not keep
 * time itself, the host's clock is used, and a time may be long by a round trip.
 */
void stopwatch_start(struct stopwatch *watch, struct flash *flash, bool keeps_time);
void stopwatch_stop(struct stopwatch *watch);

#endif
