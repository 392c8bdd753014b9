/* Mounting, which only reads: the survey of the headers, the end of the log, and the counts. */
#ifndef DFFS_WEAR_MOUNT_MOUNT_H
#define DFFS_WEAR_MOUNT_MOUNT_H

#include "wear/state.h"

/* How many pages of a segment with no header are asked for its sequence number. */
#define HEADER_SEARCH_PAGES 4U

/* survey.c */
int survey_headers(struct wear *wear);
int survey_resolve(struct wear *wear, uint32_t number, uint32_t pages);
int survey_the_rest(struct wear *wear);
int survey_diagnose(struct wear *wear);
int survey_link(struct wear *wear);

/* tail.c */
int tail_find(struct wear *wear, uint32_t segment, struct tail *tail);

/* counts.c: going back from the end of the log finds the table, and these */
struct retrace {
	uint32_t flags;	     /* of the checkpoint */
	uint32_t singles;    /* pages erased singly since the head's last record of the counts */
	bool earlier_commit; /* the last commit is not the head's first */
	bool bookmarked;
};

int counts_load_table(struct wear *wear, struct retrace *found);
int counts_catch_up(struct wear *wear, const struct retrace *found);
void counts_review_free(struct wear *wear, const struct tail *tail);

/* mount.c */
int mount_volume(struct wear *wear);

#endif
