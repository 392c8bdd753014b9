/* Mounting, which only reads: the survey of the headers, the end of the log, and the counts. */
#ifndef DFFS_WEAR_MOUNT_MOUNT_H
#define DFFS_WEAR_MOUNT_MOUNT_H

#include "wear/state.h"

/* How many pages of a segment with no header are asked for its sequence number. */
#define HEADER_SEARCH_PAGES 3U

/* How a segment's log ends. All are indices in the segment. */
struct ending {
	uint32_t commit;    /* the last, or WEAR_NONE */
	uint32_t gap;	    /* the first unreadable page after it; the number of pages if none is */
	uint32_t untouched; /* from here on the pages are from an earlier life */
	uint32_t head;	    /* of the commit page; 0 if that is lost */
	uint8_t gap_kind;
	bool proven; /* the commit was verified before the page after it was written */
	bool copied; /* that page is its copy */
	bool only_copy;
	bool stopped; /* that page is a stop mark */
};

/* survey.c */
int survey_headers(struct wear *wear);
int survey_resolve(struct wear *wear, uint32_t number, uint32_t pages);
int survey_the_rest(struct wear *wear);
int survey_diagnose(struct wear *wear);
int survey_link(struct wear *wear);

/* ending.c */
int ending_find(struct wear *wear, uint32_t segment, struct ending *ending);

/* counts.c */
struct recovery {
	uint32_t flags;	     /* of the checkpoint */
	uint32_t singles;    /* pages erased singly since the head's last record of the counts */
	bool earlier_commit; /* the last commit is not the head's first */
	bool bookmarked;
};

int counts_load_table(struct wear *wear, struct recovery *recovery);
int counts_catch_up(struct wear *wear, const struct recovery *recovery);
void counts_review_free(struct wear *wear, bool trusted);

/* mount.c */
int mount_volume(struct wear *wear);

#endif
