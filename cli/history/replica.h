/*
 * A new volume in memory, into which files from the journal are written. Mounting that lets every
 * command read the past in the way that it reads the present.
 */
#ifndef DFFS_CLI_HISTORY_REPLICA_H
#define DFFS_CLI_HISTORY_REPLICA_H

#include "cli/history/ranges.h"
#include "cli/stage.h"

/* All zero before replica_open(). The calls return 0 or a negative errno. */
struct replica {
	struct stage *stage; /* the caller closes it in any case, after `fs` */
	struct wear *wear;
	struct fs *fs; /* once it is finished */
};

int replica_open(struct replica *replica, const struct chip *chip, uint32_t page_size);

/* Adds an inode or link. Bytes that have no range from entry `sure_from` or later are lost. */
int replica_add(struct replica *replica, const struct record *record, const struct ranges *ranges,
		uint32_t sure_from);

/* Mounts it read-only, unless there has been an `error`, which it then returns. */
int replica_finish(struct replica *replica, int error);

#endif
