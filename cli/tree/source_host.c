/*
 * The host's files, read by descriptor. Whoever owns a tree may change it meanwhile, so no path
 * is followed twice: a file's owner, mode, attributes and data all come from one open file.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli/tree/source.h"

static int open_by_name(const struct source *source, int flags)
{
	return openat(source->parent ? source->parent->fd : AT_FDCWD, source->name,
		      flags | O_CLOEXEC | (source->follow ? 0 : O_NOFOLLOW));
}

static int find(struct source *source)
{
	source->fd = open_by_name(source, O_PATH);
	return source->fd < 0 || fstat(source->fd, &source->stat) ? -errno : 0;
}

static bool can_open(const struct source *source)
{
	return S_ISREG(source->stat.st_mode) || S_ISDIR(source->stat.st_mode);
}

/* The first descriptor keeps the inode's number from being reused meanwhile. */
static int open_found(struct source *source)
{
	if (!can_open(source))
		return 0;

	int fd = open_by_name(source, O_RDONLY | O_NONBLOCK | O_NOCTTY);
	struct stat now;

	if (fd < 0)
		return errno == ELOOP ? -ESTALE : -errno;

	bool same = !fstat(fd, &now) && now.st_dev == source->stat.st_dev &&
		    now.st_ino == source->stat.st_ino;

	close(source->fd);
	source->fd = fd;
	return same ? 0 : -ESTALE;
}

static int is_listed(const struct dirent *entry)
{
	return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int list(const struct source *source, struct dirent ***entries)
{
	int count = scandirat(source->fd, ".", entries, is_listed, NULL);

	return count < 0 ? -errno : count;
}

/* A file that is not open has attributes only by this name, which still leads to no other. */
struct alias {
	char path[32];
};

static struct alias alias_of(const struct source *source)
{
	struct alias alias;

	snprintf(alias.path, sizeof(alias.path), "/proc/self/fd/%d", source->fd);
	return alias;
}

static ssize_t list_xattrs(const struct source *source, char *names, size_t size)
{
	ssize_t result = can_open(source) ? flistxattr(source->fd, names, size)
					  : listxattr(alias_of(source).path, names, size);

	/* ENOENT is a system without /proc. */
	if (result < 0)
		return errno == ENOTSUP || errno == ENOENT ? 0 : -errno;
	return result;
}

static ssize_t get_xattr(const struct source *source, const char *name, void *value, size_t size)
{
	ssize_t result = can_open(source) ? fgetxattr(source->fd, name, value, size)
					  : getxattr(alias_of(source).path, name, value, size);

	return result < 0 ? -errno : result;
}

static ssize_t read_data(const struct source *source, void *data, size_t size, off_t offset)
{
	ssize_t result = S_ISLNK(source->stat.st_mode) ? readlinkat(source->fd, "", data, size)
						       : pread(source->fd, data, size, offset);

	return result < 0 ? -errno : result;
}

static off_t next_data(const struct source *source, off_t offset)
{
	off_t next = lseek(source->fd, offset, SEEK_DATA);

	return next < 0 ? -errno : next;
}

const struct source_kind source_host = {find,	   open_found,	list,	  read_data,
					next_data, list_xattrs, get_xattr};
