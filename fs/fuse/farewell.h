/*
 * How `dffs unmount` learns that the device is safe to unplug. The kernel's unmount
 * returns before the daemon has finished, so the two talk over a socket that is named
 * after the mount's device number. It needs no access to the mount, which root lacks
 * when the mount is a user's.
 */
#ifndef DFFS_FS_FUSE_FAREWELL_H
#define DFFS_FS_FUSE_FAREWELL_H

#include <stdbool.h>
#include <sys/types.h>

enum farewell_outcome {
	FAREWELL_CLEAN,
	FAREWELL_FAILED,	/* the device failed, but no accepted change is lost */
	FAREWELL_LOST,		/* the last changes did not reach the flash */
	FAREWELL_BREACH,	/* the model of an image flagged a breach */
	FAREWELL_STILL_MOUNTED, /* in another place, so the daemon goes on */
	FAREWELL_DIED,		/* the daemon ended without a word */
};

/* The daemon's side */

struct farewell {
	int listener;
	int waiter;
};

#define FAREWELL_CLOSED ((struct farewell){.listener = -1, .waiter = -1})

/* Returns 0 or a negative errno. `directory` is mounted, and need not be served yet. */
int farewell_listen(struct farewell *farewell, const char *directory);

/* The descriptor to poll, and what to do when it is readable and the mount still stands. */
int farewell_fd(const struct farewell *farewell);
void farewell_attend(struct farewell *farewell);

/* Tells everyone who waits, and closes. */
void farewell_send(struct farewell *farewell, enum farewell_outcome outcome);

/* The client's side */

/* Before unmounting. Returns a descriptor, or -1 if no daemon run by `owner` listens. */
int farewell_connect(const char *directory, uid_t owner);

/* After unmounting. Closes `fd`. */
enum farewell_outcome farewell_wait(int fd);

#endif
