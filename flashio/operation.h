/*
 * One erase, program or rewrite, from its command to the chip's "ready". A chip that
 * ignores a command also says "ready", so the proof of work is that it was seen busy.
 */
#ifndef DFFS_FLASHIO_OPERATION_H
#define DFFS_FLASHIO_OPERATION_H

#include "flashio/flash.h"

/* What became of the last command: flash->fate. */
enum operation_fate {
	OPERATION_BEGUN,   /* the chip was seen busy */
	OPERATION_IGNORED, /* it was idle at once */
	OPERATION_UNSEEN,  /* it was idle when a transport that lags got to look */
	OPERATION_HIDDEN,  /* it did not answer at the time */
};

/* Queues a look at the status, which must come straight after the command. */
void operation_watch(struct flash *flash);

/*
 * Sends the batch and waits for the operation to end: one round trip, once it has learned
 * how long this chip takes. `loading` says that a page is queued behind the command.
 * Sets flash->fate and flash->status.
 */
int operation_finish(struct flash *flash, enum chip_operation operation, bool loading);

/* Whether a run of pages must stop here, since the last may have been left out. */
static inline bool operation_is_in_doubt(const struct flash *flash)
{
	return flash->fate == OPERATION_IGNORED || flash->fate == OPERATION_HIDDEN;
}

#endif
