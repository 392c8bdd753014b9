#include "cli/tree/attributes.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli/message.h"
#include "fs/host.h"

struct file {
	struct fs *fs;
	uint32_t ino;
	const char *name, *path;
};

/* What the owning group may do by an access list, as permission bits. */
static mode_t group_bits_of(const uint8_t *list, size_t size)
{
	struct posix_acl_xattr_entry entry;

	for (size_t at = sizeof(struct posix_acl_xattr_header); at + sizeof(entry) <= size;
	     at += sizeof(entry)) {
		memcpy(&entry, list + at, sizeof(entry));
		if (le16toh(entry.e_tag) == ACL_GROUP_OBJ)
			return (mode_t)le16toh(entry.e_perm) << 3 & S_IRWXG;
	}
	return 0;
}

static int copy_xattr(const struct file *file, const char *name, mode_t *mode)
{
	uint8_t value[FS_XATTR_SPACE];
	int length = fs_get_xattr(file->fs, file->ino, name, value, sizeof(value));

	if (length < 0 || !lsetxattr(file->name, name, value, (size_t)length, 0))
		return length < 0 ? length : 0;
	message_warning("%s: left out the attribute %s: %s", file->path, name, strerror(errno));
	/* The group's bits were the list's mask, which may allow more than the group had. */
	if (!strcmp(name, HOST_ACCESS_ACL))
		*mode &= ~(mode_t)S_IRWXG | group_bits_of(value, (size_t)length);
	return 0;
}

/* The access list comes last, since it may take away the right to set the others. */
static int copy_xattrs(const struct file *file, mode_t *mode)
{
	char names[FS_XATTR_SPACE];
	int size = fs_list_xattrs(file->fs, file->ino, names, sizeof(names));
	int error = size < 0 ? size : 0;
	bool has_list = false;

	/* The host's directory may have handed down lists of its own. */
	lremovexattr(file->name, HOST_ACCESS_ACL);
	lremovexattr(file->name, HOST_DEFAULT_ACL);
	for (int at = 0; !error && at < size; at += (int)strlen(names + at) + 1) {
		if (!strcmp(names + at, HOST_ACCESS_ACL))
			has_list = true;
		else if (host_keeps_xattr(names + at))
			error = copy_xattr(file, names + at, mode);
	}
	if (!error && has_list)
		error = copy_xattr(file, HOST_ACCESS_ACL, mode);
	/* With a list unknown, so is the group's share of the mask. */
	if (error)
		*mode &= ~(mode_t)S_IRWXG;
	return error;
}

int attributes_copy(struct fs *fs, const struct fs_stat *stat, const char *name, const char *path)
{
	const struct timespec times[] = {host_timespec(stat->atime), host_timespec(stat->mtime)};
	/* A set-ID bit would otherwise pass to whoever is extracting. */
	bool owned = geteuid() == 0 && !lchown(name, stat->uid, stat->gid);
	mode_t mode = stat->mode & (owned || S_ISDIR(stat->mode) ? ALLPERMS : ACCESSPERMS);
	int error = copy_xattrs(&(struct file){fs, stat->ino, name, path}, &mode);

	if (utimensat(AT_FDCWD, name, times, AT_SYMLINK_NOFOLLOW) ||
	    (!S_ISLNK(stat->mode) && fchmodat(AT_FDCWD, name, mode, AT_SYMLINK_NOFOLLOW)))
		return -errno;
	return error;
}
