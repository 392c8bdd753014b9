/* The daemon's process, from opening the device to letting it go. */
#ifndef DFFS_CLI_MOUNT_SERVE_H
#define DFFS_CLI_MOUNT_SERVE_H

#include "cli/mount/options.h"

struct serve_request {
	const char *device;
	const char *directory; /* absolute */
	struct mount_options options;
};

/* Returns the exit status, once the volume is unmounted. */
int serve_in_foreground(const struct serve_request *request);

/*
 * Returns twice: in the caller once the directory is usable or the mount has failed,
 * and in the daemon when it is done. Each exits with the status that it gets.
 */
int serve_in_background(const struct serve_request *request);

#endif
