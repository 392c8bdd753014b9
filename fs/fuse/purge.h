/* Asking a running daemon to purge its volume, by an ioctl on any directory of the mount. */
#ifndef DFFS_FS_FUSE_PURGE_H
#define DFFS_FS_FUSE_PURGE_H

#include <sys/ioctl.h>

#include "fs/purge.h"

/* Of a purge that has run to its end. The last three count what it could not take off. */
struct purge_result {
	uint32_t erased_pages;
	uint32_t unerased_pages;
	uint32_t kept_extents;
	uint32_t open_files;
};

static inline struct purge_result purge_result_of(const struct fs_purge *purge)
{
	return (struct purge_result){purge->wear.erased_pages, purge->wear.unerased_pages,
				     purge->kept_extents, purge->open_files};
}

/*
 * Returns when the purge has ended. FITRIM does the same, but has only an error to tell what was
 * left. Besides the errors of fs_purge():
 *   EPERM  the caller is neither the user who mounted, nor has CAP_SYS_ADMIN
 *   EINTR  the caller has a signal that asks it to end
 */
#define PURGE_IOCTL _IOR(0xdf, 0xf7, struct purge_result)

#endif
