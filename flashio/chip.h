/* The chip table: everything that differs from one part to the next. */
#ifndef DFFS_FLASHIO_CHIP_H
#define DFFS_FLASHIO_CHIP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "flashio/compiler.h"

#define CHIP_ID_SIZE 5
#define CHIP_MAX_SECTORS 64
#define CHIP_ENDURANCE 100000U	 /* the erase cycles that a page of every part is rated for */
#define CHIP_LONGEST_WAKE_US 240 /* of any part: the AT45DB041E's */

/* Parts of one series take the same commands. */
enum chip_series { CHIP_AT45_ORIGINAL, CHIP_AT45_D, CHIP_AT45_E, CHIP_AT25 };

enum chip_operation {
	CHIP_PAGE_ERASE,
	CHIP_BLOCK_ERASE,
	CHIP_SECTOR_ERASE,
	CHIP_PROGRAM,
	CHIP_ERASE_AND_PROGRAM, /* Auto Page Rewrite takes as long */
	CHIP_OPERATIONS,
};

/* Both are 0 for an operation that is not used on the part. */
struct chip_time {
	uint32_t typical_us;
	uint32_t maximum_us;
};

struct chip {
	char name[11];
	uint8_t wake_us;	   /* from the deepest sleep that the part has */
	uint16_t page_size;	   /* as shipped */
	uint16_t binary_page_size; /* 0 where the part has one page size */
	uint16_t sector_pages;	   /* 0a and 0b together; the whole array where it has no sectors */
	uint16_t rewrite_limit;	   /* 0 where the part has no rewrite rule */
	uint8_t id[CHIP_ID_SIZE];  /* zeros where the part sends nothing */
	uint8_t series;
	uint8_t block_pages; /* 0 where the part has no erase command */
	uint8_t buffers : 2;
	uint8_t code : 6; /* names the part in a volume's headers; never reassigned */
	uint32_t pages;
	uint32_t max_hz;
	const struct chip_time *times; /* by enum chip_operation */
};

/*
 * With DFFS_CHIP defined as the name of a part, the table has that row alone. CHIP_ROW(chip) is
 * then a constant, so that a build as one file loses the code that only other chips need.
 */
#ifdef DFFS_CHIP
const struct chip *chip_only(void);
#define CHIP_ROW(chip) ((void)(chip), chip_only())
#else
#define CHIP_ROW(chip) (chip)
#endif

#define CHIP_SERIES(chip) (CHIP_ROW(chip)->series)

/* Whether it has an erase command. The original erases only as a part of programming. */
#define CHIP_ERASES(chip) (CHIP_SERIES(chip) != CHIP_AT45_ORIGINAL)

/* The table, in order; NULL past its end. */
const struct chip *chip_at(size_t index);

/* Any letter case, with or without an ordering suffix. An AT25PE gives its twin. NULL if unknown.
 */
const struct chip *chip_by_name(const char *name);

/* The page size that a part is shipped with, going by its whole ordering code. */
uint32_t chip_shipped_page_size(const struct chip *chip, const char *name);

/*
 * The AT25PE part that has the ID and the array of the E part `twin`, and so its `code`.
 * False if there is none.
 */
bool chip_describe_at25pe(const struct chip *twin, struct chip *at25pe);

/* The name of a part that has no ID and no driver, from its status. NULL if unknown. */
const char *chip_name_by_status(uint8_t status);

const struct chip *chip_by_code(uint8_t code);

const struct chip *chip_by_id(const uint8_t id[CHIP_ID_SIZE]);

/* The likeliest part with an array of `size` bytes, and its page size. NULL if none. */
const struct chip *chip_by_size(size_t size, uint32_t *page_size);

#endif
