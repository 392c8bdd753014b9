/* The journal as events: what was done to which file. */
#ifndef DFFS_CLI_HISTORY_STORY_H
#define DFFS_CLI_HISTORY_STORY_H

#include "cli/history/journal.h"

struct event {
	const char *what;     /* one of the words in docs/examining.md */
	uint32_t entry;	      /* the last that it stands for */
	uint32_t first_entry; /* an earlier one only in a run of appends */
	uint32_t ino;	      /* 0 if it is about the volume, and then it has no path */
	const char *path;     /* as names_path() gives it */
	const char *old_path; /* of a rename, or NULL */
	uint32_t writes;      /* how many frames it sums up; 0 if it is no write */
	uint32_t offset, length;
	bool resized; /* to `length` */
};

/* Tells of each event, oldest first. Returns 0 or -ENOMEM. */
int story_tell(const struct journal *journal,
	       void (*tell)(void *context, const struct event *event), void *context);

#endif
