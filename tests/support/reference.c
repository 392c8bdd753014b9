/* The reference filesystem: POSIX's rules, applied to a tree in the plainest way. */
#include <errno.h>
#include <string.h>

#include "tests/support/operation.h"
#include "tests/support/require.h"

#define SET_GROUP_ID 02000U
#define XATTR_OVERHEAD 3U

/* Where several errors apply, any may be given, so the rules yield sets of them. */
typedef uint64_t errors;

static errors error_if(bool condition, int number)
{
	return condition ? (errors)1 << number : 0;
}

static bool is_directory(const struct tree *tree, uint32_t ino)
{
	return tree_is(tree_node(tree, ino), FS_TYPE_DIRECTORY);
}

static bool has_entries(const struct tree *tree, uint32_t directory)
{
	for (uint32_t i = 0; i < tree->name_count; i++)
		if (tree->names[i].directory == directory)
			return true;
	return false;
}

static bool is_within(const struct tree *tree, uint32_t directory, uint32_t ancestor)
{
	while (directory != ancestor && directory != FS_ROOT)
		directory = tree_name_of(tree, directory)->directory;
	return directory == ancestor;
}

static errors removal_errors(const struct tree *tree, uint32_t ino, bool as_directory)
{
	if (!is_directory(tree, ino))
		return error_if(as_directory, ENOTDIR);
	return error_if(!as_directory, EISDIR) | error_if(has_entries(tree, ino), ENOTEMPTY);
}

static errors rename_errors(const struct tree *tree, const struct operation *op)
{
	const struct tree_name *from = tree_name(tree, op->directory, op->name);
	const struct tree_name *to = tree_name(tree, op->new_directory, op->new_name);
	errors set = error_if(to && op->flags == FS_RENAME_NOREPLACE, EEXIST) |
		     error_if(!from || (!to && op->flags == FS_RENAME_EXCHANGE), ENOENT);

	if (!from || (to && to->ino == from->ino))
		return set;
	set |= error_if(is_within(tree, op->new_directory, from->ino), EINVAL);
	if (to && op->flags == FS_RENAME_EXCHANGE)
		return set | error_if(is_within(tree, op->directory, to->ino), EINVAL);
	return to ? set | removal_errors(tree, to->ino, is_directory(tree, from->ino)) : set;
}

static errors set_xattr_errors(const struct tree *tree, const struct operation *op)
{
	const struct tree_xattr *old = tree_xattr(tree, op->ino, op->name);
	size_t space = strlen(op->name) + op->size + XATTR_OVERHEAD;

	for (uint32_t i = 0; i < tree->xattr_count; i++)
		if (tree->xattrs[i].ino == op->ino && &tree->xattrs[i] != old)
			space += strlen(tree->xattrs[i].name) + tree->xattrs[i].size +
				 XATTR_OVERHEAD;
	return error_if(old && op->flags == FS_XATTR_CREATE, EEXIST) |
	       error_if(!old && op->flags == FS_XATTR_REPLACE, ENODATA) |
	       error_if(space > FS_XATTR_SPACE, ENOSPC) | error_if(space > FS_XATTR_SPACE, E2BIG);
}

static errors errors_of(const struct tree *tree, const struct operation *op)
{
	const struct tree_name *name = tree_name(tree, op->directory, op->name);

	switch (op->kind) {
	case OP_CREATE:
		return error_if(name, EEXIST);
	case OP_LINK:
		return error_if(name, EEXIST) | error_if(is_directory(tree, op->ino), EPERM);
	case OP_UNLINK:
	case OP_RMDIR:
		return name ? removal_errors(tree, name->ino, op->kind == OP_RMDIR)
			    : error_if(true, ENOENT);
	case OP_RENAME:
		return rename_errors(tree, op);
	case OP_SET_XATTR:
		return set_xattr_errors(tree, op);
	case OP_REMOVE_XATTR:
		return error_if(!tree_xattr(tree, op->ino, op->name), ENODATA);
	default:
		return 0;
	}
}

bool reference_allows(const struct tree *tree, const struct operation *op)
{
	return !errors_of(tree, op);
}

static bool needs_space(const struct tree *tree, const struct operation *op)
{
	switch (op->kind) {
	case OP_CREATE:
	case OP_LINK:
	case OP_RENAME:
	case OP_WRITE:
	case OP_PUNCH:
	case OP_SET:
	case OP_SET_XATTR:
		return true;
	case OP_TRUNCATE:
		return op->flags != FS_SET_SIZE ||
		       op->values.size > tree_node(tree, op->ino)->stat.size;
	default:
		return false;
	}
}

static bool read_is_right(const struct tree_node *file, const struct operation *op, uint32_t size)
{
	uint32_t left = op->offset < file->stat.size ? file->stat.size - op->offset : 0;

	return size == (left < op->size ? left : op->size) &&
	       (!size || !memcmp(op->data, file->data + op->offset, size));
}

void reference_judge(const struct tree *tree, const struct operation *op, int result)
{
	errors set = errors_of(tree, op);
	bool right;

	if (result < 0)
		right = (result == -ENOSPC && needs_space(tree, op)) ||
			(result > -64 && (set & error_if(true, -result)));
	else if (op->kind == OP_READ)
		right = read_is_right(tree_node(tree, op->ino), op, (uint32_t)result);
	else if (op->kind == OP_WRITE)
		right = result > 0 && (uint32_t)result <= op->size;
	else
		right = !set && result <= (op->kind == OP_IDLE);
	require(right, "%s: wrong result %d (%s)", operation_describe(op), result,
		strerror(result < 0 ? -result : 0));
}

static struct tree_node *change(struct tree *tree, uint32_t ino, struct fs_time now)
{
	struct tree_node *node = tree_node(tree, ino);

