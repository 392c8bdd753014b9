/* Asking a running daemon about its volume, by an ioctl on any directory of the mount. */
#ifndef DFFS_FS_FUSE_STATUS_H
#define DFFS_FS_FUSE_STATUS_H

#include <sys/ioctl.h>

#include "flashio/model/model.h"
#include "fs/fs.h"

/* The chip model's own view since the mount. All zero unless the device is an image. */
struct status_model {
	bool present;
	uint32_t breaches;
	uint32_t oldest_ever;
	uint32_t rewrite_limit;
	uint64_t now_ns;
	struct model_counters counters;
};

struct status {
	struct fs_info info;
	struct wear_report wear;
	struct status_model model;
	char connection[256]; /* "image", or the adapter and its clock */
	uint32_t pid;	      /* of the daemon; 0 if the volume is not mounted */
	bool failed;	      /* the device has stopped answering */
};

/* The number holds the size, so a daemon with another layout refuses it. */
#define STATUS_IOCTL _IOR(0xdf, 0xf5, struct status)

/*
 * Writes nothing, and does not count as activity. Besides the errors of open(2):
 *   -ENOTTY  `directory` is not on a dffs mount, or on one of another version
 */
int status_query(const char *directory, struct status *status);

#endif
