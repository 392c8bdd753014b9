/*
 * An intrusive splay tree: two pointers an item, no recursion, and quickest at
 * what a filesystem mostly does, which is to go back to the same place or the next.
 */
#ifndef DFFS_FS_INDEX_TREE_H
#define DFFS_FS_INDEX_TREE_H

#include <stddef.h>

struct tree {
	struct tree *child[2];
};

/* Negative if `key` sorts before `item`, positive if after, and 0 if it is that item's. */
typedef int tree_compare(const void *key, const struct tree *item);

/* The first item that `key` does not sort after, or NULL. */
struct tree *tree_seek(struct tree **root, const void *key, tree_compare *compare);

/* `key` must be the item's, and no other's. */
void tree_insert(struct tree **root, const void *key, tree_compare *compare, struct tree *item);

/* `key` must be an item's, which it returns. */
struct tree *tree_remove(struct tree **root, const void *key, tree_compare *compare);

#endif
