/* Calls that take a path. The core knows only inodes and single names. */
#include <errno.h>
#include <string.h>

#include "lib/state.h"

#define DIRECTORY_MODE (FS_TYPE_DIRECTORY | 0755U)

uint32_t path_examine(struct dffs *volume, uint32_t ino)
{
	uint32_t type =
		fs_stat(volume->fs, ino, &volume->stat) ? 0 : volume->stat.mode & FS_TYPE_MASK;

	if (type == FS_TYPE_REGULAR)
		return DFFS_FILE;
	return type == FS_TYPE_DIRECTORY ? DFFS_DIRECTORY : DFFS_OTHER;
}

static bool is_directory(struct dffs *volume, uint32_t ino)
{
	return path_examine(volume, ino) == DFFS_DIRECTORY;
}

int path_walk(struct dffs *volume, const char *path, char *name, struct place *place)
{
	if (!*path)
		return -ENOENT;

	*place = (struct place){.directory = FS_ROOT, .ino = FS_ROOT};
	memcpy(name, ".", sizeof("."));
	while (*(path += strspn(path, "/"))) {
		size_t length = strcspn(path, "/");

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
		else if (place->directory_only && !is_directory(volume, place->ino))
			return -ENOTDIR;
	}
	return 0;
}

/* Whoever made the volume on a host can then read and delete what the board wrote. */
int path_create(struct dffs *volume, struct place *place, uint32_t mode)
{
	path_examine(volume, place->directory);

	struct fs_new what = {.mode = mode, .uid = volume->stat.uid, .gid = volume->stat.gid};

	return fs_create(volume->fs, place->directory, volume->name, &what, &place->ino);
}

static int find(struct dffs *volume, const char *path, struct place *place)
{
	int error = path_walk(volume, path, volume->name, place);

	return error || place->ino ? error : -ENOENT;
}

static void describe(struct dffs *volume, uint32_t ino, struct dffs_info *info)
{
	*info = (struct dffs_info){.type = path_examine(volume, ino)};
	info->modified = volume->stat.mtime.seconds;
	info->size = volume->stat.size;
}

int dffs_stat(struct dffs *volume, const char *path, struct dffs_info *info)
{
	struct place place;
	int error = find(volume, path, &place);

	if (!error)
		describe(volume, place.ino, info);
	return public_result(error);
}

int dffs_mkdir(struct dffs *volume, const char *path)
{
	struct place place;
	int error = path_walk(volume, path, volume->name, &place);

	if (!error)
		error = place.ino ? -EEXIST : path_create(volume, &place, DIRECTORY_MODE);
	return public_result(error);
}

int dffs_list(struct dffs *volume, const char *path, uint32_t *position, struct dffs_entry *entry)
{
	struct fs_entry found;
	struct place place;
	int result = find(volume, path, &place);

	if (!result)
		result = fs_list(volume->fs, place.ino, *position, &found);
	if (result <= 0)
		return public_result(result);

	*position = found.next;
	memcpy(entry->name, found.name, strlen(found.name) + 1);
	describe(volume, found.ino, &entry->info);
	return 1;
}

int dffs_rename(struct dffs *volume, const char *from, const char *to)
{
	struct place old, new;
	int error = find(volume, from, &old);

	if (!error)
		error = path_walk(volume, to, volume->new_name, &new);
	if (error)
		return public_result(error);
	if (new.directory_only && !is_directory(volume, old.ino))
		return DFFS_ERR_NOT_DIRECTORY;
	return public_result(fs_rename(volume->fs, old.directory, volume->name, new.directory,
				       volume->new_name, 0));
}

int dffs_remove(struct dffs *volume, const char *path)
{
	struct place place;
	int error = find(volume, path, &place);

	if (error)
		return public_result(error);
	if (is_directory(volume, place.ino))
		return public_result(fs_rmdir(volume->fs, place.directory, volume->name));
	return public_result(fs_unlink(volume->fs, place.directory, volume->name));
}
