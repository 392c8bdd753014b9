/* Reading the pages of an open volume afresh, a few at a time, to see what state they are in. */
#ifndef DFFS_FS_FUSE_SCRUB_H
#define DFFS_FS_FUSE_SCRUB_H

#include <sys/ioctl.h>

#include "fs/fs.h"

/* All zero before the first step. Each step adds to it. */
struct scrub {
	uint32_t position;
	uint32_t finished;
	uint32_t pages;	     /* that have been read */
	uint32_t corrected;  /* pages with one flipped bit */
	uint32_t unreadable; /* pages that nothing stands in for */
	uint32_t boot_loop;  /* the last few mounts were all cut before they could commit */
	struct fs_health health;
};

/* One step, on any directory of a mount. The daemon serves other requests between two steps. */
#define SCRUB_IOCTL _IOWR(0xdf, 0xf6, struct scrub)

/* Fills in `boot_loop` and `health`, and reads nothing. */
void scrub_describe(struct fs *fs, struct scrub *scrub);

/* The same, and reads the next few pages. Returns 0 or a negative errno. */
int scrub_step(struct fs *fs, struct scrub *scrub);

#endif
