/* Requests that have been taken from the kernel, and the order in which they are served. */
#ifndef DFFS_FS_FUSE_QUEUE_H
#define DFFS_FS_FUSE_QUEUE_H

#include "fs/fuse/handlers.h"

enum lane {
	LANE_FORGET,
	LANE_PROMPT, /* needs only the calls that fs.h allows while another waits for the chip */
	LANE_READ,
	LANE_CHANGE,
	LANES,
};

TAILQ_HEAD(jobs, job);

struct queue {
	struct daemon *daemon;
	struct fuse_buf arriving;
	struct jobs lanes[LANES];
	struct job *in_hand;
	int error; /* of the connection */

	/* The readers' turn, in the schedule's milliseconds. */
	int64_t turn_length;
	int64_t turn_ends; /* 0 until it has begun */
	int64_t answered_at;
	bool reader_waited; /* for the last change */
};

void queue_init(struct queue *queue, struct daemon *daemon);

/*
 * Takes all that the kernel has, and answers what needs no flash. `volume_is_busy`
 * while a call to the volume is waiting for the chip.
 */
void queue_receive(struct queue *queue, bool volume_is_busy);

/* How long poll() may wait before queue_step() has work; -1 if no request waits. */
int queue_timeout(const struct queue *queue);

/* Serves one request that may use the flash, or one step of a write or a purge. */
void queue_step(struct queue *queue);

/* Ends the writes and purges that are begun, and drops the rest. */
void queue_release(struct queue *queue);

#endif
