/* Giving a file of the host the owner, mode, times and extended attributes of one in a volume. */
#ifndef DFFS_CLI_TREE_ATTRIBUTES_H
#define DFFS_CLI_TREE_ATTRIBUTES_H

#include "fs/fs.h"

/*
 * `name` is in the working directory, and no link is followed. `path` is for the warning about
 * an attribute that the host cannot store. Returns 0 or a negative errno.
 */
int attributes_copy(struct fs *fs, const struct fs_stat *stat, const char *name, const char *path);

#endif
