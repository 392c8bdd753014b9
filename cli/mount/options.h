/* The options after -o: ours, those of fstab, and the rest for libfuse. */
#ifndef DFFS_CLI_MOUNT_OPTIONS_H
#define DFFS_CLI_MOUNT_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

struct mount_options {
	bool read_only;
	bool salvage;
	char at[48]; /* a point or a time, or empty */
	bool remount;
	bool sync, async;  /* whichever was named last, if either */
	bool intr, nointr; /* likewise */
	uint32_t uid, gid; /* or CONTROL_STORED_OWNER */
	/* The flags of mount(2) that were set, and those that were cleared by name. */
	unsigned long set, cleared;
	char *for_fuse; /* or NULL; the caller frees it, even after a failure */
};

/*
 * `list` may be NULL. If `sloppy`, unknown options are passed over. Returns EXIT_OK,
 * or explains what is wrong and returns EXIT_USAGE.
 */
int mount_options_parse(char *list, bool sloppy, struct mount_options *options);

#endif
