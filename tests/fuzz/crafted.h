/*
 * Crafted volumes. An input is a byte of options and then some pages, each with its number.
 * Their CRCs are made valid, so that a change to any byte reaches the code that parses it.
 * Bytes that are too few for a further page are paths for the boot reader, each ended by a NUL.
 */
#ifndef DFFS_TESTS_FUZZ_CRAFTED_H
#define DFFS_TESTS_FUZZ_CRAFTED_H

#include "tests/support/rig.h"

#define CRAFTED_CHIP "AT45DB021D"
#define CRAFTED_SECTORS 2U
#define CRAFTED_PAGES 256U

enum { CRAFTED_FIRMWARE = 1, CRAFTED_SALVAGE = 2 };
enum { CRAFTED_WRONG_CRC = 0xa5, CRAFTED_FLIPPED_BIT = 0x5a };

struct crafted_page {
	uint8_t number;
	uint8_t damage; /* any value but the two above means none */
	uint8_t bytes[260];
};

/* What a page must be sealed with to belong to the header of its segment. */
uint32_t crafted_key(const struct rig *rig, uint32_t page);

/* Each returns what its fs_ call did. Neither may crash, hang, leak or hoard memory. */
int crafted_mount(const uint8_t *input, size_t size);
int crafted_check(const uint8_t *input, size_t size);
int crafted_history(const uint8_t *input, size_t size); /* in history.c */
int crafted_boot(const uint8_t *input, size_t size);	/* in boot.c; gives the files read */

/* The chip of an input that is not empty. It lasts until the next call of any function here. */
struct rig *crafted_build(const uint8_t *input, size_t size);

/* Lets `examine` read the volume of an input, and returns what that did. */
int crafted_examine(const uint8_t *input, size_t size,
		    int (*examine)(const struct fs_config *config));

#endif
