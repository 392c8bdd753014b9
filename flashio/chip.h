/* The chip table: everything that differs from one part to the next. */
#ifndef DFFS_FLASHIO_CHIP_H
#define DFFS_FLASHIO_CHIP_H

#include <stddef.h>
#include <stdint.h>

#define CHIP_ID_SIZE 5

struct chip {
	const char *name;
	uint8_t code; /* names the part in a volume's headers; never reassigned */
	uint32_t pages;
	uint16_t page_size;	   /* as shipped */
	uint16_t binary_page_size; /* 0 where the part has one page size */
	uint16_t block_pages;	   /* 0 where the part has no erase command */
	uint16_t sector_pages;	   /* 0a and 0b together; the whole array where it has no sectors */
	uint16_t rewrite_limit;	   /* 0 where the part has no rewrite rule */
	uint32_t endurance;	   /* erase cycles a page */
	uint32_t max_hz;
};

/* The table, in order; NULL past its end. */
const struct chip *chip_at(size_t index);

/* Any letter case, with or without an ordering suffix. NULL if unknown. */
const struct chip *chip_by_name(const char *name);

const struct chip *chip_by_code(uint8_t code);

/* The likeliest part with an array of `size` bytes, and its page size. NULL if none. */
const struct chip *chip_by_size(size_t size, uint32_t *page_size);

#endif
