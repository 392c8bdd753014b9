/*
 * A filesystem held in plain tables: what a volume should hold, or what it was seen to.
 * Everything is searched from end to end, so that it is obviously right.
 */
#ifndef DFFS_TESTS_SUPPORT_TREE_H
#define DFFS_TESTS_SUPPORT_TREE_H

#include "fs/fs.h"

enum tree_byte { TREE_HOLE, TREE_DATA, TREE_LOST };

struct tree_node {
	struct fs_stat stat;
	uint32_t holds;
	uint8_t *data;	/* stat.size bytes, of a file or a symbolic link */
	uint8_t *kinds; /* an enum tree_byte for each of them */
	uint32_t room;	/* that both have been given */
	bool xattrs_lost;
};

struct tree_name {
	uint32_t directory, ino;
	char text[FS_NAME_MAX + 1];
};

struct tree_xattr {
	uint32_t ino, size;
	char name[FS_NAME_MAX + 1];
	uint8_t *value;
};

/* Adding to a table or removing from it moves its rows. */
struct tree {
	struct tree_node *nodes;
	struct tree_name *names;
	struct tree_xattr *xattrs;
	uint32_t node_count, name_count, xattr_count;
	bool is_outline; /* its nodes have sizes, but no `data` or `kinds` */
};

struct tree *tree_new(void);
struct tree *tree_copy(const struct tree *tree);
void tree_free(struct tree *tree);

/* Each gives NULL if there is none. */
struct tree_node *tree_node(const struct tree *tree, uint32_t ino);
struct tree_name *tree_name(const struct tree *tree, uint32_t directory, const char *text);
struct tree_name *tree_name_of(const struct tree *tree, uint32_t ino);
struct tree_xattr *tree_xattr(const struct tree *tree, uint32_t ino, const char *name);

struct tree_node *tree_add_node(struct tree *tree, const struct fs_stat *stat);
void tree_add_name(struct tree *tree, uint32_t directory, const char *text, uint32_t ino);
void tree_add_xattr(struct tree *tree, uint32_t ino, const char *name, const uint8_t *value,
		    uint32_t size);

void tree_remove_node(struct tree *tree, struct tree_node *node); /* and its xattrs */
void tree_remove_name(struct tree *tree, struct tree_name *name);
void tree_remove_xattr(struct tree *tree, struct tree_xattr *xattr);

/* Grows with a hole. */
void tree_resize(struct tree_node *node, uint32_t size);

bool tree_is(const struct tree_node *node, uint32_t type);

/*
 * Reads all that can be reached from the root. What gives -EIO is marked lost; any other
 * error aborts, as does a volume that disagrees with itself.
 */
struct tree *tree_capture(struct fs *fs);

/* The same without reading any file's data, which comparisons then leave out. */
struct tree *tree_capture_outline(struct fs *fs);

/* A copy of `expected`, in which whatever is lost in `seen` is marked as lost too. */
struct tree *tree_with_losses(const struct tree *expected, const struct tree *seen);

/*
 * These give NULL if `seen` is what `expected` says, else the first difference in words
 * that last until the next call. Inodes that have no name are left out.
 */
const char *tree_difference(const struct tree *expected, const struct tree *seen);
const char *tree_inode_difference(const struct tree *expected, const struct tree *seen,
				  uint32_t ino);

/* Aborts unless the volume holds exactly `expected`. */
void tree_require(const struct tree *expected, struct fs *fs);

#endif
