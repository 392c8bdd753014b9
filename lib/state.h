/* What the parts of the library share. Inside it, errors are still errno values. */
#ifndef DFFS_LIB_STATE_H
#define DFFS_LIB_STATE_H

#include "fs/fs.h"
#include "lib/include/dffs.h"
#include "lib/pool.h"

/* The longest answer of the chip that is not page data: a register with a byte for each sector. */
#define SHORT_ANSWER_SIZE CHIP_MAX_SECTORS

struct open_file {
	uint32_t ino;
	uint32_t position;
	uint8_t flags; /* 0 when the slot is free */
	bool changed;
};

/* Lies at the start of the user's block; the pool has the rest. */
struct dffs {
	struct fs *fs; /* NULL if a repair has failed */
	bool repaired;
	uint8_t attempts;   /* at the call in progress */
	uint32_t unwatched; /* bytes on the bus since the last delay */
	struct dffs_config config;
	struct pool pool;
	struct fs_config core;
	/* A table, so that a volume that is out of memory can still open and truncate. */
	struct open_file files[DFFS_OPEN_MAX];
	struct flash flash;

	struct fs_stat stat; /* this and the names are kept off the stack, which is scarcer */
	char name[FS_NAME_MAX + 1], new_name[FS_NAME_MAX + 1]; /* the last in each path */
	/* These two are words so that they are aligned for DMA. */
	uint32_t scratch[128 / 4];		/* for verifying */
	uint32_t answer[SHORT_ANSWER_SIZE / 4]; /* see callbacks.c */
};

/* The user's callbacks as a transport. */
struct spi callbacks_spi(struct dffs *volume);

/* Turns a negative errno into its DFFS_ERR_ code, and lets counts through. */
int public_result(int result);

/*
 * Every call on a mounted volume is a loop of attempts, of which there is a second only after
 * a repair. The loop leaves what the user is to be given in `result`:
 *
 *	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
 *		result = ...;
 */
#define FIRST_ATTEMPT INT_MIN
bool mount_attempt(struct dffs *volume, int *result);

/* Gives the size, and returns the type: DFFS_FILE and so on. `ino` must exist. */
uint32_t path_examine(struct dffs *volume, uint32_t ino, uint32_t *size);

/* Reads what dffs_stat() gives. */
int path_stat(struct dffs *volume, uint32_t ino, struct dffs_info *info);

/* Where a path leads. */
struct path_end {
	uint32_t directory;
	uint32_t ino;	     /* 0 if the directory has no such name */
	bool directory_only; /* the path ends in a slash */
};

/* Walks `path` and leaves its last name in `name`, which is "." for the root. */
int path_walk(struct dffs *volume, const char *path, char *name, struct path_end *place);

/* Makes `volume->name`, which a walk found missing, with the owner of its directory. */
int path_create(struct dffs *volume, struct path_end *place, uint32_t mode);

#endif
