/* -o remount. The kernel does not tell a FUSE daemon of one, so we tell them both. */
#ifndef DFFS_CLI_MOUNT_REMOUNT_H
#define DFFS_CLI_MOUNT_REMOUNT_H

#include "cli/mount/options.h"

/* Explains any failure, and returns the exit status. */
int remount(const char *directory, const struct mount_options *options, bool only_check);

#endif
