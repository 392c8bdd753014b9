#include "cli/tree/source.h"

#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

struct source source_top(struct fs *fs, const char *name, const char *path)
{
	struct rlimit files;

	/* Each level of the host's tree keeps a descriptor. */
	if (!fs && !getrlimit(RLIMIT_NOFILE, &files))
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
	return (struct source){.kind = fs ? &source_volume : &source_host,
			       .fs = fs,
			       .name = name,
			       .follow = true,
			       .path = path,
			       .fd = -1};
}

struct source source_child(const struct source *parent, const char *name, const char *path)
{
	return (struct source){.kind = parent->kind,
			       .parent = parent,
			       .fs = parent->fs,
			       .name = name,
			       .path = path,
			       .fd = -1};
}

int source_find(struct source *source)
{
	return source->kind->find(source);
}

int source_open(struct source *source)
{
	return source->kind->open(source);
}

void source_close(struct source *source)
{
	if (source->fd >= 0)
		close(source->fd);
	source->fd = -1;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp((*(struct dirent *const *)a)->d_name, (*(struct dirent *const *)b)->d_name);
}

int source_list(const struct source *source, struct dirent ***entries)
{
	int count = source->kind->list(source, entries);

	if (count > 0)
		qsort(*entries, (size_t)count, sizeof(struct dirent *), compare_names);
	return count;
}

ssize_t source_read(const struct source *source, void *data, size_t size, off_t offset)
{
	return source->kind->read(source, data, size, offset);
}

/* If the holes cannot be found, reading them gives the same zeros. */
off_t source_next_data(const struct source *source, off_t offset)
{
	off_t next = source->kind->next_data(source, offset);

	return next == -ENXIO ? source->stat.st_size : MIN(MAX(next, offset), source->stat.st_size);
}

int source_target(const struct source *source, char target[FS_TARGET_MAX + 1])
{
	ssize_t length = source->kind->read(source, target, FS_TARGET_MAX, 0);

	target[MAX(length, 0)] = '\0';
	return (int)MIN(length, 0);
}

ssize_t source_list_xattrs(const struct source *source, char *names, size_t size)
{
	return source->kind->list_xattrs(source, names, size);
}

ssize_t source_get_xattr(const struct source *source, const char *name, void *value, size_t size)
{
	return source->kind->get_xattr(source, name, value, size);
}

bool source_contains_itself(const struct source *source)
{
	for (const struct source *above = source->parent; above; above = above->parent)
		if (above->stat.st_dev == source->stat.st_dev &&
		    above->stat.st_ino == source->stat.st_ino)
			return true;
	return false;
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
