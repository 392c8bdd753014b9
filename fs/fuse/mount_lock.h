/*
 * The kernel unmounts and remounts by path. If another process unmounts the volume first,
 * the path leads to the filesystem underneath. So a command or a daemon holds this lock
 * from checking what is on the path until it has acted on it.
 */
#ifndef DFFS_FS_FUSE_MOUNT_LOCK_H
#define DFFS_FS_FUSE_MOUNT_LOCK_H

/*
 * There is one for each mount namespace. Any user can hold it, so after two seconds the
 * caller goes on without it. Returns what mount_unlock() takes.
 */
int mount_lock(void);

void mount_unlock(int lock);

#endif
