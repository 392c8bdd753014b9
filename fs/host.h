/*
 * The portable core on a Linux host: malloc, the clock and libdeflate for its
 * interfaces, and the translation between its types and the system's.
 */
#ifndef DFFS_FS_HOST_H
#define DFFS_FS_HOST_H

#include <sys/stat.h>
#include <time.h>

#include "fs/fs.h"

/*
 * Fills in all of `config` for an open `flash`, with a cache that holds the whole
 * array of most chips. `context`, `found` and the switches are left to the caller.
 * Returns 0 or -ENOMEM.
 */
int host_config_init(struct fs_config *config, struct flash *flash);

/* Call it once no volume uses `config`. Accepts one that is all zero. */
void host_config_release(struct fs_config *config);

/* The clock that host_config_init() sets. It ignores `context`. */
struct fs_time host_now(void *context);

struct timespec host_timespec(struct fs_time time);

/* The fields that fs_set() and fs_create() take. The caller checks the size first. */
struct fs_stat host_stat(const struct stat *stat);

/* Returns 0, or the error that stopped it. What came before the error stays written. */
static inline int host_write_all(struct fs *fs, uint32_t ino, uint64_t offset, const void *data,
				 size_t size)
{
	for (size_t done = 0; done < size;) {
		int written =
			fs_write(fs, ino, offset + done, (const char *)data + done, size - done);

		if (written < 0)
			return written;
		done += (size_t)written;
	}
	return 0;
}

uint32_t host_free_bytes(const struct fs_info *info);

/*
 * Access control lists are extended attributes, in Linux's encoding. In an access list
 * the mode overrides the entries of the owner, the mask and others: so a change of mode
 * need not rewrite the list, and whoever copies one out sets the mode after it.
 */
#define HOST_ACCESS_ACL "system.posix_acl_access"
#define HOST_DEFAULT_ACL "system.posix_acl_default"

/* Whether a volume stores an extended attribute of this name. Of "system.", only those two. */
bool host_keeps_xattr(const char *name);

#endif
