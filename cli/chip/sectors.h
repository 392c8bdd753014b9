/* Sectors as users name them: 3, 0a, 0b-7. */
#ifndef DFFS_CLI_CHIP_SECTORS_H
#define DFFS_CLI_CHIP_SECTORS_H

#include "flashio/flash.h"

/* From the page `first` up to, and not including, `end`. */
struct page_range {
	uint32_t first;
	uint32_t end;
};

struct sector_text {
	char text[512]; /* enough for every other one of 64 sectors */
};

/* NULL `text` is the whole chip. Returns EXIT_OK, or EXIT_USAGE with a message. */
int sectors_parse(const char *command, const char *text, const struct chip *chip,
		  struct page_range *range);

/* The name of the sector that holds `page`. */
struct sector_text sectors_name(const struct chip *chip, uint32_t page);

/* "sector 3", or "sectors 0b-7". */
struct sector_text sectors_describe(const struct chip *chip, struct page_range range);

/* Those for which `test` holds: "0a, 3-5", or "none". */
struct sector_text sectors_list(const struct flash *flash,
				bool (*test)(const struct flash *flash, uint32_t page));

#endif
