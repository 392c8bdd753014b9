/* What differs between the series of chips, short of how each is written. */
#ifndef DFFS_FLASHIO_SERIES_H
#define DFFS_FLASHIO_SERIES_H

#include <stdbool.h>

#include "flashio/chip.h"

/* What every series takes alike, or ignores. */
enum { SERIES_READ_ID = 0x9f, SERIES_RESUME = 0xab };

struct series {
	uint16_t first_sector_split; /* the pages of sector 0a, which is erased apart */
	uint16_t hidden_guard;	     /* pages that WP guards with no sign in the status */
	bool has_guards; /* registers of protection and lockdown, and a page size in the status */
	uint8_t read_array;
	uint8_t read_array_size; /* of the command */
	bool reads_one_page;	 /* it wraps where others go on to the next */
	uint8_t read_buffer;	 /* the first one; 0 where there is none */
	uint8_t read_status;
	uint8_t status_defined; /* the other bits may change at will */
	uint8_t ready_bit;	/* in each byte of the status */
	uint8_t ready;		/* what it then reads as */
};

const struct series *series_of(const struct chip *chip);

#endif
