/*
 * POSIX access control lists on a volume: what Linux leaves to the filesystem, which is
 * inheritance and keeping a list and the mode in step. It needs no libfuse. Each call
 * is one change at most, so a cut never parts a file from its list or a list from its mode.
 */
#ifndef DFFS_FS_FUSE_ACL_H
#define DFFS_FS_FUSE_ACL_H

#include "fs/fs.h"

/*
 * As fs_create(), where the directory's default list, or else `umask`, narrows the mode.
 *   -EIO     that list is malformed
 *   -ENOSPC  also if it is too long for a new directory to hold twice
 */
int acl_create(struct fs *fs, uint32_t directory, const char *name, const struct fs_new *what,
	       uint32_t umask, uint32_t *ino);

/* Reads the access list, with the entries that the mode overrides put right. Returns its size. */
int acl_get_access(struct fs *fs, uint32_t ino, uint8_t list[FS_XATTR_SPACE]);

/*
 * Sets the access list, and the permissions that it implies. One that says no more than
 * they do is not stored. The `cleared` bits leave the mode. -EINVAL if it is malformed.
 */
int acl_set_access(struct fs *fs, uint32_t ino, const void *list, size_t size, uint32_t cleared);

#endif
