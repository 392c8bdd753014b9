/* The segment table: what each segment is for, how worn it is, and how old. It does no I/O. */
#ifndef DFFS_WEAR_TABLE_H
#define DFFS_WEAR_TABLE_H

#include "wear/header.h"

#define MAX_AGE 0xffffU

struct segment {
	uint32_t sequence; /* its place in the log; 0 if not known */
	uint32_t erases;
	uint32_t stamp; /* its sector's count when its oldest page was renewed, erring low */
	uint32_t before, after; /* its neighbours in the stream, while they are in use */
	uint8_t state;
	uint8_t slot;
	bool leaving;	 /* released before a commit that is yet to be programmed */
	bool must_move;	 /* its data is not safe where it is */
	bool failing;	 /* to be retired once it is released */
	bool has_header; /* at mount: its first page is a header of this volume */
	bool tried;	 /* at mount: the end of the log has been sought in it */
	bool first_written, second_written; /* at mount: these pages are not blank */
};

struct table {
	const struct geometry *geometry;
	bool checkpoint_wanted;
	bool review; /* a chore may have come up */
	struct suspect suspect;
	uint32_t checkpoint; /* its last page, or WEAR_NONE */
	struct segment *segments;
	uint32_t *counts;    /* operations in each sector, paid for before they happen */
	uint8_t *segment_of; /* by slot */
	uint32_t head;
	uint32_t next; /* the segment that its header names to follow, or WEAR_NONE */
	uint32_t last_sequence;
	uint32_t unused; /* segments that are free or released */
	uint32_t good;	 /* segments that are neither retired nor failing */
};

static inline uint32_t *count_of(const struct table *table, uint32_t segment)
{
	return &table->counts[segment / table->geometry->sector_segments];
}

static inline bool segment_is_free(const struct segment *segment)
{
	return segment->state == WEAR_DIRTY || segment->state == WEAR_UNSURE ||
	       segment->state == WEAR_ERASED;
}

uint32_t table_age(const struct table *table, uint32_t segment);
void table_renew(struct table *table, uint32_t segment, uint32_t operations, uint32_t written);
void table_recount(struct table *table);
uint32_t table_find_free(const struct table *table, uint32_t erases, bool soon);
uint32_t table_new_sequence(struct table *table, uint32_t old);
void table_hand_over(struct table *table, uint32_t from, uint32_t to);
void table_retire(struct table *table, uint32_t segment);
void table_get_slot(const struct table *table, uint32_t slot, struct wear_slot *info);
uint32_t table_next_slot(const struct table *table, uint32_t slot);
uint32_t table_key(const struct table *table, uint32_t page);
void table_cover_releases(struct table *table);
void table_report(const struct table *table, struct wear_report *report);

#endif
