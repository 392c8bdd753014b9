/* Times in ISO 8601, and finding the entry that a point or a time names. */
#ifndef DFFS_CLI_HISTORY_MOMENT_H
#define DFFS_CLI_HISTORY_MOMENT_H

#include "cli/history/journal.h"

#define MOMENT_SIZE 48

struct moment {
	bool is_point;
	uint32_t sequence, offset;
	struct fs_time time; /* the last instant that the text covers */
};

/* Takes a point, or DATE[THH:MM[:SS[.FRACTION]][Z|+HH[:MM]|-HH[:MM]]]. With no zone it is local. */
bool moment_parse(const char *text, struct moment *moment);

/* Returns NULL, or why the moment names no one entry: a cause and the way out. */
const char *moment_find(const struct journal *journal, const struct moment *moment,
			uint32_t *index);

/* In UTC, to the second. Returns `text`, or NULL if the entry has no time that can be shown. */
const char *moment_format(const struct journal_entry *entry, char text[MOMENT_SIZE]);

#endif
