/*
 * The volume is untrusted. Nothing lands outside the target because every name is one
 * component, every entry is made new, and no step follows a symbolic link.
 *
 * Directories get their attributes in a second pass, since a later hard link may have
 * to reach through one that its owner cannot search.
 */
#include "cli/tree/unpack.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/text.h"
#include "cli/tree/read.h"
#include "fs/host.h"

#define PIECE_SIZE 512 /* salvage loses whole pieces */

/* An inode that has been made and is needed again: a directory, or a file with more names. */
struct made {
	uint32_t ino;
	char path[];
};

struct unpacker {
	struct volume *volume;
	struct fs *fs;
	int target_fd;
	void *made; /* a search tree of `struct made` */
	bool failed;
	bool stopped;	     /* nothing more can work */
	char path[PATH_MAX]; /* in the volume, from "/"; empty for the root */
};

static void fail(struct unpacker *unpacker, const char *doing, int error)
{
	unpacker->failed = true;
	if (unpacker->stopped)
		return;
	message_error("cannot %s %s: %s", doing, *unpacker->path ? TEXT_SAFE(unpacker->path) : "/",
		      strerror(-error));
	if (error == -EIO && !volume_is_reachable(unpacker->volume))
		unpacker->stopped = device_error(&unpacker->volume->device, "go on", error);
	if (error == -ENOSPC || error == -EDQUOT || error == -ENOMEM)
		unpacker->stopped = true;
}

static int compare_made(const void *a, const void *b)
{
	uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;

	return left < right ? -1 : left > right;
}

static const struct made *find_made(const struct unpacker *unpacker, uint32_t ino)
{
	struct made *const *found = tfind(&ino, &unpacker->made, compare_made);

	return found ? *found : NULL;
}

static bool was_made_here(const struct unpacker *unpacker, uint32_t ino)
{
	const struct made *made = find_made(unpacker, ino);

	return made && !strcmp(made->path, unpacker->path);
}

static int remember(struct unpacker *unpacker, uint32_t ino)
{
	size_t size = strlen(unpacker->path) + 1;
	struct made *made = malloc(sizeof(*made) + size);

	if (!made)
		return -ENOMEM;
	made->ino = ino;
	memcpy(made->path, unpacker->path, size);
	if (tsearch(made, &unpacker->made, compare_made))
		return 0;
	free(made);
	return -ENOMEM;
}

