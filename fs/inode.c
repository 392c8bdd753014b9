/* An inode's attributes, its life beyond its last name, and its path. */
#include <string.h>

#include "fs/state.h"

int fs_glance(struct fs *fs, uint32_t ino, uint32_t *size)
{
	const struct node *node = node_inode(fs->index, ino);
	const struct pending *pending = &fs->pending;

	if (!node)
		return -ENOENT;
	*size = greatest(node->size, pending->node == node ? pending->offset + pending->length : 0);
	return (int)node_type(node);
}

/* `record` describes the node. */
int64_t inode_modified(const struct fs *fs, const struct node *node, const struct record *record)
{
	return fs->pending.node == node ? fs->pending.time.seconds
					: record->attributes.mtime.seconds;
}

int fs_get_modified(struct fs *fs, uint32_t ino, int64_t *seconds)
{
	const struct node *node = node_inode(fs->index, ino);
	struct record record;
	int error = node ? detail_describe(fs->index, node, &record) : -ENOENT;

	if (!error)
		*seconds = inode_modified(fs, node, &record);
	return error;
}

int fs_stat(struct fs *fs, uint32_t ino, struct fs_stat *stat)
{
	const struct node *node = node_inode(fs->index, ino);
	const struct pending *pending = &fs->pending;
	struct record record;
	const struct attributes *attributes = &record.attributes;
	int error = node ? detail_describe(fs->index, node, &record) : -ENOENT;

	if (error)
		return error;
	stat->ino = ino;
	stat->mode = attributes->mode;
	stat->links = node->links;
	stat->uid = attributes->uid;
	stat->gid = attributes->gid;
	stat->device = attributes->device;
	stat->stored = index_is_for_board(fs->index) ? node->size : node->detail->stored;
	stat->atime = attributes->atime;
	stat->mtime = attributes->mtime;
	stat->ctime = attributes->ctime;
	stat->has_xattrs = node->xattr_size != 0;
	fs_glance(fs, ino, &stat->size);
	if (node_type(node) == FS_TYPE_DIRECTORY)
		stat->links += ino == FS_ROOT ? 2 : 1;
	if (node->unlinked)
		stat->links = 0;
	if (pending->node == node) {
		stat->stored += pending->growth;
		stat->mtime = stat->ctime = pending->time;
	}
	return 0;
}

static int check_values(const struct node *node, const struct fs_stat *values, unsigned fields)
{
	if (((fields & FS_SET_ATIME) && values->atime.nanoseconds >= NANOSECONDS) ||
	    ((fields & FS_SET_MTIME) && values->mtime.nanoseconds >= NANOSECONDS))
		return -EINVAL;
	if (!(fields & FS_SET_SIZE))
		return 0;
	/* Firmware opens nothing else. */
	if (FS_HOST && node_type(node) != FS_TYPE_REGULAR)
		return node_type(node) == FS_TYPE_DIRECTORY ? -EISDIR : -EINVAL;
	return values->size > FS_SIZE_MAX ? -EFBIG : 0;
}

int fs_set(struct fs *fs, uint32_t ino, const struct fs_stat *values, unsigned fields)
{
	struct node *node = node_inode(fs->index, ino);
	struct attributes *attributes = &fs->draft->attributes;
	int error = node ? check_values(node, values, fields) : -ENOENT;
	uint32_t size;

	if (!error)
		error = pending_begin_change(fs, 0);
	if (error)
		return error;
	change_describe(fs, node, fs->draft);
	size = attributes->size;
	if (fields & FS_SET_MODE)
		attributes->mode = (uint16_t)(node_type(node) | (values->mode & 07777));
	if (fields & FS_SET_UID)
		attributes->uid = values->uid;
	if (fields & FS_SET_GID)
		attributes->gid = values->gid;
	if (fields & FS_SET_SIZE) {
		attributes->size = values->size;
		record_touch(attributes, &fs->change.now);
		if (values->size <= size)
			fs->change.kind = CHANGE_PROMISED;
	} else {
		attributes->ctime = fs->change.now;
	}
	if (fields & FS_SET_ATIME)
		attributes->atime = values->atime;
	if (fields & FS_SET_MTIME)
		attributes->mtime = values->mtime;

	change_add(fs, fs->draft);
	if (attributes->size > size)
		change_add_range(fs, RECORD_HOLE, ino, size, attributes->size - size);
	return change_end(fs, NULL, 0);
}

int fs_set_modified(struct fs *fs, uint32_t ino, int64_t seconds)
{
	const struct node *node = node_inode(fs->index, ino);
	int error = node ? pending_begin_change(fs, 0) : -ENOENT;

	if (error)
		return error;
	change_describe(fs, node, fs->draft);
	fs->draft->attributes.ctime = fs->change.now;
	fs->draft->attributes.mtime = (struct fs_time){.seconds = seconds};
	change_add(fs, fs->draft);
	return change_end(fs, NULL, 0);
}

void fs_hold(struct fs *fs, uint32_t ino)
{
	struct node *node = node_inode(fs->index, ino);

	if (node && node->holds < HOLDS_MAX)
		node->holds++;
}

void fs_drop(struct fs *fs, uint32_t ino, uint32_t count)
{
	struct node *node = node_inode(fs->index, ino);
	int error;

	if (!node)
		return;
	node->holds = excess_of(node->holds, count) & HOLDS_MAX;
	if (!WEAR_WRITES || node->holds || !node->unlinked)
		return;
	if (fs->pending.node == node)
		fs->pending.node = NULL;
	error = apply_destroy(fs->index, node);
	if (!fs->failure)
		fs->failure = error;
}

/* A directory entry for the inode: its own, or else any of its links. */
static struct node *entry_for(struct fs *fs, uint32_t ino)
{
	struct node *node = node_find(fs->index, ino);

	if (!node || node->listed || ino == FS_ROOT)
		return node;
	for (node = node_from(fs->index, 0); node; node = node_from(fs->index, node->id + 1))
		if (node->is_link && node->target == ino && node->listed)
			break;
	return node;
}

int fs_path(struct fs *fs, uint32_t ino, char *path, size_t size)
{
	const struct node *node = entry_for(fs, ino);
	size_t at = size;

	if (!node)
		return -ENOENT;
	if (size < 2)
		return -ENAMETOOLONG;
	path[--at] = '\0';
	if (ino == FS_ROOT)
		path[--at] = '/';
	for (; node->parent; node = node_find(fs->index, node->parent)) {
		struct record record;
		int error = detail_describe(fs->index, node, &record);

		if (error || at <= record.name_size)
			return error ? error : -ENAMETOOLONG;
		at -= record.name_size;
		if (record.name_size)
			memcpy(path + at, record.name, record.name_size);
		path[--at] = '/';
	}
	memmove(path, path + at, size - at);
	return (int)(size - at - 1);
}
