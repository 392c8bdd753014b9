/*
 * The daemon: serves an open volume to the kernel through libfuse's low-level interface.
 * One thread uses the flash. While that waits for the chip, another answers the requests
 * that need only the index. It reports through fuse_log().
 *
 * A change is durable before the reply to an fsync, or to the close of a file that
 * was open for writing. Any other follows within 1 s, and within 50 ms if no more come.
 */
#ifndef DFFS_FS_FUSE_DAEMON_H
#define DFFS_FS_FUSE_DAEMON_H

#include "fs/fuse/control.h"
#include "fs/fuse/status.h"

/* The callbacks all run on the thread that called daemon_serve(). */
struct daemon_settings {
	const char *source;	  /* for the mount table */
	const char *directory;	  /* absolute */
	const char *fuse_options; /* for libfuse and the kernel, or NULL */
	struct spi *spi;	  /* the volume's; its calls are wrapped while the mount lasts */
	uint32_t uid, gid;	  /* shown for every file, or CONTROL_STORED_OWNER */
	bool read_only;
	bool sync; /* every change is durable before its reply */
	bool intr; /* a signal that asks a writer to end cuts its write short, even if caught */
	bool nosymfollow;

	/* Called once, when the directory is usable. */
	void (*ready)(void *context);
	/* Called when the volume has given an error that may be the device's. */
	void (*trouble)(void *context, int error);
	/* Whether what was written is no longer on the device, through another's doing. */
	bool (*is_replaced)(void *context);
	/* Adds what is known of the device: `model` and `failed`. */
	void (*describe)(void *context, struct status *status);
	/*
	 * Unmounts the volume and mounts it again as asked, or else leaves it read-only.
	 * Returns whether it is writable. `*fs` becomes NULL if it could not be mounted.
	 */
	bool (*reopen)(void *context, bool read_only, struct fs **fs);
	void *context;
};

/*
 * Leaves SIGTERM, SIGINT and SIGHUP for daemon_serve() to take. Call it before
 * opening the device, so that the threads of libusb inherit the mask.
 */
void daemon_block_signals(void);

/*
 * Mounts, and serves until the directory is unmounted or a signal comes. The volume
 * stays open. Whatever the result, the caller ends with control_close().
 * Besides the errors of serving:
 *   -EINVAL  libfuse refused `fuse_options`
 *   -EIO     changes that were accepted could not be written
 *   -ENODEV  the directory could not be mounted
 */
int daemon_serve(struct fs *fs, const struct daemon_settings *settings, struct control *control);

#endif
