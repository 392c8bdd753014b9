/*
 * Paths in a volume. They start at its root, with or without a slash, and so does the
 * target of an absolute symbolic link: nothing leads out of the volume.
 */
#ifndef DFFS_CLI_TREE_PATH_H
#define DFFS_CLI_TREE_PATH_H

#include "fs/fs.h"

enum {
	PATH_FOLLOW = 1,  /* a symbolic link at the end too; a final slash asks for that as well */
	PATH_NEW = 2,	  /* the last name may be missing, and then `stat.ino` is 0 */
	PATH_PARENTS = 4, /* make the directories before it */
};

struct path {
	uint32_t directory;
	char name[FS_NAME_MAX + 1]; /* in `directory`; "." for the root */
	struct fs_stat stat;
};

/* Returns 0 or a negative errno. */
int path_find(struct fs *fs, const char *text, unsigned flags, struct path *found);

#endif
