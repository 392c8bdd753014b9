/* What the parts of the library share. Inside it, errors are still errno values. */
#ifndef DFFS_LIB_STATE_H
#define DFFS_LIB_STATE_H

#include "fs/fs.h"
#include "lib/include/dffs.h"
#include "lib/pool.h"

struct open_file {
	uint32_t ino;
	uint32_t position;
	uint8_t flags; /* 0 when the slot is free */
	bool changed;
};

/* Lies at the start of the user's block; the pool has the rest. */
struct dffs {
	struct fs *fs;
	struct fs_stat stat; /* this and the names are kept off the stack, which is scarcer */
	/* A table, so that a volume that is out of memory can still open and truncate. */
	struct open_file files[DFFS_OPEN_MAX];
	char name[FS_NAME_MAX + 1], new_name[FS_NAME_MAX + 1]; /* the last in each path */

	struct dffs_config config;
	struct fs_config core;
	struct pool pool;
	struct flash flash;
	uint8_t scratch[128]; /* for verifying; a board has no round trips to save */
};

/* Turns a negative errno into its DFFS_ERR_ code, and lets counts through. */
int public_result(int result);

/* Fills in `volume->stat`, and returns the type: DFFS_FILE and so on. `ino` must exist. */
uint32_t path_examine(struct dffs *volume, uint32_t ino);

/* Where a path leads. */
struct place {
	uint32_t directory;
	uint32_t ino;	     /* 0 if the directory has no such name */
	bool directory_only; /* the path ends in a slash */
};

/* Walks `path` and leaves its last name in `name`, which is "." for the root. */
int path_walk(struct dffs *volume, const char *path, char *name, struct place *place);

/* Makes `volume->name`, which a walk found missing, with the owner of its directory. */
int path_create(struct dffs *volume, struct place *place, uint32_t mode);

#endif
