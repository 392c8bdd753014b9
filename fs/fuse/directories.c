/* Requests that find, make, move and remove names. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "fs/fuse/acl.h"
#include "fs/fuse/handlers.h"

void handle_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	static const struct fuse_entry_param absent = {.entry_timeout = CACHE_SECONDS};
	uint32_t ino = (uint32_t)parent;

	/* To open a handle, the kernel asks for "." in any number, and checks the generation. */
	if (!strcmp(name, ".")) {
		reply_entry(request, ino == parent ? 0 : -ENOENT, ino, NULL);
		return;
	}

	int result = fs_lookup(fs_of(request), (uint32_t)parent, name, &ino);

	if (result == -ENOENT)
		fuse_reply_entry(request, &absent);
	else
		reply_entry(request, result, ino, NULL);
}

static void make(fuse_req_t request, fuse_ino_t parent, const char *name, struct fs_new what,
		 const struct fuse_file_info *file)
{
	const struct fuse_ctx *caller = fuse_req_ctx(request);
	struct daemon *daemon = daemon_of(request);
	uint32_t ino = 0;

	what.uid = caller->uid;
	what.gid = caller->gid;

	int result = acl_create(daemon->fs, (uint32_t)parent, name, &what, caller->umask, &ino);

	if (!result)
		known_reuse(daemon, ino);
	if (reply_entry(request, schedule_change(daemon, result), ino, file) && file)
		count_file(daemon, ino, file);
}

void handle_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		  dev_t device)
{
	make(request, parent, name, (struct fs_new){.mode = mode, .device = (uint32_t)device},
	     NULL);
}

void handle_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
	make(request, parent, name, (struct fs_new){.mode = S_IFDIR | mode}, NULL);
}

void handle_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
	make(request, parent, name,
	     (struct fs_new){.mode = S_IFLNK | ACCESSPERMS, .target = target}, NULL);
}

void handle_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		   struct fuse_file_info *file)
{
	prepare_file(file, true);
	make(request, parent, name, (struct fs_new){.mode = mode}, file);
}

void handle_link(fuse_req_t request, fuse_ino_t ino, fuse_ino_t parent, const char *name)
{
	int result = fs_link(fs_of(request), (uint32_t)ino, (uint32_t)parent, name);

	reply_entry(request, schedule_change(daemon_of(request), result), (uint32_t)ino, NULL);
}

void handle_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	reply_change(request, fs_unlink(fs_of(request), (uint32_t)parent, name));
}

void handle_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	reply_change(request, fs_rmdir(fs_of(request), (uint32_t)parent, name));
}

void handle_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
		   const char *new_name, unsigned flags)
{
	_Static_assert(RENAME_NOREPLACE == FS_RENAME_NOREPLACE &&
			       RENAME_EXCHANGE == FS_RENAME_EXCHANGE,
		       "the flags are passed on as they are");

	if (flags & ~(unsigned)(RENAME_NOREPLACE | RENAME_EXCHANGE))
		reply_result(request, -EINVAL);
	else
		reply_change(request, fs_rename(fs_of(request), (uint32_t)parent, name,
						(uint32_t)new_parent, new_name, flags));
}
