/* A log that keeps only its newest bytes, and can go on for ever. */
#ifndef RING_H
#define RING_H

#include "dffs.h"

/* To read the log, read RING_OLD if it exists, and then RING_LOG, each from DFFS_FROM_DATA. */
#define RING_LOG "/log"
#define RING_OLD "/log.old"

/*
 * Appends a line and syncs. Drops all but the newest `keep` bytes that came before it, so the
 * oldest line that is left may lack its beginning. Returns 0, or a DFFS_ERR_ code.
 */
int ring_append(struct dffs *volume, const void *line, uint32_t size, uint32_t keep);

#endif
