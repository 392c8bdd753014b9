/*
 * The thread that answers requests while the main one waits for the chip. The main thread
 * holds a lock at all other times, so the two never run together. A process has one.
 */
#ifndef DFFS_FS_FUSE_ATTENDANT_H
#define DFFS_FS_FUSE_ATTENDANT_H

#include "fs/fuse/queue.h"

/* Wraps the calls of the daemon's transport. Returns 0 or a negative errno. */
int attendant_start(struct queue *queue);

/* Puts them back. Does nothing if there is no attendant. */
void attendant_stop(void);

#endif
