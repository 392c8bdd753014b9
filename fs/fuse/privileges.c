/*
 * A file loses its set-ID bits and its capabilities when it is written, truncated or given
 * away. The daemon sees to that where the change itself is made.
 *
 * Before a write the kernel also asks to remove the capabilities, and sends a setattr with
 * no fields. Neither can be obeyed from just anyone, because it sends the same two for
 * chown(-1, -1), which needs no right to the file at all.
 */
#include <errno.h>
#include <linux/capability.h>
#include <linux/xattr.h>
#include <string.h>

#include "fs/fuse/handlers.h"

#define SET_ID_BITS ((mode_t)(S_ISUID | S_ISGID))

static bool acts_as_owner(fuse_req_t request, const struct stat *file, int capability)
{
	uid_t caller = fuse_req_ctx(request)->uid;

	return !caller || caller == file->st_uid ||
	       caller_is_capable(request, capability, file->st_uid);
}

/* Those that the file loses to a chown. */
static mode_t bits_at_stake(fuse_req_t request, const struct stat *file)
{
	bool loses_group = (file->st_mode & S_IXGRP) || caller_loses_set_group_id(request, file);

	if (S_ISDIR(file->st_mode))
		return 0;
	return file->st_mode & (loses_group ? SET_ID_BITS : S_ISUID);
}

static mode_t bits_lost_to_a_write(fuse_req_t request, const struct stat *file)
{
	mode_t bits = bits_at_stake(request, file);

	return bits && !caller_is_capable(request, CAP_FSETID, 0) ? bits : 0;
}

static int remove_capabilities(struct fs *fs, uint32_t ino)
{
	int size = has_xattrs(fs, ino) ? fs_get_xattr(fs, ino, XATTR_NAME_CAPS, NULL, 0) : -ENODATA;

	if (size < 0)
		return size == -ENODATA ? 0 : size;
	return fs_remove_xattr(fs, ino, XATTR_NAME_CAPS);
}

int privileges_before_write(fuse_req_t request, uint32_t ino)
{
	struct daemon *daemon = daemon_of(request);
	struct fuse_entry_param shown;
	int error = fill_entry(daemon, ino, &shown);

	if (!error)
		error = remove_capabilities(daemon->fs, ino);
	if (error)
		return error;

	mode_t lost = bits_lost_to_a_write(request, &shown.attr);

	if (!lost)
		return 0;
	error = fs_set(daemon->fs, ino, &(struct fs_stat){.mode = shown.attr.st_mode & ~lost},
		       FS_SET_MODE);

	/* The kernel would run the file by the mode that it has cached. This call never waits. */
	fuse_lowlevel_notify_inval_inode(daemon->session, ino, -1, 0);
	return error;
}

int privileges_before_set(fuse_req_t request, uint32_t ino, struct fs_stat *wanted,
			  unsigned *fields)
{
	struct daemon *daemon = daemon_of(request);
	bool gives_away = *fields & (FS_SET_UID | FS_SET_GID);
	struct fuse_entry_param shown;
	struct stat *file = &shown.attr;
	int error = fill_entry(daemon, ino, &shown);

	if (error || (*fields && !gives_away && !(*fields & FS_SET_SIZE)))
		return error;
	if (*fields & FS_SET_MODE)
		file->st_mode = wanted->mode;

	/* With no fields and no writer it is chown(-1, -1). Beside a writer it may be either. */
	bool may_be_a_write = !*fields && daemon->inodes[ino].writers;
	mode_t lost = (*fields & FS_SET_SIZE) || may_be_a_write
			      ? bits_lost_to_a_write(request, file)
			      : bits_at_stake(request, file);

	if (!*fields && lost && !acts_as_owner(request, file, CAP_FOWNER))
		return may_be_a_write ? 0 : -EPERM;
	if (*fields && !S_ISDIR(file->st_mode))
		error = remove_capabilities(daemon->fs, ino);
	if (lost) {
		wanted->mode = file->st_mode & ~lost;
		*fields |= FS_SET_MODE;
	}
	return error;
}

/* The kernel lets no one ask for this by name without CAP_SETFCAP. */
bool privileges_keep(fuse_req_t request, uint32_t ino, const char *name)
{
	struct fuse_entry_param shown;

	return !strcmp(name, XATTR_NAME_CAPS) && !fill_entry(daemon_of(request), ino, &shown) &&
	       !acts_as_owner(request, &shown.attr, CAP_SETFCAP);
}