	node->stat.ctime = now;
	return node;
}

static struct tree_node *modify(struct tree *tree, uint32_t ino, struct fs_time now)
{
	struct tree_node *node = change(tree, ino, now);

	node->stat.mtime = now;
	return node;
}

/* A directory is linked from its name, its own "." and each child's "..". */
static void attach(struct tree *tree, uint32_t directory, const char *text, uint32_t ino,
		   struct fs_time now)
{
	uint32_t dots = is_directory(tree, ino);

	tree_add_name(tree, directory, text, ino);
	modify(tree, directory, now)->stat.links += dots;
	change(tree, ino, now)->stat.links += 1 + dots;
}

static uint32_t detach(struct tree *tree, uint32_t directory, const char *text, struct fs_time now)
{
	struct tree_name *name = tree_name(tree, directory, text);
	uint32_t ino = name->ino, dots = is_directory(tree, ino);

	tree_remove_name(tree, name);
	modify(tree, directory, now)->stat.links -= dots;
	change(tree, ino, now)->stat.links -= 1 + dots;
	return ino;
}

static void store(struct tree_node *node, uint32_t offset, const uint8_t *data, uint32_t size)
{
	if (offset + size > node->stat.size)
		tree_resize(node, offset + size);
	memcpy(node->data + offset, data, size);
	memset(node->kinds + offset, TREE_DATA, size);
}

static void apply_create(struct tree *tree, const struct operation *op)
{
	const struct fs_stat parent = tree_node(tree, op->directory)->stat;
	struct tree_node *node = tree_add_node(tree, &op->values);

	node->stat.ino = op->ino;
	node->stat.atime = node->stat.mtime = op->now;
	if (parent.mode & SET_GROUP_ID) {
		node->stat.gid = parent.gid;
		if (tree_is(node, FS_TYPE_DIRECTORY))
			node->stat.mode |= SET_GROUP_ID;
	}
	store(node, 0, op->data, op->size);
	require(tree_node(tree, op->ino) == node, "inode %u was handed out twice", op->ino);
	attach(tree, op->directory, op->name, op->ino, op->now);
}

static void apply_rename(struct tree *tree, const struct operation *op)
{
	const struct tree_name *to = tree_name(tree, op->new_directory, op->new_name);
	uint32_t other = to ? to->ino : 0;

	if (other == tree_name(tree, op->directory, op->name)->ino)
		return;
	if (other)
		detach(tree, op->new_directory, op->new_name, op->now);
	attach(tree, op->new_directory, op->new_name,
	       detach(tree, op->directory, op->name, op->now), op->now);
	if (op->flags == FS_RENAME_EXCHANGE)
		attach(tree, op->directory, op->name, other, op->now);
}

static void apply_punch(struct tree *tree, const struct operation *op)
{
	struct tree_node *node = modify(tree, op->ino, op->now);
	uint32_t left = node->stat.size - op->offset, size = left < op->size ? left : op->size;

	memset(node->data + op->offset, 0, size);
	memset(node->kinds + op->offset, TREE_HOLE, size);
}

static void apply_set(struct tree *tree, const struct operation *op)
{
	struct tree_node *node = change(tree, op->ino, op->now);

	if (op->flags & FS_SET_MODE)
		node->stat.mode = (node->stat.mode & FS_TYPE_MASK) | op->values.mode;
	if (op->flags & FS_SET_UID)
		node->stat.uid = op->values.uid;
	if (op->flags & FS_SET_GID)
		node->stat.gid = op->values.gid;
	if (op->flags & FS_SET_SIZE)
		tree_resize(modify(tree, op->ino, op->now), op->values.size);
	if (op->flags & FS_SET_ATIME)
		node->stat.atime = op->values.atime;
	if (op->flags & FS_SET_MTIME)
		node->stat.mtime = op->values.mtime;
}

static void apply_xattr(struct tree *tree, const struct operation *op)
{
	struct tree_xattr *old = tree_xattr(tree, op->ino, op->name);

	if (old)
		tree_remove_xattr(tree, old);
	if (op->kind == OP_SET_XATTR)
		tree_add_xattr(tree, op->ino, op->name, op->data, op->size);
	change(tree, op->ino, op->now);
}

static void collect_orphans(struct tree *tree, bool drop_holds)
{
	for (uint32_t i = tree->node_count; i-- > 0;) {
		if (drop_holds)
			tree->nodes[i].holds = 0;
		if (!tree->nodes[i].stat.links && !tree->nodes[i].holds)
			tree_remove_node(tree, &tree->nodes[i]);
	}
}

void reference_apply(struct tree *tree, const struct operation *op, int result)
{
	switch (op->kind) {
	case OP_CREATE:
		apply_create(tree, op);
		break;
	case OP_LINK:
		attach(tree, op->directory, op->name, op->ino, op->now);
		break;
	case OP_UNLINK:
	case OP_RMDIR:
		detach(tree, op->directory, op->name, op->now);
		break;
	case OP_RENAME:
		apply_rename(tree, op);
		break;
	case OP_WRITE:
		store(modify(tree, op->ino, op->now), op->offset, op->data, (uint32_t)result);
		break;
	case OP_PUNCH:
		apply_punch(tree, op);
		break;
	case OP_TRUNCATE:
	case OP_SET:
		apply_set(tree, op);
		break;
	case OP_SET_XATTR:
	case OP_REMOVE_XATTR:
		apply_xattr(tree, op);
		break;
	case OP_HOLD:
		tree_node(tree, op->ino)->holds++;
		break;
	case OP_DROP:
		tree_node(tree, op->ino)->holds--;
		break;
	default:
		break;
	}
	collect_orphans(tree, op->kind == OP_REMOUNT);
}
