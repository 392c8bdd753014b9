#include "cli/tree/source.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

static int open_by_name(const struct source *source, int flags)
{
	return openat(source->directory, source->name,
		      flags | O_CLOEXEC | (source->follow ? 0 : O_NOFOLLOW));
}

int source_find(struct source *source)
{
	source->fd = open_by_name(source, O_PATH);
	return source->fd < 0 || fstat(source->fd, &source->stat) ? -errno : 0;
}

static bool can_open(const struct source *source)
{
	return S_ISREG(source->stat.st_mode) || S_ISDIR(source->stat.st_mode);
}

/* The first descriptor keeps the inode's number from being reused meanwhile. */
int source_open(struct source *source)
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

void source_close(struct source *source)
{
	if (source->fd >= 0)
		close(source->fd);
	source->fd = -1;
}

static int is_listed(const struct dirent *entry)
{
	return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int compare_names(const struct dirent **a, const struct dirent **b)
{
	return strcmp((*a)->d_name, (*b)->d_name);
}

int source_list(const struct source *source, struct dirent ***entries)
{
	int count = scandirat(source->fd, ".", entries, is_listed, compare_names);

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

ssize_t source_list_xattrs(const struct source *source, char *names, size_t size)
{
	ssize_t result = can_open(source) ? flistxattr(source->fd, names, size)
					  : listxattr(alias_of(source).path, names, size);

	/* ENOENT is a system without /proc. */
	if (result < 0)
		return errno == ENOTSUP || errno == ENOENT ? 0 : -errno;
	return result;
}

ssize_t source_get_xattr(const struct source *source, const char *name, void *value, size_t size)
{
	ssize_t result = can_open(source) ? fgetxattr(source->fd, name, value, size)
					  : getxattr(alias_of(source).path, name, value, size);

	return result < 0 ? -errno : result;
}

bool source_is_excluded(const struct source *source, const char *path, const char *pattern)
{
	char bare[PATH_MAX];
	size_t size = strlen(pattern);

	if (size && pattern[size - 1] == '/' && !S_ISDIR(source->stat.st_mode))
		return false;
	while (size && pattern[size - 1] == '/')
		size--;
	snprintf(bare, sizeof(bare), "%.*s", (int)size, pattern);
	if (!strchr(bare, '/'))
		return !fnmatch(bare, source->name, 0);
	pattern = strncmp(bare, "./", 2) != 0 ? bare : bare + 1;
	return !fnmatch(pattern + strspn(pattern, "/"), path, FNM_PATHNAME);
}
