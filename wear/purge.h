/*
 * The wear layer's part of a purge: telling old segments from new ones, and erasing whatever is
 * not part of the log. fs/purge.c has the whole plan.
 */
#ifndef DFFS_WEAR_PURGE_H
#define DFFS_WEAR_PURGE_H

#include "wear/wear.h"

struct wear_purge {
	uint32_t newest;	/* segments up to this sequence number are old */
	uint32_t page_failures; /* the writer's, when `newest` was set */
	uint32_t page;		/* the next to erase, or WEAR_NONE between two segments */
	uint32_t erased_pages;
	uint32_t unerased_pages; /* that did not come out blank */
	/* As they were when the erase of the segment at `page` was paid for */
	uint32_t sequence, stamp, programmed;
	bool is_paid;
	bool head_is_old;
	uint8_t visited[WEAR_MAX_SEGMENTS / 8]; /* a bit for each segment */
};

/* Commits, and takes all that has been written so far for old. `purge` must be all zero. */
int wear_purge_begin(struct wear *wear, struct wear_purge *purge);
void wear_purge_end(struct wear *wear);

/* Brings `newest` up to date. Call it in each step, before `newest` is relied on. */
void wear_purge_follow_head(struct wear *wear, struct wear_purge *purge);

/*
 * Writes a page of padding, if the head or the segment before it is old. Returns 1 if it did.
 * The header of the segment before is the way to the head if the head's own is lost. So that
 * segment must not be erased, and has to be a new one.
 */
int wear_purge_pad(struct wear *wear, const struct wear_purge *purge);

/*
 * Takes one short step of erasing. It needs room for a segment and `own_bytes`. Returns 1, or 0
 * once it has been through the whole volume.
 */
int wear_purge_erase(struct wear *wear, struct wear_purge *purge);

#endif
