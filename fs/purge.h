/* Purging: taking all that has been deleted or overwritten off the flash. */
#ifndef DFFS_FS_PURGE_H
#define DFFS_FS_PURGE_H

#include "fs/fs.h"
#include "wear/purge.h"

/* All zero before the first step. A volume has one purge at a time. */
struct fs_purge {
	struct wear_purge wear; /* has the counts of erased and unerased pages */
	/* What could not be taken off, besides those pages */
	uint32_t open_files;   /* deleted, but still held */
	uint32_t kept_extents; /* deflated, and there was no room or no codec to trim them */
	uint8_t phase;
};

/*
 * Takes one short step. Any other call may come between two steps, and what it deletes may stay.
 * Returns 1 if there is more to do. After 0 or an error, another call begins a new purge.
 *
 * A result of 0 says only that the purge has run to its end. fs_purge_verdict() says the rest.
 */
int fs_purge(struct fs *fs, struct fs_purge *purge);

/* For a purge that is given up. Upkeep goes back to its usual ways. */
void fs_purge_cancel(struct fs *fs);

/*
 * 0 if nothing is left that had been deleted or overwritten when the purge began. Otherwise:
 *   -EIO      pages would not erase
 *   -ENOTSUP  extents were kept, because there is no codec
 *   -ENOSPC   extents were kept, because they would have grown too much
 *   -EBUSY    deleted files were still held
 */
int fs_purge_verdict(const struct fs *fs, const struct fs_purge *purge);

#endif
