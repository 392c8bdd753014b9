/* The options after -o: ours, those of fstab, and the rest for libfuse. */
#ifndef DFFS_CLI_MOUNT_OPTIONS_H
#define DFFS_CLI_MOUNT_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

struct mount_options {
	bool read_only;
	bool salvage;
	bool sync;
	uint32_t uid, gid; /* or DAEMON_STORED_OWNER */
	char *for_fuse;	   /* or NULL; the caller frees it, even after a failure */
};

/* `list` may be NULL. Returns EXIT_OK, or explains what is wrong and returns EXIT_USAGE. */
int mount_options_parse(char *list, struct mount_options *options);

#endif
