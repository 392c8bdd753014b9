/*
 * The segment table: what each segment is for, how worn it is, and how old. It does no I/O.
 * Operations are paid for before they happen, so a count that has been recorded errs high.
 */
#ifndef DFFS_WEAR_TABLE_H
#define DFFS_WEAR_TABLE_H

#include "wear/header.h"

#define MAX_AGE 0xffffU /* that a header or checkpoint can hold */
#define MAX_ERASES 0xffffffU

/*
 * The last unused segments are set aside. The head may write in them, but it commits there only
 * when it is told to, so that a cut gives them back. Renewal can go on for ever in two.
 */
#define RESERVED_SEGMENTS 2U

struct segment {
	uint32_t sequence; /* its place in the log; 0 if not known */
	uint32_t stamp;	   /* its sector's count when its oldest page was renewed, erring low */
	unsigned erases : 24;
	unsigned state : 8;
	uint8_t slot;
	uint8_t before, after; /* its neighbours in the stream; itself where there is none */
	bool leaving : 1;      /* is let go by a commit that is not yet sure */
	bool must_move : 1;    /* its data is not safe where it is */
	bool broken : 1;       /* a page is lost, so it cannot be copied whole */
	/* What the mount has seen of it */
	bool has_header : 1;
	bool follows : 1; /* the stream comes from the sequence number just before */
	bool written : 1; /* one of its first two pages is not blank */
	bool tried : 1;	  /* the end of the log has been sought in it */
	bool let_go : 1;  /* a note releases it */
};

enum job_kind {
	JOB_NONE,
	JOB_COPY,
	JOB_ERASE,
	JOB_ERASE_AHEAD, /* is not recorded: the loss of the header tells of it */
	JOB_REWRITE,
};

/* Work on a whole segment, a few pages at a time. A tally stores these fields in this order. */
struct segment_job {
	uint32_t kind;
	uint32_t segment; /* that is erased, programmed or rewritten; WEAR_NONE with no job */
	uint32_t from;	  /* of a copy */
	uint32_t done;	  /* pages */
	uint32_t stamp;	  /* that the segment will have */
	uint32_t stalls;  /* mounts that have paid for the next step, and not finished it */
};

struct table {
	const struct geometry *geometry;
	bool checkpoint_wanted; /* memory has something that only a checkpoint can record */
	bool counts_wanted;	/* the same, but a tally would do */
	bool tallied;		/* a tally holds counts that the checkpoint lacks */
	bool review;		/* something has changed since upkeep last found nothing to do */
	struct segment *segments;
	uint32_t head;
	uint32_t next;	     /* the segment that its header names to follow, or WEAR_NONE */
	uint32_t checkpoint; /* its last page, or WEAR_NONE */
	uint32_t last_sequence;
	uint32_t *counts; /* operations in each sector */
	struct suspect_segment suspect;
	uint8_t *segment_of; /* by slot */
	uint32_t free;	     /* segments */
	uint32_t unused;     /* segments that are free or released */
	uint32_t good;	     /* segments that are not retired */
	struct segment_job job;
};

static inline bool segment_is_free(const struct segment *segment)
{
	return segment->state >= WEAR_DIRTY && segment->state <= WEAR_ERASED;
}

static inline bool table_wants_checkpoint(const struct table *table)
{
	return table->checkpoint_wanted || table->counts_wanted;
}

/* These two take any number, even one that was read from the flash. */
bool table_is_used(const struct table *table, uint32_t segment);
bool table_is_free(const struct table *table, uint32_t segment);

/* A segment that has been released is needed until a commit says so. */
static inline bool table_may_write_in(const struct table *table, uint32_t segment)
{
	uint32_t state = table->segments[segment].state;

	return segment == table->head || (state != WEAR_USED && state != WEAR_RELEASED);
}

/* Free, and not being worked on by the job. */
static inline bool table_is_idle(const struct table *table, uint32_t segment)
{
	return table_is_free(table, segment) && segment != table->job.segment;
}

/* Whether the head may commit unasked: it is outside the reserve, or a commit would refill that. */
static inline bool table_allows_commit(const struct table *table)
{
	return table->unused >= RESERVED_SEGMENTS || table->unused > table->free;
}

/* Whether the head is sure to commit in the next segment, before it has got far in it. */
static inline bool table_is_roomy(const struct table *table)
{
	return table->unused > RESERVED_SEGMENTS && table_is_free(table, table->next);
}

/* Counts */

uint32_t *table_count(const struct table *table, uint32_t segment);
uint32_t table_age(const struct table *table, uint32_t segment); /* at most MAX_AGE */

/* For what a record says. Neither lowers anything. */
void table_raise_count(uint32_t *count, uint32_t value);
void table_raise_erases(struct table *table, uint32_t segment, uint32_t erases);

/* Pays for an erase cycle of a whole segment. Returns the stamp that it earns. */
uint32_t table_pay_cycle(struct table *table, uint32_t segment, uint32_t operations);

/*
 * Pays for erasing and programming some pages of a segment once more than the rest: by chance,
 * or with `same_pages` because mount after mount wears the very same ones.
 */
void table_pay_repeat(struct table *table, uint32_t page, uint32_t count, bool same_pages);

/* Whether a log that ended at index `end` of this segment had the latest checkpoint already. */
bool table_is_after_checkpoint(const struct table *table, uint32_t sequence, uint32_t end);

/* Whether its header, or a checkpoint in it, may hold counts that are nowhere else. */
bool table_holds_counts(const struct table *table, uint32_t segment);

/* States */

void table_recount(struct table *table);

/*
 * The least-worn free segment with at least `erases`, or WEAR_NONE. With `soon`, released
 * ones count too. Those that are spoken for come last.
 */
uint32_t table_find_free(const struct table *table, uint32_t erases, bool soon);

/*
 * Makes a free segment the head, with a new sequence number, and names the next. `old_key` is
 * that of the pages which it may still hold.
 */
void table_take(struct table *table, uint32_t number, uint32_t old_key);

/* `to` holds what `from` did: gives it the slot, the neighbours and the own pages too. */
void table_hand_over(struct table *table, uint32_t from, uint32_t to);

void table_release(struct table *table, uint32_t number);

/* A commit page is being sealed, which comes after every release so far. */
void table_cover_releases(struct table *table);

/* That page has been programmed. Returns whether it freed anything. */
bool table_complete_releases(struct table *table);

void table_retire(struct table *table, uint32_t segment);
void table_end_job(struct table *table);

/* The suspect as a header or checkpoint gives it: none once it has been released. */
struct suspect_segment table_suspect(const struct table *table);

/* Slots */

void table_link(struct table *table, uint32_t before, uint32_t after);
void table_get_slot(const struct table *table, uint32_t slot, struct wear_slot *info);
uint32_t table_next_slot(const struct table *table, uint32_t slot);

/* The slot in use that has this sequence number, or WEAR_NONE. */
uint32_t table_find_slot(const struct table *table, uint32_t sequence);

#endif
