/*
 * The lowest floor: single pages on the flash.
 *
 * The wires are blamed first. A page that is intact proves itself. Any other verdict needs
 * readings that agree, with a ping between them: one burst can spoil both only if it spoils
 * the ping too, and that is -EIO.
 */
#ifndef DFFS_WEAR_MEDIUM_H
#define DFFS_WEAR_MEDIUM_H

#include "wear/geometry.h"

enum page_kind {
	PAGE_INTACT,
	PAGE_CORRECTED, /* one bit had flipped */
	PAGE_STALE,	/* intact, but from an earlier life of its segment */
	PAGE_BLANK,
	PAGE_JUNK,
};

static inline bool page_is_readable(int kind)
{
	return kind == PAGE_INTACT || kind == PAGE_CORRECTED;
}

struct medium {
	const struct geometry *geometry;
	struct flash *flash;
	int failure;
	uint8_t *spare;	    /* a page, for whoever needs one for a moment */
	uint32_t effort_us; /* typical time of all erases and programs so far; wraps */
	uint32_t reads;	    /* pages; wraps */
	struct wear_totals totals;
};

/* The key of a page in the segment that has this sequence number. */
uint32_t medium_key(const struct medium *medium, uint32_t page, uint32_t sequence);

/* The key under which `data` would be intact in this page. */
uint32_t medium_syndrome(const struct medium *medium, uint32_t page, const uint8_t *data);

/*
 * Reads once, after a ping if it is `again`. The page is intact if the syndrome is its key.
 * Otherwise the syndrome stands for the contents when readings are compared.
 */
int medium_glance(struct medium *medium, uint32_t page, bool again, uint8_t *data,
		  uint32_t *syndrome);

/* Returns the page's kind, with what it steadily holds in `data`; or an error. */
int medium_read(struct medium *medium, uint32_t page, uint32_t sequence, uint8_t *data);

/*
 * Reads the first `size` bytes of `count` pages into `spare`, unchecked. To conclude
 * anything, make a pass with `again` after one without.
 */
int medium_peek(struct medium *medium, uint32_t page, uint32_t stride, uint32_t count,
		uint32_t size, bool again);

/*
 * In the segment that begins at `first`, the index of the first page from `index` on whose head
 * is not blank, or else the number of pages. Uses `spare`.
 */
int medium_skip_blank(struct medium *medium, uint32_t first, uint32_t index);

int medium_erase(struct medium *medium, uint32_t page, uint32_t count);

/* Seals pages that are in one segment, and programs them. */
int medium_program(struct medium *medium, uint32_t page, uint32_t count, uint32_t sequence,
		   uint8_t *data);

int medium_rewrite(struct medium *medium, uint32_t page);

/* After a failed write, memory and flash may disagree, so none may follow. Returns the first. */
int medium_fail(struct medium *medium, int error);

#endif
