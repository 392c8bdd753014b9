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

/*
 * Reads pages with no checksum to go by, repeating until each byte has read the same
 * twice in a row, or four times once any has differed. -EBADMSG if some never do:
 * the link is bad, or a cut has torn the page, and `data` holds one of the readings.
 */
int link_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data);

#endif
