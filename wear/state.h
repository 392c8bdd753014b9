/*
 * Inside the wear layer. Segments and pages are numbered from the start of the
 * chip here, whatever range the volume has; slots appear only at the interface.
 */
#ifndef DFFS_WEAR_STATE_H
#define DFFS_WEAR_STATE_H

#include "wear/page.h"
#include "wear/wear.h"

/* The operations that a mount after a cut is assumed to have spent and lost. */
#define CUT_CHARGE 32U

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

/* A segment whose rewrite may have torn one page, and what rebuilds that page. */
struct suspect {
	uint16_t segment; /* or WEAR_NONE */
	uint16_t parity_page;
	uint16_t head_parity;
};

struct header {
	struct wear_identity identity;
	uint32_t sequence;
	uint32_t previous_sequence;
	uint32_t erases;
	uint32_t count; /* of its sector, with this segment paid for */
	uint32_t age;
	uint32_t previous_sector;
	uint32_t previous_count;
	uint32_t next;
	uint32_t checkpoint;
	struct suspect suspect;
	const uint8_t *map; /* a bit for each segment in use; points into the page */
};

enum {
	CHECKPOINT_CLEAN = 1,	    /* written by an unmount */
	CHECKPOINT_REWRITING = 2,   /* the suspect is about to be rewritten */
	CHECKPOINT_HEAD_ERASED = 4, /* the rest of its own segment is erased */
};

/*
 * Thumb code reaches the first 32 bytes and the first 32 words of a struct with
 * instructions of half the size. So flags come first, then whatever is used most.
 */
struct wear {
	bool named; /* the previous header named the head, so its first page may commit */
	bool dirty;
	bool commit_soon;
	bool mark_resumed;
	bool resumed;	/* this mount has begun to write */
	bool committed; /* this mount has made a commit */
	bool blank;	/* formatting an array that is known to be erased */
	bool checkpoint_wanted;
	bool review;	/* a chore may have come up */
	bool level_due; /* levelling gets one turn for each segment that the head fills */
	struct suspect suspect;
	uint32_t checkpoint; /* its last page, or WEAR_NONE */
	int failure;

	struct flash *flash;
	uint32_t page_size;
	uint32_t block_pages; /* 0 where programs erase for themselves */
	uint32_t sector_segments;
	uint32_t first, end; /* the volume's segments */

	struct segment *segments;
	uint32_t *counts;    /* operations in each sector, paid for before they happen */
	uint8_t *segment_of; /* by slot */
	uint8_t *spare;	     /* a page */

	/* The head of the log */
	uint32_t head;
	uint32_t next; /* the segment that its header names to follow, or WEAR_NONE */
	uint32_t last_sequence;
	uint32_t erased_until; /* an index in the head */
	uint32_t run_start;    /* the index of the first page in `run` */
	uint32_t index;	       /* of the page being filled */
	uint32_t released_at;  /* what that was at the last release in this segment */
	uint32_t fill;
	uint32_t carry;
	uint32_t last_head; /* of the page before that */
	uint8_t *run;	    /* pages not yet programmed */

	uint32_t limit; /* of the rewrite rule; 0 for none */
	struct wear_layout layout;
	uint32_t sector_count;
	uint32_t header_size;
	uint32_t checkpoint_pages;

	uint32_t previous, previous_sequence; /* the segment before the head */
	uint32_t unused;		      /* segments that are free or released */
	uint32_t good;			      /* segments that are neither retired nor failing */

	/* What the last stop left, until writing resumes */
	uint16_t torn[2];   /* pages that may have been in flight, or WEAR_NONE */
	uint32_t held_page; /* a last commit that may itself be torn, or WEAR_NONE */
	uint8_t *held;

	uint8_t *cache;
	uint16_t *cached; /* the page in each line, or WEAR_NONE */
	uint32_t last_lost;

	struct wear_config config;
	struct wear_totals totals;
	size_t allocated;
};

static inline uint32_t first_page_of(const struct wear *wear, uint32_t segment)
{
	return segment * wear->layout.segment_pages;
}

static inline uint32_t segment_at(const struct wear *wear, uint32_t page)
{
	return page / wear->layout.segment_pages;
}

static inline uint32_t *count_of(const struct wear *wear, uint32_t segment)
{
	return &wear->counts[segment / wear->sector_segments];
}

static inline bool segment_is_free(const struct segment *segment)
{
	return segment->state == WEAR_DIRTY || segment->state == WEAR_UNSURE ||
	       segment->state == WEAR_ERASED;
}

/* volume.c */
int volume_create(const struct wear_config *config, struct wear **created);
uint32_t volume_segment_pages(const struct chip *chip);
int volume_adopt(struct wear *wear, const struct wear_identity *identity);

/* header.c */
uint32_t header_size(uint32_t segments);
void header_encode(const struct wear *wear, uint8_t *page);
int header_decode(const uint8_t *page, uint32_t page_size, struct header *header);

/* read.c */
enum { PAGE_INTACT, PAGE_CORRECTED };
uint32_t read_key(const struct wear *wear, uint32_t page);
int read_fresh(struct wear *wear, uint32_t page, uint8_t *data);
int read_page(struct wear *wear, uint32_t page, uint8_t **data);
int read_header(struct wear *wear, uint32_t segment, struct header *header);
void read_remember(struct wear *wear, uint32_t page, const uint8_t *data);
void read_forget(struct wear *wear, uint32_t segment);

/* write.c */
uint8_t *write_bytes(const struct wear *wear);
int write_reserve(struct wear *wear, uint32_t pages);
int write_own_page(struct wear *wear, bool commit);
int write_fit(struct wear *wear, uint32_t size);
int write_commit_anyway(struct wear *wear);
int write_settle(struct wear *wear);
int write_open(struct wear *wear);

/* program.c */
int program_fail(struct wear *wear, int error);
int program_erase(struct wear *wear, uint32_t page, uint32_t count);
int program_pages(struct wear *wear, uint32_t first, uint32_t count, uint8_t *data);
int program_run(struct wear *wear);

/* segment.c */
uint32_t segment_age(const struct wear *wear, uint32_t segment);
void segment_renewed(struct wear *wear, uint32_t segment, uint32_t operations);
void segment_recount(struct wear *wear);
uint32_t segment_find_free(const struct wear *wear, uint32_t erases, bool soon);
void segment_hand_over(struct wear *wear, uint32_t from, uint32_t to);
int segment_take(struct wear *wear);
int segment_erase(struct wear *wear, uint32_t segment);
void segment_retire(struct wear *wear, uint32_t segment);

/* release.c */
void release_cover(struct wear *wear);
int release_complete(struct wear *wear);
int release_replay(struct wear *wear, uint32_t segment, uint32_t index);

/* checkpoint.c */
int checkpoint_write(struct wear *wear, uint32_t flags);
int checkpoint_load(struct wear *wear, uint32_t last_page);

/* level.c */
int level_renew(struct wear *wear, uint32_t from);

/* rewrite.c */
uint32_t rewrite_lowest_limit(const struct chip *chip);
void rewrite_finished(struct wear *wear);

/* mount.c */
int mount_volume(struct wear *wear);

/* counts.c */
int counts_recover(struct wear *wear, uint32_t beyond, bool untouched);

#endif
