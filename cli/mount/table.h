/* Finding a dffs mount in the kernel's table. */
#ifndef DFFS_CLI_MOUNT_TABLE_H
#define DFFS_CLI_MOUNT_TABLE_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct mount_point {
	char path[PATH_MAX]; /* absolute, with no links */
	bool is_dffs;	     /* the topmost mount on exactly this path */
	uid_t owner;	     /* of that mount */
};

/* Works when the daemon is dead, or another user's. Returns 0 or a negative errno. */
int mount_table_find(const char *directory, struct mount_point *point);

#endif
