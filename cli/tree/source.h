/*
 * Reading a tree of files, which is a directory of the host or a mounted volume. The calls
 * return 0 or a size, or else a negative errno.
 */
#ifndef DFFS_CLI_TREE_SOURCE_H
#define DFFS_CLI_TREE_SOURCE_H

#include <dirent.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <sys/types.h>

#include "fs/fs.h"

struct source {
	const struct source_kind *kind;
	const struct source *parent; /* open; NULL for the top */
	struct fs *fs;		     /* of a volume */
	const char *name;
	bool follow;	  /* a symbolic link of the host */
	const char *path; /* for messages */

	/* From source_find(). */
	int fd; /* or -1 */
	struct stat stat;
};

/* The calls below, for one kind of tree. */
struct source_kind {
	int (*find)(struct source *source);
	int (*open)(struct source *source);
	int (*list)(const struct source *source, struct dirent ***entries);
	ssize_t (*read)(const struct source *source, void *data, size_t size, off_t offset);
	off_t (*next_data)(const struct source *source, off_t offset);
	ssize_t (*list_xattrs)(const struct source *source, char *names, size_t size);
	ssize_t (*get_xattr)(const struct source *source, const char *name, void *value,
			     size_t size);
};

extern const struct source_kind source_host, source_volume;

/* The root of `fs`, or if that is NULL the host's file `name`, even through a symbolic link. */
struct source source_top(struct fs *fs, const char *name, const char *path);

struct source source_child(const struct source *parent, const char *name, const char *path);

/* Looks at the file without opening it. Call source_close() whatever this returns. */
int source_find(struct source *source);

/* Opens a regular file or a directory. -ESTALE if the name has passed to another file. */
int source_open(struct source *source);

void source_close(struct source *source);

/* An open directory's entries in byte order, without "." and "..". Free each, and the array. */
int source_list(const struct source *source, struct dirent ***entries);

/* Reads a regular file. It gives less than `size` only at the end. */
ssize_t source_read(const struct source *source, void *data, size_t size, off_t offset);

/* Where the next data may be, from `offset` on: all before it is a hole. At most the size. */
off_t source_next_data(const struct source *source, off_t offset);

int source_target(const struct source *source, char target[FS_TARGET_MAX + 1]);

ssize_t source_list_xattrs(const struct source *source, char *names, size_t size);
ssize_t source_get_xattr(const struct source *source, const char *name, void *value, size_t size);

/* Whether a directory is also one of those above it. */
bool source_contains_itself(const struct source *source);

/* Whether a pattern of --exclude matches the file, which is at `path` from the tree's top. */
bool source_is_excluded(const struct source *source, const char *path, const char *pattern);

#endif
