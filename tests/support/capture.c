/* Reads a mounted volume into a tree. */
#include <errno.h>
#include <string.h>

#include "tests/support/require.h"
#include "tests/support/tree.h"

static void capture_holes(struct fs *fs, struct tree_node *node)
{
	int64_t end = 0;

	for (;;) {
		int64_t start = fs_seek(fs, node->stat.ino, (uint64_t)end, false);

		if (start == -ENXIO)
			return;
		/* Where a lost page hides what a range is, reading it will fail too. */
		if (start == -EIO) {
			end++;
			continue;
		}
		require(start >= end, "seeking data in inode %u went back", node->stat.ino);
		end = fs_seek(fs, node->stat.ino, (uint64_t)start, true);
		if (end == -EIO)
			end = start + 1;
		require(end > start && end <= node->stat.size,
			"inode %u has data from %lld to %lld", node->stat.ino, (long long)start,
			(long long)end);
		memset(node->kinds + start, TREE_DATA, (size_t)(end - start));
	}
}

static void capture_data(struct fs *fs, struct tree_node *node)
{
	const uint32_t ino = node->stat.ino, size = node->stat.size;

	if (tree_is(node, FS_TYPE_REGULAR))
		capture_holes(fs, node);
	else
		memset(node->kinds, TREE_DATA, size);
	memset(node->data, 0x5a, size);
	/* The reads shrink until they find the very bytes that are lost, and then grow again. */
	for (uint32_t at = 0, piece = size; at < size;) {
		piece = piece < size - at ? piece : size - at;
		int result = fs_read(fs, ino, at, node->data + at, piece);

		if (result == (int)piece) {
			at += piece;
			piece *= 2;
			continue;
		}
		require(result == -EIO, "reading %u bytes at %u of inode %u gave %d", piece, at,
			ino, result);
		if (piece == 1)
			node->kinds[at++] = TREE_LOST;
		else
			piece /= 2;
	}
}

static void capture_xattrs(struct fs *fs, struct tree *tree, struct tree_node *node)
{
	const uint32_t ino = node->stat.ino;
	char names[FS_XATTR_SPACE];
	uint8_t value[FS_XATTR_SPACE];
	int size = fs_list_xattrs(fs, ino, names, sizeof(names));

	node->xattrs_lost = size == -EIO;
	require(size >= 0 || size == -EIO, "listing the xattrs of inode %u gave %d", ino, size);
	for (int at = 0; at < size; at += (int)strlen(names + at) + 1) {
		int length = require_ok(fs_get_xattr(fs, ino, names + at, value, sizeof(value)));

		tree_add_xattr(tree, ino, names + at, value, (uint32_t)length);
	}
}

static void capture_inode(struct fs *fs, struct tree *tree, uint32_t ino)
{
	struct fs_stat stat;

	require_ok(fs_stat(fs, ino, &stat));
	require(stat.ino == ino, "inode %u calls itself %u", ino, stat.ino);
	struct tree_node *node = tree_add_node(tree, &stat);

	if (node->stat.size && !tree->is_outline)
		capture_data(fs, node);
	capture_xattrs(fs, tree, node);
}

static void require_lookup(struct fs *fs, uint32_t directory, const char *name, uint32_t expected)
{
	uint32_t ino;

	require_ok(fs_lookup(fs, directory, name, &ino));
	require(ino == expected, "%s in %u is inode %u, not %u", name, directory, ino, expected);
}

static void capture_directory(struct fs *fs, struct tree *tree, uint32_t directory)
{
	struct fs_entry entry = {0};

	while (require_ok(fs_list(fs, directory, entry.next, &entry))) {
		tree_add_name(tree, directory, entry.name, entry.ino);
		require_lookup(fs, directory, entry.name, entry.ino);
		if (!tree_node(tree, entry.ino))
			capture_inode(fs, tree, entry.ino);
		require(tree_is(tree_node(tree, entry.ino), entry.mode & FS_TYPE_MASK),
			"inode %u is listed with mode %o", entry.ino, entry.mode);
		if ((entry.mode & FS_TYPE_MASK) == FS_TYPE_DIRECTORY)
			require_lookup(fs, entry.ino, "..", directory);
	}
}

static struct tree *capture(struct fs *fs, bool outline)
{
	struct tree *tree = tree_new();

	tree->is_outline = outline;
	/* The table of nodes is also the queue of directories to visit. */
	capture_inode(fs, tree, FS_ROOT);
	for (uint32_t i = 0; i < tree->node_count; i++)
		if (tree_is(&tree->nodes[i], FS_TYPE_DIRECTORY))
			capture_directory(fs, tree, tree->nodes[i].stat.ino);
	return tree;
}

struct tree *tree_capture(struct fs *fs)
{
	return capture(fs, false);
}

struct tree *tree_capture_outline(struct fs *fs)
{
	return capture(fs, true);
}
