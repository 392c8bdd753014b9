#include "tests/support/tree.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"

static void *duplicate(const void *block, size_t size)
{
	void *copy = require_memory(NULL, size);

	return size ? memcpy(copy, block, size) : copy;
}

struct tree *tree_new(void)
{
	return duplicate(&(struct tree){0}, sizeof(struct tree));
}

struct tree *tree_copy(const struct tree *tree)
{
	struct tree *copy = duplicate(tree, sizeof(*tree));

	copy->nodes = duplicate(tree->nodes, tree->node_count * sizeof(*tree->nodes));
	copy->names = duplicate(tree->names, tree->name_count * sizeof(*tree->names));
	copy->xattrs = duplicate(tree->xattrs, tree->xattr_count * sizeof(*tree->xattrs));
	for (uint32_t i = 0; i < tree->node_count; i++) {
		copy->nodes[i].room = tree->nodes[i].stat.size;
		copy->nodes[i].data = duplicate(tree->nodes[i].data, tree->nodes[i].stat.size);
		copy->nodes[i].kinds = duplicate(tree->nodes[i].kinds, tree->nodes[i].stat.size);
	}
	for (uint32_t i = 0; i < tree->xattr_count; i++)
		copy->xattrs[i].value = duplicate(tree->xattrs[i].value, tree->xattrs[i].size);
	return copy;
}

struct tree *tree_with_losses(const struct tree *expected, const struct tree *seen)
{
	struct tree *tree = tree_copy(expected);

	for (const struct tree_node *lossy = seen->nodes; lossy < seen->nodes + seen->node_count;
	     lossy++) {
		struct tree_node *node = tree_node(tree, lossy->stat.ino);

		if (!node)
			continue;
		for (uint32_t at = 0; at < lossy->stat.size && at < node->stat.size; at++)
			if (lossy->kinds[at] == TREE_LOST)
				node->kinds[at] = TREE_LOST;
		node->xattrs_lost = lossy->xattrs_lost;
		for (uint32_t i = tree->xattr_count; node->xattrs_lost && i-- > 0;)
			if (tree->xattrs[i].ino == node->stat.ino)
				tree_remove_xattr(tree, &tree->xattrs[i]);
	}
	return tree;
}

void tree_free(struct tree *tree)
{
	while (tree->node_count)
		tree_remove_node(tree, &tree->nodes[tree->node_count - 1]);
	free(tree->nodes);
	free(tree->names);
	free(tree->xattrs);
	free(tree);
}

struct tree_node *tree_node(const struct tree *tree, uint32_t ino)
{
	for (uint32_t i = 0; i < tree->node_count; i++)
		if (tree->nodes[i].stat.ino == ino)
			return &tree->nodes[i];
	return NULL;
}

struct tree_name *tree_name(const struct tree *tree, uint32_t directory, const char *text)
{
	for (uint32_t i = 0; i < tree->name_count; i++)
		if (tree->names[i].directory == directory && !strcmp(tree->names[i].text, text))
			return &tree->names[i];
	return NULL;
}

struct tree_name *tree_name_of(const struct tree *tree, uint32_t ino)
{
	for (uint32_t i = 0; i < tree->name_count; i++)
		if (tree->names[i].ino == ino)
			return &tree->names[i];
	return NULL;
}

struct tree_xattr *tree_xattr(const struct tree *tree, uint32_t ino, const char *name)
{
	for (uint32_t i = 0; i < tree->xattr_count; i++)
		if (tree->xattrs[i].ino == ino && !strcmp(tree->xattrs[i].name, name))
			return &tree->xattrs[i];
	return NULL;
}

struct tree_node *tree_add_node(struct tree *tree, const struct fs_stat *stat)
{
	require(!tree_node(tree, stat->ino), "inode %u is already in use", stat->ino);
	tree->nodes = require_memory(tree->nodes, (tree->node_count + 1) * sizeof(*tree->nodes));
	struct tree_node *node = &tree->nodes[tree->node_count++];

	*node = (struct tree_node){.stat = *stat};
	const uint32_t size = tree_is(node, FS_TYPE_DIRECTORY) ? 0 : stat->size;

	node->stat.size = tree->is_outline ? size : 0;
	if (!tree->is_outline)
		tree_resize(node, size);
	return node;
}

void tree_add_name(struct tree *tree, uint32_t directory, const char *text, uint32_t ino)
{
	require(!tree_name(tree, directory, text), "directory %u has %s twice", directory, text);
	tree->names = require_memory(tree->names, (tree->name_count + 1) * sizeof(*tree->names));
	struct tree_name *name = &tree->names[tree->name_count++];

	*name = (struct tree_name){.directory = directory, .ino = ino};
	snprintf(name->text, sizeof(name->text), "%s", text);
}

void tree_add_xattr(struct tree *tree, uint32_t ino, const char *name, const uint8_t *value,
		    uint32_t size)
{
	require(!tree_xattr(tree, ino, name), "inode %u has the xattr %s twice", ino, name);
	tree->xattrs =
		require_memory(tree->xattrs, (tree->xattr_count + 1) * sizeof(*tree->xattrs));
	struct tree_xattr *xattr = &tree->xattrs[tree->xattr_count++];

	*xattr = (struct tree_xattr){.ino = ino, .size = size, .value = duplicate(value, size)};
	snprintf(xattr->name, sizeof(xattr->name), "%s", name);
}

void tree_remove_node(struct tree *tree, struct tree_node *node)
{
	for (uint32_t i = tree->xattr_count; i-- > 0;)
		if (tree->xattrs[i].ino == node->stat.ino)
			tree_remove_xattr(tree, &tree->xattrs[i]);
	free(node->data);
	free(node->kinds);
	*node = tree->nodes[--tree->node_count];
}

void tree_remove_name(struct tree *tree, struct tree_name *name)
{
	*name = tree->names[--tree->name_count];
}

void tree_remove_xattr(struct tree *tree, struct tree_xattr *xattr)
{
	free(xattr->value);
	*xattr = tree->xattrs[--tree->xattr_count];
}

void tree_resize(struct tree_node *node, uint32_t size)
{
	/* Under ASan every realloc() copies, and a log grows by a line at a time. */
	if (size >= node->room) {
		node->room = size + size / 8 + 1;
		node->data = require_memory(node->data, node->room);
		node->kinds = require_memory(node->kinds, node->room);
	}
	if (size > node->stat.size) {
		memset(node->data + node->stat.size, 0, size - node->stat.size);
		memset(node->kinds + node->stat.size, TREE_HOLE, size - node->stat.size);
	}
	node->stat.size = size;
}

bool tree_is(const struct tree_node *node, uint32_t type)
{
	return (node->stat.mode & FS_TYPE_MASK) == type;
}
