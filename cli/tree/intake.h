/*
 * Copying one file into a volume. The calls return 0, INTAKE_BAD_SOURCE, or an
 * error of the volume.
 */
#ifndef DFFS_CLI_TREE_INTAKE_H
#define DFFS_CLI_TREE_INTAKE_H

#include "cli/tree/source.h"
#include "fs/fs.h"

/* A message has said what is wrong with the source. */
#define INTAKE_BAD_SOURCE 1

struct intake {
	struct fs *fs;
	const struct source *source; /* open */
	struct fs_stat wanted;
	bool quiet;
	uint32_t ino;
	uint64_t copied; /* bytes of data, so far */
};

/* Makes the inode, with its data. `ino` is set once there is one, even if the rest fails. */
int intake_create(struct intake *intake, uint32_t directory, const char *name);

/* Gives it its attributes. For a directory, call it after making the entries. */
int intake_finish(struct intake *intake);

/* Says that `source` cannot be copied, and why. Returns INTAKE_BAD_SOURCE. */
int intake_refuse(const struct source *source, const char *cause);

/* Writes up to an extent, or nothing if it is all zeros, which leaves a hole. */
int intake_extent(struct fs *fs, uint32_t ino, uint64_t offset, const uint8_t *data, size_t size);

#endif
