/* Comparing two trees, each of which is a directory of the host or a volume. */
#ifndef DFFS_CLI_TREE_COMPARE_H
#define DFFS_CLI_TREE_COMPARE_H

#include <limits.h>

#include "cli/options.h"
#include "cli/tree/source.h"

enum difference {
	DIFFERENCE_ONLY_IN_A,
	DIFFERENCE_ONLY_IN_B,
	DIFFERENCE_TYPE,
	DIFFERENCE_DATA,
	DIFFERENCE_TARGET,
	DIFFERENCE_DEVICE,
	/* These only with `attributes`. */
	DIFFERENCE_MODE,
	DIFFERENCE_OWNER,
	DIFFERENCE_MTIME,
	DIFFERENCE_LINKS,
	DIFFERENCE_XATTRS,
};

struct comparison {
	struct {
		const char *name;
		struct fs *fs; /* NULL for a directory */
	} sides[2];
	struct words excluded;
	bool attributes;

	/* `offset` is that of the first byte that differs, for DIFFERENCE_DATA. */
	void (*found)(struct comparison *comparison, enum difference difference, off_t offset);
	/* A file of this side cannot be read. The comparison goes on with the next. */
	void (*failed)(struct comparison *comparison, int side, int error);

	char path[PATH_MAX]; /* of the file in hand, from "/"; empty for the top */
	uint64_t compared;   /* names that are on both sides */
};

/* Goes through the names in byte order. Of a directory on one side only, it gives just the name. */
void compare_trees(struct comparison *comparison);

#endif
