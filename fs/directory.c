/* Names: finding, making, removing and moving them. Each call is one frame, and so is atomic. */
#include <string.h>

#include "fs/state.h"

#define SET_GROUP_ID 02000U

/* A name in a directory, and the entry that has it, if any. */
struct place {
	struct node *directory;
	const uint8_t *name;
	uint32_t name_size;
	struct node *entry;
};

static int find_directory(struct fs *fs, uint32_t ino, struct node **directory)
{
	*directory = node_inode(fs->index, ino);
	if (!*directory)
		return -ENOENT;
	return node_type(*directory) == FS_TYPE_DIRECTORY ? 0 : -ENOTDIR;
}

static int find_place(struct fs *fs, uint32_t directory, const char *name, struct place *place)
{
	size_t size = strlen(name);
	int error = find_directory(fs, directory, &place->directory);

	place->name = (const uint8_t *)name;
	place->name_size = (uint32_t)size;
	if (!error && place->directory->unlinked)
		error = -ENOENT;
	if (!error)
		error = record_check_name(place->name, size);
	if (!error)
		error = name_find(fs->index, directory, place->name, size, &place->entry);
	return error;
}

static int find_entry(struct fs *fs, uint32_t directory, const char *name, struct place *place)
{
	int error = find_place(fs, directory, name, place);

	return error || place->entry ? error : -ENOENT;
}

static bool is_directory(const struct node *entry)
{
	return node_type(entry) == FS_TYPE_DIRECTORY;
}

static bool is_dot_or_dot_dot(const char *name)
{
	return name[0] == '.' && (!name[1] || (name[1] == '.' && !name[2]));
}

int fs_lookup(struct fs *fs, uint32_t directory, const char *name, uint32_t *ino)
{
	struct place place;
	int error;

	if (is_dot_or_dot_dot(name)) {
		error = find_directory(fs, directory, &place.directory);
		if (error)
			return error;
		*ino = name[1] && place.directory->listed ? place.directory->parent : directory;
		return 0;
	}
	error = find_entry(fs, directory, name, &place);
	if (!error)
		*ino = node_resolve(fs->index, place.entry)->id;
	return error;
}

int fs_list(struct fs *fs, uint32_t directory, uint32_t position, struct fs_entry *entry)
{
	struct record record;
	struct node *node;
	int error = find_directory(fs, directory, &node);

	if (error)
		return error;
	node = name_child_from(fs->index, directory, position);
	if (!node)
		return 0;
	error = detail_describe(fs->index, node, &record);
	if (error)
		return error;
	if (record.name_size)
		memcpy(entry->name, record.name, record.name_size);
	entry->name[record.name_size] = '\0';
	entry->next = node->id + 1;
	if (node->is_link) {
		node = node_find(fs->index, node->target);
		error = detail_describe(fs->index, node, &record);
	}
	entry->ino = node->id;
	entry->mode = record.attributes.mode;
	entry->modified = inode_modified(fs, node, &record);
	return error ? error : 1;
}

static void put_at(struct record *record, const struct place *place)
{
	record->parent = place ? place->directory->id : 0;
	record->name = place ? place->name : NULL;
	record->name_size = place ? place->name_size : 0;
}

/* Says that `entry` is at `place`, or has no name if that is NULL, and that its inode changed. */
static void add_entry(struct fs *fs, const struct node *entry, const struct place *place)
{
	struct record *record = fs->draft;

	change_describe(fs, entry, record);
	put_at(record, place);
	if (entry->is_link) {
		if (place)
			change_add(fs, record);
		change_describe(fs, node_find(fs->index, entry->target), record);
	}
	record->attributes.ctime = fs->change.now;
	change_add(fs, record);
}

static void add_touch(struct fs *fs, const struct place *place)
{
	change_add_range(fs, RECORD_TOUCH, place->directory->id, 0, 0);
}

/* Says that `id` is dead, and `other` too if it is in the same group. */
NOT_INLINED static void add_deletion(struct fs *fs, uint32_t id, uint32_t other)
{
	node_describe_group(fs->index, id / IDS_PER_GROUP, id, other, fs->draft);
	change_add(fs, fs->draft);
}

