/* The wear layer. */
#ifndef DFFS_WEAR_WEAR_H
#define DFFS_WEAR_WEAR_H

#include <stdbool.h>

#include "flashio/flash.h"

#define WEAR_FORMAT_VERSION 1
#define WEAR_MAX_SEGMENTS 256
#define WEAR_MAX_SECTORS 64
#define WEAR_MIN_SEGMENTS 8
#define WEAR_MIN_REWRITE_LIMIT 4000

/* Where the core gets its memory. A block is released with the size it was asked for. */
struct memory {
	void *(*allocate)(void *context, size_t size); /* aligned for uint64_t; NULL when out */
	void (*release)(void *context, void *block, size_t size);
	void *context;
};

/* What every segment header says about its volume. */
struct wear_identity {
	uint8_t version;
	uint8_t chip_code;
	uint8_t compatible;   /* feature flags: unknown ones may be ignored */
	uint8_t read_only;    /* unknown ones forbid writing */
	uint8_t incompatible; /* unknown ones forbid mounting */
	uint16_t page_size;
	uint16_t rewrite_limit;
	uint32_t first_page;
	uint32_t pages;
	uint32_t volume_id;
};

/*
 * Finds the newest segment header in a raw array held in memory, trying every
 * geometry, so that an image needs no options. The array may be cut short or
 * padded. Returns 0, or -EMEDIUMTYPE if it holds none.
 */
int wear_identify(const uint8_t *array, size_t size, struct wear_identity *identity);

enum wear_state {
	WEAR_USED,     /* part of the log */
	WEAR_DIRTY,    /* free, and still holds its old pages */
	WEAR_UNSURE,   /* free, but an erase or program may have been cut in it */
	WEAR_ERASED,   /* free and ready */
	WEAR_RETIRED,  /* failed to verify; never used again */
	WEAR_RELEASED, /* emptied by the cleaner; free once the flash says so */
};

/* Totals since mkfs. A cut forgets what was added since the last checkpoint. */
struct wear_totals {
	uint64_t user_bytes; /* accepted by write calls, before compression */
	uint64_t programmed; /* pages, not counting rewrites */
	uint64_t erased;     /* pages, not counting rewrites */
	uint64_t rewritten;  /* pages renewed by Auto Page Rewrite */
};

/* A snapshot for people to look at. It holds no pointers. */
struct wear_report {
	struct wear_identity identity;
	struct wear_totals totals;
	uint32_t rewrite_limit; /* in force; 0 where there is no rule */
	uint32_t segment_pages;
	uint32_t segment_count;
	uint32_t sector_pages;
	uint32_t sector_count;
	struct {
		uint32_t erases;
		uint32_t age; /* operations in its sector since it was last renewed */
		uint32_t state;
	} segments[WEAR_MAX_SEGMENTS];
	struct {
		uint32_t count;	  /* erase and program operations, erring high; wraps */
		uint32_t pointer; /* the chip page that comes due next */
		uint32_t oldest;  /* the age of its oldest page that holds data */
	} sectors[WEAR_MAX_SECTORS];
};

#endif
