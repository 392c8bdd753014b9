/* Finding a dffs mount in the kernel's table. */
#ifndef DFFS_CLI_MOUNT_TABLE_H
#define DFFS_CLI_MOUNT_TABLE_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct mount_point {
	char path[PATH_MAX]; /* absolute, with no links */
	bool is_dffs;	     /* the topmost mount on exactly this path */
	/* Of that mount, if it is: */
	dev_t device;
	uid_t owner;
	gid_t group;
	unsigned long flags; /* as mount(2) takes them */
};

/* Works when the daemon is dead, or another user's. Returns 0 or a negative errno. */
int mount_table_find(const char *directory, struct mount_point *point);

/* The same, but explains a failure, or that no volume is there. Returns the exit status. */
int mount_table_expect(const char *directory, struct mount_point *point);

/*
 * Call it under mount_lock(), just before acting on the path. If the mount is no longer
 * there, it says so. Returns the exit status.
 */
int mount_table_confirm(const struct mount_point *point);

#endif
