/* Testing the wires to a chip, and choosing a clock that they can carry. */
#ifndef DFFS_FLASHIO_LINK_H
#define DFFS_FLASHIO_LINK_H

#include "flashio/flash.h"

/*
 * Passes patterns through the SRAM buffer at the present clock, which wears
 * nothing. A part with no buffer has its ID read many times instead.
 * Returns 0, -EBADMSG if a bit came back wrong, or -EIO.
 */
int link_test(struct flash *flash);

/*
 * Sets the highest clock that is within `max_hz` and the chip's limit and passes
 * link_test(), and stores it in flash->hz. -EBADMSG if even the slowest fails.
 */
int link_tune(struct flash *flash, uint32_t max_hz);

#endif
