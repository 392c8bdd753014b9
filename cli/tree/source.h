/*
 * Reading the host's files by descriptor. Whoever owns a tree may change it meanwhile,
 * so no path is followed twice: a file's owner, mode, attributes and data all come from
 * one open file. The calls return 0 or a size, or else a negative errno.
 */
#ifndef DFFS_CLI_TREE_SOURCE_H
#define DFFS_CLI_TREE_SOURCE_H

#include <dirent.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <sys/types.h>

struct source {
	int directory;
	const char *name;
	bool follow;	  /* a symbolic link */
	const char *path; /* for messages */

	/* From source_find(). */
	int fd;
	struct stat stat;
};

/* Looks at the file without opening it. Call source_close() whatever this returns. */
int source_find(struct source *source);

/* Opens a regular file or a directory. -ESTALE if the name has passed to another file. */
int source_open(struct source *source);

void source_close(struct source *source);

/* An open directory's entries in byte order, without "." and "..". Free each, and the array. */
int source_list(const struct source *source, struct dirent ***entries);

ssize_t source_list_xattrs(const struct source *source, char *names, size_t size);
ssize_t source_get_xattr(const struct source *source, const char *name, void *value, size_t size);

/* Whether a pattern of --exclude matches the file, which is at `path` from the tree's top. */
bool source_is_excluded(const struct source *source, const char *path, const char *pattern);

#endif
