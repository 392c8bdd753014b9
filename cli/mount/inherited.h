/* The descriptors that a daemon got from its caller, and must not keep: a lock, or a pipe. */
#ifndef DFFS_CLI_MOUNT_INHERITED_H
#define DFFS_CLI_MOUNT_INHERITED_H

#include <dirent.h>

/* All zero is an empty list. */
struct inherited {
	struct dirent **entries;
	int count;
};

/* Lists those above standard error. Call it before opening any without O_CLOEXEC. */
void inherited_list(struct inherited *inherited);

/* Closes them, and frees the list. */
void inherited_close(struct inherited *inherited);

#endif
