/* The files as the journal leaves them, if it is applied entry by entry as a mount would. */
#ifndef DFFS_CLI_HISTORY_FILES_H
#define DFFS_CLI_HISTORY_FILES_H

#include "cli/history/journal.h"
#include "cli/history/ranges.h"

/* After a gap it may be out of date, or a mix of two files. Its entries say what is sure. */
struct old_file {
	struct record record; /* with later sizes and times; of type 0 if there has been none */
	struct ranges ranges;
	uint32_t recorded;  /* the entry of that record */
	uint32_t mentioned; /* the last with a record or data of it */
};

struct files {
	const struct journal *journal;
	struct old_file *by_id;
	/* Optional. Sees each record before it is applied, and returns 0 or an error. */
	int (*watch)(void *context, uint32_t index, const struct frame *frame,
		     const struct record *record);
	void *context;
	/* Optional. Keeps only each file's last range, so that no write costs more than another. */
	bool keeps_only_ends;
};

/*
 * Applies the first `count` entries. Of `files`, only `journal` need be set. Returns 0
 * or a negative errno; files_free() follows in either case.
 */
int files_replay(struct files *files, uint32_t count);
void files_free(struct files *files);

/* The next id from `*bit` on that an alive record has as dead, or 0. Steps `*bit` past it. */
uint32_t files_next_dead(const struct record *record, uint32_t *bit);

static inline bool record_is_node(const struct record *record)
{
	return (record->type == RECORD_INODE || record->type == RECORD_LINK) && !record->unlinked;
}

static inline uint32_t record_file_type(const struct record *record)
{
	return record->attributes.mode & FS_TYPE_MASK;
}

#endif
