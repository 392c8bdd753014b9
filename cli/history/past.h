/* Volumes that show the past. Both calls fill a replica that is all zero, and finish it. */
#ifndef DFFS_CLI_HISTORY_PAST_H
#define DFFS_CLI_HISTORY_PAST_H

#include "cli/history/journal.h"
#include "cli/history/replica.h"

/*
 * The files as they were after entry `index`. Unless that is complete, a file is left out if its
 * name is not sure, and bytes that are not sure are lost.
 */
int past_at(const struct journal *journal, uint32_t index, struct replica *replica);

/*
 * Each file that was deleted, replaced or emptied, as PATH@POINT: what it held at that point. One
 * whose path is unknown is under /unnamed.
 */
int past_deleted(const struct journal *journal, struct replica *replica);

#endif
