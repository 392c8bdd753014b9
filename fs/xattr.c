/*
 * Extended attributes. An inode's are one list, replaced whole at each change:
 * for each, the size of its name (1 byte) and value (2), then the name and value.
 */
#include <string.h>

#include "fs/state.h"

#define ITEM_HEAD_SIZE 3U

struct item {
	const uint8_t *name, *value;
	uint32_t name_size, value_size;
};

static bool next_item(struct reader *reader, struct item *item)
{
	if (reader->at == reader->end)
		return false;
	item->name_size = bytes_get(reader, 1);
	item->value_size = bytes_get(reader, 2);
	item->name = bytes_skip(reader, item->name_size);
	item->value = bytes_skip(reader, item->value_size);
	reader->failed |= !item->name_size;
	return !reader->failed;
}

/* Reads a node's list, and checks it. -EBADMSG if it is lost or malformed. */
int xattr_load(struct fs *fs, struct node *node, uint8_t *list)
{
	struct reader reader = {list, list + node->xattr_size, false};
	int error = content_read(fs, node, XATTR_OFFSET, list, node->xattr_size);
	struct item item;

	while (!error && next_item(&reader, &item))
		reader.failed = memchr(item.name, 0, item.name_size) != NULL;
	return reader.failed ? -EBADMSG : error;
}

static int open_list(struct fs *fs, uint32_t ino, struct reader *reader)
{
	struct node *node = node_inode(fs->index, ino);
	int error = node ? xattr_load(fs, node, fs->buffer) : -ENOENT;

	if (!error)
		*reader = (struct reader){fs->buffer, fs->buffer + node->xattr_size, false};
	return error == -EBADMSG ? -EIO : error;
}

/* Leaves the reader after the item, or at the end with -ENODATA. */
static int find_item(struct reader *reader, const char *name, struct item *item)
{
	size_t size = strlen(name);

	if (size == 0 || size > FS_NAME_MAX)
		return -ERANGE;
	while (next_item(reader, item))
		if (item->name_size == size && memcmp(item->name, name, size) == 0)
			return 0;
	return -ENODATA;
}

int fs_get_xattr(struct fs *fs, uint32_t ino, const char *name, void *value, size_t size)
{
	struct reader reader;
	struct item item;
	int error = open_list(fs, ino, &reader);

	if (!error)
		error = find_item(&reader, name, &item);
	if (error)
		return error;
	if (size && size < item.value_size)
		return -ERANGE;
	if (size)
		memcpy(value, item.value, item.value_size);
	return (int)item.value_size;
}

int fs_list_xattrs(struct fs *fs, uint32_t ino, char *names, size_t size)
{
	struct reader reader;
	struct item item;
	uint32_t total = 0;
	int error = open_list(fs, ino, &reader);

	for (; !error && next_item(&reader, &item); total += item.name_size + 1) {
		if (!size)
			continue;
		if (total + item.name_size >= size)
			return -ERANGE;
		memcpy(names + total, item.name, item.name_size);
		names[total + item.name_size] = '\0';
	}
	return error ? error : (int)total;
}

/* Opens a change, and leaves the list without `name` in fs->buffer. Returns its size. */
static int begin_without(struct fs *fs, uint32_t ino, const char *name, unsigned flags)
{
	struct reader reader;
	struct item item;
	uint32_t start, rest;
	int error = pending_begin_change(fs, FS_XATTR_SPACE);

	if (!error)
		error = open_list(fs, ino, &reader);
	if (error)
		return error;
	error = find_item(&reader, name, &item);
	if (error == -ENODATA && !(flags & FS_XATTR_REPLACE))
		return (int)(reader.end - fs->buffer);
	if (error || (flags & FS_XATTR_CREATE))
		return error ? error : -EEXIST;
	start = (uint32_t)(item.name - fs->buffer) - ITEM_HEAD_SIZE;
	rest = (uint32_t)(reader.end - reader.at);
	memmove(fs->buffer + start, reader.at, rest);
	return (int)(start + rest);
}

/* Adds to the list of `size` bytes in fs->buffer. Returns its new size. */
int xattr_append(struct fs *fs, uint32_t size, const struct fs_xattr *xattr)
{
	uint32_t name_size = (uint32_t)strlen(xattr->name), value_size = (uint32_t)xattr->size;
	uint32_t total = size + ITEM_HEAD_SIZE + name_size + value_size;
	uint8_t *at;

	if (xattr->size > FS_XATTR_SPACE)
		return -E2BIG;
	if (total > FS_XATTR_SPACE)
		return -ENOSPC;
	at = bytes_put(bytes_put(fs->buffer + size, name_size, 1), value_size, 2);
	memcpy(at, xattr->name, name_size); /* NOLINT(bugprone-not-null-terminated-result) */
	if (value_size)
		memcpy(at + name_size, xattr->value, value_size);
	return (int)total;
}

int fs_change_xattr(struct fs *fs, uint32_t ino, const struct fs_xattr *xattr, unsigned flags,
		    uint32_t mode)
{
	int size = begin_without(fs, ino, xattr->name, flags);
	struct record record;
	struct attributes *attributes = &record.attributes;

	if (size >= 0 && !(flags & FS_XATTR_REMOVE))
		size = xattr_append(fs, (uint32_t)size, xattr);
	if (size < 0)
		return size;
	change_describe(fs, node_find(fs->index, ino), &record);
	/* A shorter list replaces the old extent, and so needs neither space nor memory. */
	if (size < attributes->xattr_size)
		fs->change.kind = CHANGE_PROMISED;
	if (mode)
		attributes->mode = (uint16_t)((attributes->mode & FS_TYPE_MASK) | (mode & 07777));
	attributes->xattr_size = (uint16_t)size;
	attributes->ctime = fs->change.now;
	change_add(fs, &record);
	if (size)
		change_add_range(fs, RECORD_PLAIN, ino, XATTR_OFFSET, (uint32_t)size);
	return change_end(fs, fs->buffer, (uint32_t)size);
}
