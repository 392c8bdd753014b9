/* What each id stood for at each entry of the journal, as far as that can be known for sure. */
#ifndef DFFS_CLI_HISTORY_NAMES_H
#define DFFS_CLI_HISTORY_NAMES_H

#include <limits.h>

#include "cli/history/journal.h"

struct names {
	const struct journal *journal;
	struct statements *by_id;
};

/* Returns 0 or -ENOMEM. Either way, names_free() follows. */
int names_init(struct names *names, const struct journal *journal);
void names_free(struct names *names);

/*
 * Gives the inode or link record that had the id's name and mode after entry `index`, and returns
 * the entry that it is in, which may be a later one. NO_ENTRY if it had none, or that is unknown.
 */
uint32_t names_find(const struct names *names, uint32_t id, uint32_t index, struct record *record);

/*
 * Returns a path of the id after that entry, which lies somewhere in `room`. It begins with '/',
 * or with '?' and the id of the first directory or file whose name is unknown.
 */
const char *names_path(const struct names *names, uint32_t id, uint32_t index, char room[PATH_MAX]);

#endif
