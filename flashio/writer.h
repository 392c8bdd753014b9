/* How each family of chips is written. at45.c and at25.c hold the rows. */
#ifndef DFFS_FLASHIO_WRITER_H
#define DFFS_FLASHIO_WRITER_H

#include "flashio/flash.h"

/*
 * The functions find the chip idle and leave it so. They send each command once and do not
 * verify, and leave flash->failed_page and flash->fate at the last that they sent.
 * -EILSEQ is the chip's own error bit.
 */
struct chip_writer {
	/* Stops after a page whose operation is in doubt. */
	int (*program)(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data);
	/* Erases the page, block or sector that starts at `page`. */
	int (*erase)(struct flash *flash, uint32_t page, enum chip_operation unit);
	/* Optional. */
	int (*rewrite)(struct flash *flash, uint32_t page);
};

extern const struct chip_writer at45_writer, at25_writer;

#endif
