/*
 * The daemon: serves an open volume to the kernel, on one thread, through libfuse's
 * low-level interface. It reports through fuse_log().
 *
 * A change is durable before the reply to an fsync, or to the close of a file that
 * was open for writing. Any other follows within 1 s, and within 50 ms if no more come.
 */
#ifndef DFFS_FS_FUSE_DAEMON_H
#define DFFS_FS_FUSE_DAEMON_H

#include "fs/fuse/farewell.h"
#include "fs/fuse/status.h"

#define DAEMON_STORED_OWNER UINT32_MAX

struct daemon_settings {
	const char *source;	  /* for the mount table */
	const char *directory;	  /* absolute */
	const char *fuse_options; /* for libfuse and the kernel, or NULL */
	uint32_t uid, gid;	  /* shown for every file, or DAEMON_STORED_OWNER */
	bool read_only;
	bool sync; /* every change is durable before its reply */

	/* Called once, when the directory is usable. */
	void (*ready)(void *context);
	/* Called when the volume has given an error that may be the device's. */
	void (*trouble)(void *context, int error);
	/* Adds what is known of the device: `model` and `failed`. */
	void (*describe)(void *context, struct status *status);
	void *context;
};

/*
 * Leaves SIGTERM, SIGINT and SIGHUP for daemon_serve() to take. Call it before
 * opening the device, so that the threads of libusb inherit the mask.
 */
void daemon_block_signals(void);

/*
 * Mounts, and serves until the directory is unmounted or a signal comes. The volume
 * stays open. Whatever the result, the caller ends with farewell_send().
 * Besides the errors of serving:
 *   -EINVAL  libfuse refused `fuse_options`
 *   -EIO     changes that were accepted could not be written
 *   -ENODEV  the directory could not be mounted
 */
int daemon_serve(struct fs *fs, const struct daemon_settings *settings, struct farewell *farewell);

#endif