/* Opens the directory that holds `path`, a step at a time. Returns it or a negative errno. */
static int open_parent(const struct unpacker *unpacker, const char *path)
{
	int fd = fcntl(unpacker->target_fd, F_DUPFD_CLOEXEC, 0);
	int error = errno;
	const char *end;

	for (; fd >= 0 && *path && (end = strchr(path + 1, '/')); path = end) {
		char name[FS_NAME_MAX + 1] = "";

		memcpy(name, path + 1, (size_t)(end - path - 1));

		int next = openat(fd, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

		error = errno;
		close(fd);
		fd = next;
	}
	return fd < 0 ? -error : fd;
}

/* The calls for attributes have no form that takes a directory and follows no link. */
static int enter_parent(const struct unpacker *unpacker)
{
	int fd = open_parent(unpacker, unpacker->path);

	if (fd < 0)
		return fd;

	int error = fchdir(fd) ? -errno : 0;

	close(fd);
	return error;
}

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

static int copy_xattr(struct unpacker *unpacker, uint32_t ino, const char *file, const char *name,
		      mode_t *mode)
{
	uint8_t value[FS_XATTR_SPACE];
	int length = fs_get_xattr(unpacker->fs, ino, name, value, sizeof(value));

	if (length < 0 || !lsetxattr(file, name, value, (size_t)length, 0))
		return length < 0 ? length : 0;
	message_warning("%s: left out the attribute %s: %s", TEXT_SAFE(unpacker->path),
			TEXT_SAFE(name), strerror(errno));
	/* The group's bits were the list's mask, which may allow more than the group had. */
	if (!strcmp(name, HOST_ACCESS_ACL))
		*mode &= ~(mode_t)S_IRWXG | group_bits_of(value, (size_t)length);
	return 0;
}

/* The access list comes last, since it may take away the right to set the others. */
static int copy_xattrs(struct unpacker *unpacker, uint32_t ino, const char *file, mode_t *mode)
{
	char names[FS_XATTR_SPACE];
	int size = fs_list_xattrs(unpacker->fs, ino, names, sizeof(names));
	int error = size < 0 ? size : 0;
	bool has_list = false;

	/* The host's directory may have handed down lists of its own. */
	lremovexattr(file, HOST_ACCESS_ACL);
	lremovexattr(file, HOST_DEFAULT_ACL);
	for (int at = 0; !error && at < size; at += (int)strlen(names + at) + 1) {
		if (!strcmp(names + at, HOST_ACCESS_ACL))
			has_list = true;
		else if (host_keeps_xattr(names + at))
			error = copy_xattr(unpacker, ino, file, names + at, mode);
	}
	if (!error && has_list)
		error = copy_xattr(unpacker, ino, file, HOST_ACCESS_ACL, mode);
	/* With a list unknown, so is the group's share of the mask. */
	if (error)
		*mode &= ~(mode_t)S_IRWXG;
	return error;
}

static int copy_attributes(struct unpacker *unpacker, const struct fs_stat *stat, const char *name)
{
	const struct timespec times[] = {host_timespec(stat->atime), host_timespec(stat->mtime)};
	/* A set-ID bit would otherwise pass to whoever is extracting. */
	bool owned = geteuid() == 0 && !lchown(name, stat->uid, stat->gid);
	mode_t mode = stat->mode & (owned || S_ISDIR(stat->mode) ? ALLPERMS : ACCESSPERMS);
	int error = copy_xattrs(unpacker, stat->ino, name, &mode);

	if (utimensat(AT_FDCWD, name, times, AT_SYMLINK_NOFOLLOW) ||
	    (!S_ISLNK(stat->mode) && fchmodat(AT_FDCWD, name, mode, AT_SYMLINK_NOFOLLOW)))
		return -errno;
	return error;
}

static int copy_range(struct unpacker *unpacker, uint32_t ino, int fd, int64_t offset, size_t size)
{
	uint8_t data[FS_EXTENT_SIZE];
	int length = read_fully(unpacker->fs, ino, (uint64_t)offset, data, size);

	for (int done = 0; done < length;) {
		ssize_t written = pwrite(fd, data + done, (size_t)(length - done), offset + done);

		if (written < 0)
			return -errno;
		done += (int)written;
	}
	return length < 0 ? length : 0;
}

static int copy_data(struct unpacker *unpacker, const struct fs_stat *stat, int fd)
{
	bool salvage = unpacker->volume->config.salvage;
	size_t step = salvage ? PIECE_SIZE : FS_EXTENT_SIZE;
	bool has_lost = false;
	int64_t offset = 0;

	while ((offset = fs_seek(unpacker->fs, stat->ino, (uint64_t)offset, false)) >= 0) {
		int error = copy_range(unpacker, stat->ino, fd, offset, step);

		if (error == -EIO && salvage && volume_is_reachable(unpacker->volume))
			has_lost = true;
		else if (error)
			return error;
		offset += (int64_t)step;
	}
	if (offset != -ENXIO)
		return (int)offset;
	if (has_lost)
		unpacker->failed = message_error("%s has zeros in place of its lost data",
						 TEXT_SAFE(unpacker->path));
	return ftruncate(fd, stat->size) ? -errno : 0;
}

/* A file that cannot be copied whole is removed, so that it is not taken for good. */
static int make_file(struct unpacker *unpacker, const struct fs_stat *stat, const char *name)
{
	int fd = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);

	if (fd < 0)
		return -errno;

	int error = copy_data(unpacker, stat, fd);

	if (close(fd) && !error)
		error = -errno;
	if (error)
		unlink(name);
	return error;
}

static int make_symlink(const struct unpacker *unpacker, uint32_t ino, const char *name)
{
	char target[FS_TARGET_MAX + 1];
	int error = read_target(unpacker->fs, ino, target);

	if (error)
		return error;
	return symlink(target, name) ? -errno : 0;
}

