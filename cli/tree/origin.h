/* A tree that is named on the command line: a directory of the host, or the volume on a DEVICE. */
#ifndef DFFS_CLI_TREE_ORIGIN_H
#define DFFS_CLI_TREE_ORIGIN_H

#include "cli/access.h"

/*
 * Mounts the volume read-only, or for a directory leaves `volume->fs` NULL. Explains a failure,
 * and returns an exit status. Call volume_release() whatever it returns.
 */
int origin_open(struct volume *volume, const char *name);

/* Whether two names stand for one device or directory. */
bool origin_is_same(const char *one, const char *other);

#endif
