#include "flashio/chip.h"

#include <string.h>

/* A build for one chip uses the times of that one. */
#if defined(DFFS_CHIP) && defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-const-variable"
#endif

#define MS 1000U
#define MHZ 1000000U

/* It is rated for 5 MHz, but its output takes 120 ns, and is sampled after half a clock. */
#define ORIGINAL_HZ 3500000U

static const struct chip_time at45db041_times[CHIP_OPERATIONS] = {
	[CHIP_ERASE_AND_PROGRAM] = {10 * MS, 20 * MS},
};

static const struct chip_time at45db021d_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {13 * MS, 32 * MS},	       [CHIP_BLOCK_ERASE] = {15 * MS, 35 * MS},
	[CHIP_SECTOR_ERASE] = {800 * MS, 2500 * MS},   [CHIP_PROGRAM] = {2 * MS, 4 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {14 * MS, 35 * MS},
};

/* A sector erase is rated at 1.3 s at most, but at 5 s on parts from before 2010. */
static const struct chip_time at45db041d_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {13 * MS, 32 * MS},	       [CHIP_BLOCK_ERASE] = {30 * MS, 75 * MS},
	[CHIP_SECTOR_ERASE] = {700 * MS, 5000 * MS},   [CHIP_PROGRAM] = {2 * MS, 4 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {14 * MS, 35 * MS},
};

static const struct chip_time at45db161d_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {15 * MS, 35 * MS},	       [CHIP_BLOCK_ERASE] = {45 * MS, 100 * MS},
	[CHIP_SECTOR_ERASE] = {1600 * MS, 5000 * MS},  [CHIP_PROGRAM] = {3 * MS, 6 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {17 * MS, 40 * MS},
};

/*
 * The E parts' sheets give figures for two ranges of supply. Typical times are those at 3.3 V.
 * Maximums, clocks and wake-up times hold down to the lowest supply, which the driver cannot see.
 */
static const struct chip_time at45db041e_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {12 * MS, 25 * MS},	       [CHIP_BLOCK_ERASE] = {30 * MS, 35 * MS},
	[CHIP_SECTOR_ERASE] = {700 * MS, 1100 * MS},   [CHIP_PROGRAM] = {1500, 3 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {15 * MS, 25 * MS},
};

static const struct chip_time at45db081e_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {12 * MS, 50 * MS},	       [CHIP_BLOCK_ERASE] = {30 * MS, 75 * MS},
	[CHIP_SECTOR_ERASE] = {700 * MS, 1300 * MS},   [CHIP_PROGRAM] = {2 * MS, 4 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {15 * MS, 55 * MS},
};

static const struct chip_time at45db641e_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {7 * MS, 35 * MS},	      [CHIP_BLOCK_ERASE] = {25 * MS, 50 * MS},
	[CHIP_SECTOR_ERASE] = {2500 * MS, 6500 * MS}, [CHIP_PROGRAM] = {1500, 5 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {8 * MS, 35 * MS},
};

static const struct chip_time at25df021a_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {6 * MS, 20 * MS},
	[CHIP_BLOCK_ERASE] = {40 * MS, 60 * MS},
	[CHIP_SECTOR_ERASE] = {500 * MS, 1000 * MS},
	[CHIP_PROGRAM] = {1250, 2500},
};

/*
 * Parts known only from excerpts take the typical times of a documented part with
 * pages of a like size, and generous maximums. They do without sector erase,
 * whose time varies too much from part to part to guess.
 */
static const struct chip_time small_page_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {13 * MS, 100 * MS},
	[CHIP_BLOCK_ERASE] = {30 * MS, 300 * MS},
	[CHIP_PROGRAM] = {2 * MS, 20 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {14 * MS, 120 * MS},
};

static const struct chip_time large_page_times[CHIP_OPERATIONS] = {
	[CHIP_PAGE_ERASE] = {15 * MS, 100 * MS},
	[CHIP_BLOCK_ERASE] = {45 * MS, 300 * MS},
	[CHIP_PROGRAM] = {3 * MS, 20 * MS},
	[CHIP_ERASE_AND_PROGRAM] = {17 * MS, 120 * MS},
};

/* clang-format off */
/* name, wake-up, page sizes, pages a sector, rewrite limit, ID,
 * series, pages a block, buffers, code, pages, clock, times */
#define PART_AT45DB041D {"AT45DB041D",  35,  264,  256,  256, 20000, {0x1f, 0x24, 0x00, 0x00}, \
	CHIP_AT45_D, 8, 2, 3,  2048, 66 * MHZ, at45db041d_times}
#define PART_AT45DB161D {"AT45DB161D",  35,  528,  512,  256, 10000, {0x1f, 0x26, 0x00, 0x00}, \
	CHIP_AT45_D, 8, 2, 4,  4096, 66 * MHZ, at45db161d_times}
