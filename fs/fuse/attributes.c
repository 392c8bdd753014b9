/*
 * Setting attributes. Stores to a mapping reach the daemon late, as writes that bear no
 * time, and would undo a modification time that was set after them. So such a request
 * waits for the kernel to write the file's pages back. It holds the kernel's lock on the
 * inode meanwhile, which keeps writers out.
 */
#include <errno.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

static unsigned fields_to_set(int fields)
{
	static const struct {
		int fuse;
		unsigned fs;
	} names[] = {
		{FUSE_SET_ATTR_MODE, FS_SET_MODE},   {FUSE_SET_ATTR_UID, FS_SET_UID},
		{FUSE_SET_ATTR_GID, FS_SET_GID},     {FUSE_SET_ATTR_SIZE, FS_SET_SIZE},
		{FUSE_SET_ATTR_ATIME, FS_SET_ATIME}, {FUSE_SET_ATTR_MTIME, FS_SET_MTIME},
	};
	unsigned chosen = 0;

	for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++)
		if (fields & names[i].fuse)
			chosen |= names[i].fs;

	/* A new size brings the present time by itself. */
	if ((fields & FUSE_SET_ATTR_SIZE) && (fields & FUSE_SET_ATTR_MTIME_NOW))
		chosen &= ~(unsigned)FS_SET_MTIME;
	return chosen;
}

static void set(const struct held_request *held)
{
	fuse_req_t request = held->request;
	struct fs_stat wanted = host_stat(&held->values);
	unsigned chosen = fields_to_set(held->fields);
	int result = privileges_before_set(request, held->ino, &wanted, &chosen);
	struct fs_time now = host_now(NULL);

	/* The kernel's own "now" is coarser than ours, and could move a time backwards. */
	if (held->fields & FUSE_SET_ATTR_ATIME_NOW)
		wanted.atime = now;
	if (held->fields & FUSE_SET_ATTR_MTIME_NOW)
		wanted.mtime = now;
	if (!result)
		result = fs_set(fs_of(request), held->ino, &wanted, chosen);
	reply_attributes(request, schedule_change(daemon_of(request), result), held->ino);
}

void handle_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *values, int fields,
		    struct fuse_file_info *file)
{
	const struct held_request held = {.resume = set,
					  .request = request,
					  .ino = (uint32_t)ino,
					  .values = *values,
					  .fields = fields};
	/* While it changes a size, the kernel writes nothing back. */
	bool resizes = fields & FUSE_SET_ATTR_SIZE;

	(void)file;
	if (resizes && values->st_size > FS_SIZE_MAX)
		reply_result(request, -EFBIG);
	else if (!resizes && (fields & FUSE_SET_ATTR_MTIME) &&
		 daemon_of(request)->inodes[ino].mappable)
		cache_drop(&held);
	else
		set(&held);
}
