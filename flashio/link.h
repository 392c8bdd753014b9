/* Choosing a clock that the wires can carry, and lowering it when they turn out not to. */
#ifndef DFFS_FLASHIO_LINK_H
#define DFFS_FLASHIO_LINK_H

#include <time.h>

#include "flashio/flash.h"

/* The caller fills in the first part and zeroes the rest. It must not move once watched. */
struct link {
	struct flash *flash;
	uint32_t max_hz;
	bool writing; /* if not, nothing that one wrong bit could turn into a write is sent fast */
	bool exact;   /* the user chose max_hz, so it is refused if it is far from working */
	bool slow;    /* each transfer is dear, so trials are short */
	/* Optional. Called after each step down. */
	void (*stepped)(void *context);
	void *context;

	uint32_t tuned_hz; /* what link_tune() chose */
	bool limited;	   /* by the wires, to less than could have been had */
	uint32_t steps;	   /* down from there */

	/* Private. */
	uint32_t recent_glitches;
	time_t first_recent;
};

/* The clocks that are tried, rising; 0 past the last. */
uint32_t link_rung(size_t index);

/* The clock for a writer, where `hz` is the highest that the wires have been seen to carry. */
uint32_t link_with_margin(uint32_t hz);

/* The highest clock at which one wrong bit cannot turn a read into a write. */
uint32_t link_safe_reading_hz(const struct chip *chip);

/*
 * Sets the highest clock within max_hz and the chip's limit that passes a long trial. If the
 * wires are what limits it, a writer takes one rung less. -EBADMSG if none passes.
 */
int link_tune(struct link *link);

/* From now on, glitches lower the clock, as far as FLASH_PROBE_HZ. */
void link_watch(struct link *link);

/* Asks the chip who it is many times. 0, -EBADMSG if a bit came back wrong, or -EIO. */
int link_test(struct flash *flash);

/*
 * Reads pages with no checksum to go by, repeating until each byte has read the same
 * twice in a row, or four times once any has differed, with a ping between any two.
 * -EBADMSG if some never do: the link is bad, or a cut has torn the page, and `data`
 * holds one of the readings.
 */
int link_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data);

#endif