#define PART_AT45DB021D {"AT45DB021D",  35,  264,  256,  128, 10000, {0x1f, 0x23, 0x00, 0x00}, \
	CHIP_AT45_D, 8, 1, 2,  1024, 66 * MHZ, at45db021d_times}
#define PART_AT45DB041  {"AT45DB041",   35,  264,    0, 2048, 10000, {0},                      \
	CHIP_AT45_ORIGINAL, 0, 2, 1,  2048, ORIGINAL_HZ, at45db041_times}
#define PART_AT25DF021A {"AT25DF021A",  70,  256,    0,  256,     0, {0x1f, 0x43, 0x01, 0x00}, \
	CHIP_AT25, 16, 0, 5,  1024, 104 * MHZ, at25df021a_times}
#define PART_AT45DB011D {"AT45DB011D",  35,  264,  256,  128, 10000, {0x1f, 0x22, 0x00, 0x00}, \
	CHIP_AT45_D, 8, 1, 6,   512, 66 * MHZ, small_page_times}
#define PART_AT45DB081D {"AT45DB081D",  35,  264,  256,  256, 10000, {0x1f, 0x25, 0x00, 0x00}, \
	CHIP_AT45_D, 8, 2, 7,  4096, 66 * MHZ, small_page_times}
#define PART_AT45DB321D {"AT45DB321D",  35,  528,  512,  128, 10000, {0x1f, 0x27, 0x01, 0x00}, \
	CHIP_AT45_D, 8, 2, 8,  8192, 66 * MHZ, large_page_times}
#define PART_AT45DB642D {"AT45DB642D",  35, 1056, 1024,  256, 10000, {0x1f, 0x28, 0x00, 0x00}, \
	CHIP_AT45_D, 8, 2, 9,  8192, 66 * MHZ, large_page_times}
#define PART_AT45DB021E {"AT45DB021E", 240,  264,  256,  128, 10000, {0x1f, 0x23, 0x00, 0x01}, \
	CHIP_AT45_E, 8, 1, 10,  1024, 66 * MHZ, small_page_times}
#define PART_AT45DB041E {"AT45DB041E", 240,  264,  256,  256, 50000, {0x1f, 0x24, 0x00, 0x01}, \
	CHIP_AT45_E, 8, 2, 11,  2048, 70 * MHZ, at45db041e_times}
#define PART_AT45DB081E {"AT45DB081E", 100,  264,  256,  256, 50000, {0x1f, 0x25, 0x00, 0x01}, \
	CHIP_AT45_E, 8, 2, 12,  4096, 85 * MHZ, at45db081e_times}
#define PART_AT45DB161E {"AT45DB161E", 240,  528,  512,  256, 10000, {0x1f, 0x26, 0x00, 0x01}, \
	CHIP_AT45_E, 8, 2, 13,  4096, 66 * MHZ, large_page_times}
#define PART_AT45DB321E {"AT45DB321E", 240,  528,  512,  128, 10000, {0x1f, 0x27, 0x01, 0x01}, \
	CHIP_AT45_E, 8, 2, 14,  8192, 66 * MHZ, large_page_times}
#define PART_AT45DB641E {"AT45DB641E", 100,  264,  256, 1024, 50000, {0x1f, 0x28, 0x00, 0x01}, \
	CHIP_AT45_E, 8, 2, 15, 32768, 50 * MHZ, at45db641e_times}
/* clang-format on */

#ifdef DFFS_CHIP
#define PART_NAMED_BY(macro) PART_NAMED(macro)
#define PART_NAMED(name) PART_##name
static const struct chip chips[] = {PART_NAMED_BY(DFFS_CHIP)};
#else
/* Of two parts with arrays of one size, the earlier is taken for an image of that size. */
static const struct chip chips[] = {
	PART_AT45DB041D, PART_AT45DB161D, PART_AT45DB021D, PART_AT45DB041,  PART_AT25DF021A,
	PART_AT45DB011D, PART_AT45DB081D, PART_AT45DB321D, PART_AT45DB642D, PART_AT45DB021E,
	PART_AT45DB041E, PART_AT45DB081E, PART_AT45DB161E, PART_AT45DB321E, PART_AT45DB641E};
#endif

#define CHIP_COUNT (sizeof(chips) / sizeof(chips[0]))

#ifdef DFFS_CHIP
const struct chip *chip_only(void)
{
	return chips;
}
#endif

const struct chip *chip_at(size_t index)
{
	return index < CHIP_COUNT ? &chips[index] : NULL;
}

NOT_INLINED const struct chip *chip_by_code(uint8_t code)
{
	for (size_t i = 0; i < CHIP_COUNT; i++)
		if (chips[i].code == code)
			return &chips[i];
	return NULL;
}

const struct chip *chip_by_id(const uint8_t id[CHIP_ID_SIZE])
{
	for (size_t i = 0; i < CHIP_COUNT; i++)
		if (memcmp(chips[i].id, id, CHIP_ID_SIZE) == 0)
			return &chips[i];
	return NULL;
}
