/* The history of a claimed volume. These calls explain a failure, and return an exit status. */
#ifndef DFFS_CLI_HISTORY_OPEN_H
#define DFFS_CLI_HISTORY_OPEN_H

#include "cli/access.h"
#include "cli/history/journal.h"

/* journal_free() follows in any case. */
int history_read(struct volume *volume, struct journal *journal);

/* Refuses, as a mistake in `command`'s usage, an `at` that is neither a point nor a time. */
int history_check_moment(const char *command, const char *at);

/*
 * In place of volume_mount(): mounts the files as they were `at` a point or time. If the log is
 * not complete there, it warns and sets volume->incomplete.
 */
int history_mount_at(struct volume *volume, const char *at);

/* Likewise, for the files that were deleted. */
int history_mount_deleted(struct volume *volume);

#endif
