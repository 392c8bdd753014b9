/* What ls, cat, put and rm share: mounting a volume, working on its paths, and unmounting. */
#ifndef DFFS_CLI_COMMANDS_ERRAND_H
#define DFFS_CLI_COMMANDS_ERRAND_H

#include "cli/access.h"

/*
 * Mounts a claimed volume, and refuses one that is to be written and cannot be. Returns
 * an exit status. A failure leaves nothing to close.
 */
int errand_start(struct volume *volume);

/* The same, after claiming it. */
int errand_open(struct volume *volume, const char *name, bool read_only);

/* The same for reading. Unless `at` is NULL, it shows the files as they were then. */
int errand_open_at(struct volume *volume, const char *name, const char *at);

/* Makes every change durable, and lets go. Returns `status`, unless it fails itself. */
int errand_close(struct volume *volume, int status);

/* Says "cannot DOING PATH: cause" for an error of the volume. Returns EXIT_FAILED. */
int errand_error(struct volume *volume, const char *doing, const char *path, int error);

#endif