static void add_removal(struct fs *fs, struct node *entry)
{
	const struct node *inode = node_resolve(fs->index, entry);
	bool last = inode->links == 1 || is_directory(inode);

	if (last || entry->is_link) {
		fs->change.growth -= entry->charge;
		add_deletion(fs, entry->id, last ? inode->id : entry->id);
	}
	if (!last)
		add_entry(fs, entry, NULL);
	else if (entry->id / IDS_PER_GROUP != inode->id / IDS_PER_GROUP)
		add_deletion(fs, inode->id, inode->id);
}

/* Opens a change that puts a new id at a place that must be vacant. Returns the id. */
static int begin_entry(struct fs *fs, const struct place *place, uint32_t payload_size)
{
	int error = place->entry ? -EEXIST : pending_begin_change(fs, payload_size);
	uint32_t id;

	if (error)
		return error;
	id = node_free_id(fs->index);
	if (!id)
		return -ENOSPC;
	add_touch(fs, place);
	return (int)id;
}

static int check_new(const struct fs_new *what, size_t *target_size)
{
	/* Firmware makes only files and directories, and chooses their modes itself. */
	*target_size = 0;
	if (!FS_HOST)
		return 0;
	if (!record_mode_is_valid(what->mode))
		return -EINVAL;
	if ((what->mode & FS_TYPE_MASK) != FS_TYPE_SYMLINK)
		return 0;
	if (!what->target || !what->target[0])
		return -ENOENT;
	*target_size = strlen(what->target);
	return *target_size > FS_TARGET_MAX ? -ENAMETOOLONG : 0;
}

/* Makes fs->draft the record of a new, empty inode. */
static void draft_inode(struct fs *fs, uint32_t id, const struct place *place,
			const struct fs_new *what)
{
	struct attributes *attributes = &fs->draft->attributes;
	uint32_t type = what->mode & FS_TYPE_MASK, mode = what->mode;
	bool hands_down_group;

	change_describe(fs, place->directory, fs->draft);
	hands_down_group = attributes->mode & SET_GROUP_ID;
	if (hands_down_group && type == FS_TYPE_DIRECTORY)
		mode |= SET_GROUP_ID;
	change_draft_inode(fs, id, mode, what->inherits_owner ? attributes->uid : what->uid,
			   what->inherits_owner || hands_down_group ? attributes->gid : what->gid);
	put_at(fs->draft, place);
	if (FS_HOST && (type == FS_TYPE_CHARACTER || type == FS_TYPE_BLOCK))
		attributes->device = what->device;
}

int fs_create_with(struct fs *fs, uint32_t directory, const char *name, const struct fs_new *what,
		   const struct fs_xattr *xattrs, uint32_t count, uint32_t *ino)
{
	struct attributes *attributes = &fs->draft->attributes;
	struct place place;
	size_t size;
	int id, error = check_new(what, &size);

	if (!error)
		error = find_place(fs, directory, name, &place);
	id = error ? error : begin_entry(fs, &place, count ? FS_XATTR_SPACE : (uint32_t)size);
	if (id < 0)
		return id;

	draft_inode(fs, (uint32_t)id, &place, what);
	attributes->size = (uint32_t)size;
	for (; FS_HOST && count && !attributes->size; count--) {
		int total = xattr_append(fs, attributes->xattr_size, xattrs++);

		if (total < 0)
			return total;
		size = attributes->xattr_size = (uint16_t)total;
	}
	change_add(fs, fs->draft);
	if (size)
		change_add_range(fs, RECORD_PLAIN, (uint32_t)id,
				 attributes->size ? 0 : XATTR_OFFSET, (uint32_t)size);
	error = change_end(fs, attributes->size ? (const uint8_t *)what->target : fs->buffer,
			   (uint32_t)size);
	if (!error)
		*ino = (uint32_t)id;
	return error;
}

