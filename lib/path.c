/* Calls that take a path. The core knows only inodes and single names. */
#include <errno.h>
#include <string.h>

#include "lib/state.h"

#define DIRECTORY_MODE (FS_TYPE_DIRECTORY | 0755U)

uint32_t path_examine(struct dffs *volume, uint32_t ino, uint32_t *size)
{
	int type = fs_glance(volume->fs, ino, size);

	if (type == FS_TYPE_REGULAR)
		return DFFS_FILE;
	return type == FS_TYPE_DIRECTORY ? DFFS_DIRECTORY : DFFS_OTHER;
}

static bool leads_to_directory(struct dffs *volume, uint32_t ino)
{
	uint32_t size;

	return path_examine(volume, ino, &size) == DFFS_DIRECTORY;
}

int path_walk(struct dffs *volume, const char *path, char *name, struct path_end *place)
{
	if (!*path)
		return -ENOENT;

	*place = (struct path_end){.directory = FS_ROOT, .ino = FS_ROOT};
	name[0] = '.';
	name[1] = '\0';
	while (*path) {
		size_t length = 0;

		while (path[length] && path[length] != '/')
			length++;
		if (!length) {
			path++;
			continue;
		}
		if (!place->ino)
			return -ENOENT;
		if (length > FS_NAME_MAX)
			return -ENAMETOOLONG;
		memcpy(name, path, length);
		name[length] = '\0';
		path += length;

		place->directory = place->ino;
		place->directory_only = *path == '/';

		int error = fs_lookup(volume->fs, place->directory, name, &place->ino);

		if (error == -ENOENT)
			place->ino = 0;
		else if (error)
			return error;
		else if (place->directory_only && !leads_to_directory(volume, place->ino))
			return -ENOTDIR;
	}
	return 0;
}

/* Whoever made the volume on a host can then read and delete what the board wrote. */
int path_create(struct dffs *volume, struct path_end *place, uint32_t mode)
{
	struct fs_new what = {.mode = mode, .inherits_owner = true};

	return fs_create(volume->fs, place->directory, volume->name, &what, &place->ino);
}

static int find_path(struct dffs *volume, const char *path, struct path_end *place)
{
	int error = path_walk(volume, path, volume->name, place);

	return error || place->ino ? error : -ENOENT;
}

static void describe(struct dffs *volume, uint32_t ino, int64_t modified, struct dffs_info *info)
{
	*info = (struct dffs_info){.modified = modified};
	info->type = path_examine(volume, ino, &info->size);
}

int path_stat(struct dffs *volume, uint32_t ino, struct dffs_info *info)
{
	int64_t modified;
	int error = fs_get_modified(volume->fs, ino, &modified);

	if (!error)
		describe(volume, ino, modified, info);
	return error;
}

int dffs_stat(struct dffs *volume, const char *path, struct dffs_info *info)
{
	struct path_end place;
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		if (!(result = find_path(volume, path, &place)))
			result = path_stat(volume, place.ino, info);
	return result;
}

static int list_next(struct dffs *volume, const char *path, uint32_t *position,
		     struct dffs_entry *entry)
{
	struct fs_entry found;
	struct path_end place;
	int result = find_path(volume, path, &place);

	if (!result)
		result = fs_list(volume->fs, place.ino, *position, &found);
	if (result <= 0)
		return result;
	describe(volume, found.ino, found.modified, &entry->info);
	*position = found.next;
	memcpy(entry->name, found.name, strlen(found.name) + 1);
	return 1;
}

int dffs_list(struct dffs *volume, const char *path, uint32_t *position, struct dffs_entry *entry)
{
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = list_next(volume, path, position, entry);
	return result;
}

#if WEAR_WRITES
int dffs_mkdir(struct dffs *volume, const char *path)
{
	struct path_end place;
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		if (!(result = path_walk(volume, path, volume->name, &place)))
			result = place.ino ? -EEXIST : path_create(volume, &place, DIRECTORY_MODE);
	return result;
}

int dffs_set_modified(struct dffs *volume, const char *path, int64_t seconds)
{
	struct path_end place;
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		if (!(result = find_path(volume, path, &place)))
			result = fs_set_modified(volume->fs, place.ino, seconds);
	return result;
}

static int rename_path(struct dffs *volume, const char *from, const char *to)
{
	struct path_end old, new;
	int error = find_path(volume, from, &old);

	if (!error)
		error = path_walk(volume, to, volume->new_name, &new);
	if (error)
		return error;
	if (new.directory_only && !leads_to_directory(volume, old.ino))
		return -ENOTDIR;
	return fs_rename(volume->fs, old.directory, volume->name, new.directory, volume->new_name,
			 0);
}

int dffs_rename(struct dffs *volume, const char *from, const char *to)
{
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = rename_path(volume, from, to);
	return result;
}

int dffs_remove(struct dffs *volume, const char *path)
{
	struct path_end place;
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		if (!(result = find_path(volume, path, &place)) &&
		    (result = fs_unlink(volume->fs, place.directory, volume->name)) == -EISDIR)
			result = fs_rmdir(volume->fs, place.directory, volume->name);
	return result;
}
#endif