static int make_link(const struct unpacker *unpacker, const char *first, const char *name)
{
	int fd = open_parent(unpacker, first);

	if (fd < 0)
		return fd;

	int error = linkat(fd, strrchr(first, '/') + 1, AT_FDCWD, name, 0) ? -errno : 0;

	close(fd);
	return error;
}

static int make_entry(struct unpacker *unpacker, const struct fs_stat *stat, const char *name)
{
	const struct made *made = find_made(unpacker, stat->ino);
	int error = enter_parent(unpacker);

	if (error)
		return error;
	if (made && S_ISDIR(stat->mode))
		return -ELOOP;
	if (made)
		return make_link(unpacker, made->path, name);
	if (S_ISDIR(stat->mode))
		return mkdir(name, S_IRWXU) ? -errno : remember(unpacker, stat->ino);

	if (S_ISREG(stat->mode))
		error = make_file(unpacker, stat, name);
	else if (S_ISLNK(stat->mode))
		error = make_symlink(unpacker, stat->ino, name);
	else if (mknod(name, (stat->mode & S_IFMT) | S_IRUSR | S_IWUSR, stat->device))
		error = -errno;
	if (!error && stat->links > 1)
		error = remember(unpacker, stat->ino);
	return error ? error : copy_attributes(unpacker, stat, name);
}

static void finish_directory(struct unpacker *unpacker, const struct fs_stat *stat,
			     const char *name)
{
	int error = enter_parent(unpacker);

	if (!error)
		error = copy_attributes(unpacker, stat, name);
	if (error)
		fail(unpacker, "set the attributes of", error);
}

/* Adds `name` to the path. */
static int descend(struct unpacker *unpacker, size_t length, const char *name)
{
	size_t size = strlen(name) + 1;

	if (size == 1 || strchr(name, '/') || !strcmp(name, ".") || !strcmp(name, ".."))
		return -EINVAL;
	if (length + 1 + size > sizeof(unpacker->path))
		return -ENAMETOOLONG;
	unpacker->path[length] = '/';
	memcpy(unpacker->path + length + 1, name, size);
	return 0;
}

enum pass { MAKE_ENTRIES, FINISH_DIRECTORIES };

/* The length of the path bounds the depth. */
static void walk(struct unpacker *unpacker, uint32_t directory, enum pass pass)
{
	size_t length = strlen(unpacker->path);
	struct fs_entry entry = {0};
	struct fs_stat stat;
	int found = 0;

	while (!unpacker->stopped &&
	       (found = fs_list(unpacker->fs, directory, entry.next, &entry)) > 0) {
		int error = descend(unpacker, length, entry.name);
		const char *doing = error ? "extract an entry of" : "extract";

		if (!error)
			error = fs_stat(unpacker->fs, entry.ino, &stat);
		if (!error && pass == MAKE_ENTRIES)
			error = make_entry(unpacker, &stat, entry.name);

		if (error && pass == MAKE_ENTRIES) {
			fail(unpacker, doing, error);
		} else if (!error && S_ISDIR(stat.mode) && was_made_here(unpacker, entry.ino)) {
			walk(unpacker, entry.ino, pass);
			if (pass == FINISH_DIRECTORIES)
				finish_directory(unpacker, &stat, entry.name);
		}
		unpacker->path[length] = '\0';
	}
	if (found < 0)
		fail(unpacker, "list", found);
}

int unpack_volume(struct volume *volume, int target_fd, bool with_root)
{
	struct unpacker unpacker = {.volume = volume, .fs = volume->fs, .target_fd = target_fd};
	struct fs_stat root;

	umask(0);
	walk(&unpacker, FS_ROOT, MAKE_ENTRIES);
	walk(&unpacker, FS_ROOT, FINISH_DIRECTORIES);
	if (with_root && !fs_stat(unpacker.fs, FS_ROOT, &root))
		finish_directory(&unpacker, &root, ".");
	tdestroy(unpacker.made, free);
	return unpacker.failed ? EXIT_FAILED : EXIT_OK;
}
