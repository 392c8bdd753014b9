/* Comparing the chip with what it should hold. A difference is never believed on one reading. */
#ifndef DFFS_FLASHIO_VERIFY_H
#define DFFS_FLASHIO_VERIFY_H

#include "flashio/flash.h"

/* How many pages hold `data` before one does not, or -EIO. With no `data`, they must be blank. */
int verify_pages(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data);

/* Whether the first SRAM buffer is known to hold the page `data`. */
bool verify_buffer(struct flash *flash, const uint8_t *data);

#endif
