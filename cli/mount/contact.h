/* The client's side of fs/fuse/control.h: finding a mount's daemon, and asking it things. */
#ifndef DFFS_CLI_MOUNT_CONTACT_H
#define DFFS_CLI_MOUNT_CONTACT_H

#include "cli/mount/table.h"
#include "fs/fuse/control.h"

struct contact {
	int questions, answers;
};

/*
 * Syncs the volume, and waits for any other client. contact_close() follows in any case.
 *   -ENOTCONN  the daemon has ended
 *   -ESRCH     it is out of reach: in another PID namespace, or another user's
 */
int contact_open(struct contact *contact, const struct mount_point *point);

void contact_close(struct contact *contact);

enum control_outcome contact_ask(const struct contact *contact, struct control_question question);

/* After unmounting. Returns once the daemon has let go of the device, or says that it will not. */
enum control_outcome contact_await_end(const struct contact *contact);

#endif