int fs_link(struct fs *fs, uint32_t ino, uint32_t directory, const char *name)
{
	struct record *record = fs->draft;
	const struct node *inode = node_inode(fs->index, ino);
	struct place place;
	int result = find_place(fs, directory, name, &place);

	if (result)
		return result;
	if (!inode || inode->unlinked)
		return -ENOENT;
	if (is_directory(inode))
		return -EPERM;
	if (inode->links >= FS_LINK_MAX)
		return -EMLINK;
	result = begin_entry(fs, &place, 0);
	if (result < 0)
		return result;
	record_init(record, RECORD_LINK, (uint32_t)result);
	record->target = ino;
	put_at(record, &place);
	change_add(fs, record);
	change_describe(fs, inode, record);
	record->attributes.ctime = fs->change.now;
	change_add(fs, record);
	return change_end(fs, NULL, 0);
}

/* Whether `entry` may be removed by a call that is about a directory, or about anything else. */
static int check_removal(struct fs *fs, const struct node *entry, bool directory)
{
	if (is_directory(entry) != directory)
		return directory ? -ENOTDIR : -EISDIR;
	return directory && name_child_from(fs->index, entry->id, 0) ? -ENOTEMPTY : 0;
}

static int remove_entry(struct fs *fs, uint32_t directory, const char *name, bool is_rmdir)
{
	struct place place;
	int error = find_entry(fs, directory, name, &place);

	if (!error)
		error = check_removal(fs, place.entry, is_rmdir);
	if (!error)
		error = pending_begin_change(fs, 0);
	if (error)
		return error;
	fs->change.kind = CHANGE_PROMISED;
	add_removal(fs, place.entry);
	add_touch(fs, &place);
	return change_end(fs, NULL, 0);
}

int fs_unlink(struct fs *fs, uint32_t directory, const char *name)
{
	return remove_entry(fs, directory, name, false);
}

int fs_rmdir(struct fs *fs, uint32_t directory, const char *name)
{
	return remove_entry(fs, directory, name, true);
}

/* Whether `place` lies anywhere under `entry`. */
static bool is_under(struct fs *fs, const struct place *place, const struct node *entry)
{
	const struct node *node = place->directory;

	while (is_directory(entry) && node != entry && node->parent)
		node = node_find(fs->index, node->parent);
	return node == entry;
}

static int check_rename(struct fs *fs, const struct place *from, const struct place *to,
			unsigned flags)
{
	if (flags > FS_RENAME_EXCHANGE)
		return -EINVAL;
	if (flags == FS_RENAME_NOREPLACE && to->entry)
		return -EEXIST;
	if (flags == FS_RENAME_EXCHANGE && !to->entry)
		return -ENOENT;
	if (is_under(fs, to, from->entry))
		return -EINVAL;
	if (to->entry && is_under(fs, from, to->entry))
		return flags == FS_RENAME_EXCHANGE ? -EINVAL : -ENOTEMPTY;
	if (!to->entry || to->entry == from->entry || flags == FS_RENAME_EXCHANGE)
		return 0;
	return check_removal(fs, to->entry, is_directory(from->entry));
}

int fs_rename(struct fs *fs, uint32_t directory, const char *name, uint32_t new_directory,
	      const char *new_name, unsigned flags)
{
	struct place from, to;
	int error = find_entry(fs, directory, name, &from);

	if (!error)
		error = find_place(fs, new_directory, new_name, &to);
	if (!error)
		error = check_rename(fs, &from, &to, flags);
	if (error ||
	    (to.entry && node_resolve(fs->index, to.entry) == node_resolve(fs->index, from.entry)))
		return error;
	error = pending_begin_change(fs, 0);
	if (error)
		return error;

	add_entry(fs, from.entry, &to);
	if (flags == FS_RENAME_EXCHANGE)
		add_entry(fs, to.entry, &from);
	else if (to.entry)
		add_removal(fs, to.entry);
	add_touch(fs, &from);
	if (to.directory != from.directory)
		add_touch(fs, &to);
	return change_end(fs, NULL, 0);
}
