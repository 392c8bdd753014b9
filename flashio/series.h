/* How each series of chips is driven. at45.c and at25.c hold the rows. */
#ifndef DFFS_FLASHIO_SERIES_H
#define DFFS_FLASHIO_SERIES_H

#include "flashio/flash.h"

/* What every series takes alike, or ignores. */
enum { SERIES_READ_ID = 0x9f, SERIES_RESUME = 0xab };

/* The functions find the chip idle and leave it so. They do not verify. */
struct series {
	/* Optional. Learns the page size and the protection, once flash->status is read. */
	int (*open)(struct flash *flash);
	int (*program)(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data);
	/* Erases the page, block or sector that starts at `page`. */
	int (*erase)(struct flash *flash, uint32_t page, enum chip_operation unit);
	/* Optional. */
	int (*rewrite)(struct flash *flash, uint32_t page);
	uint16_t first_sector_split; /* the pages of sector 0a, which is erased apart */
	uint16_t hidden_guard;	     /* pages that WP guards with no sign in the status */
	uint8_t read_array;
	uint8_t read_array_size; /* of the command */
	bool reads_one_page;	 /* it wraps where others go on to the next */
	uint8_t read_status;
	uint8_t status_defined; /* the other bits may change at will */
	uint8_t ready_mask;
	uint8_t ready;
};

extern const struct series at45_original_series, at45_series, at25_series;

const struct series *series_of(const struct chip *chip);

#endif
