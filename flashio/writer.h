/* How each family of chips is written. write.c chooses between at45.c and at25.c. */
#ifndef DFFS_FLASHIO_WRITER_H
#define DFFS_FLASHIO_WRITER_H

#include "flashio/flash.h"

/*
 * The functions find the chip idle and leave it so. They send each command once and do not
 * verify, and leave flash->failed_page and flash->fate at the last that they sent.
 * -EILSEQ is the chip's own error bit.
 */

/* These stop after a page whose operation is in doubt. */
int at45_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data);
int at25_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data);

/* These erase the page, block or sector that starts at `page`. */
int at45_erase(struct flash *flash, uint32_t page, enum chip_operation unit);
int at25_erase(struct flash *flash, uint32_t page, enum chip_operation unit);

/* An AT25 has no such command. */
int at45_rewrite(struct flash *flash, uint32_t page);

#endif
