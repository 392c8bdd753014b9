/* Calls that take a path. The core knows only inodes and single names. */
#include <errno.h>
#include <string.h>

#include "lib/volume.h"

#define DIRECTORY_MODE (FS_TYPE_DIRECTORY | 0755U)

static bool is_directory(struct fs *fs, uint32_t ino)
{
	struct fs_stat stat;

	return !fs_stat(fs, ino, &stat) && (stat.mode & FS_TYPE_MASK) == FS_TYPE_DIRECTORY;
}

int path_walk(struct fs *fs, const char *path, char *name, struct place *place)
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

		int error = fs_lookup(fs, place->directory, name, &place->ino);

		if (error == -ENOENT)
			place->ino = 0;
		else if (error)
			return error;
		else if (place->directory_only && !is_directory(fs, place->ino))
			return -ENOTDIR;
	}
	return 0;
}

/* Whoever made the volume on a host can then read and delete what the board wrote. */
int path_create(struct dffs *volume, struct place *place, uint32_t mode)
{
	struct fs_stat directory;
	int error = fs_stat(volume->fs, place->directory, &directory);

	if (error)
		return error;

	struct fs_new what = {.mode = mode, .uid = directory.uid, .gid = directory.gid};

	return fs_create(volume->fs, place->directory, volume->name, &what, &place->ino);
}

static int find(struct dffs *volume, const char *path, struct place *place)
{
	int error = path_walk(volume->fs, path, volume->name, place);

	return error || place->ino ? error : -ENOENT;
}

static int describe(struct fs *fs, uint32_t ino, struct dffs_info *info)
{
	struct fs_stat stat;
	int error = fs_stat(fs, ino, &stat);

	if (error)
		return error;

	*info = (struct dffs_info){
		.modified = stat.mtime.seconds, .size = stat.size, .type = DFFS_OTHER};
	if ((stat.mode & FS_TYPE_MASK) == FS_TYPE_REGULAR)
		info->type = DFFS_FILE;
	if ((stat.mode & FS_TYPE_MASK) == FS_TYPE_DIRECTORY)
		info->type = DFFS_DIRECTORY;
	return 0;
}

int dffs_stat(struct dffs *volume, const char *path, struct dffs_info *info)
{
	struct place place;
	int error = find(volume, path, &place);

	return public_result(error ? error : describe(volume->fs, place.ino, info));
}

int dffs_mkdir(struct dffs *volume, const char *path)
{
	struct place place;
	int error = path_walk(volume->fs, path, volume->name, &place);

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
	result = describe(volume->fs, found.ino, &entry->info);
	return result ? public_result(result) : 1;
}

int dffs_rename(struct dffs *volume, const char *from, const char *to)
{
	struct place old, new;
	int error = find(volume, from, &old);

	if (!error)
		error = path_walk(volume->fs, to, volume->new_name, &new);
	if (error)
		return public_result(error);
	if (new.directory_only && !is_directory(volume->fs, old.ino))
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
	if (is_directory(volume->fs, place.ino))
		return public_result(fs_rmdir(volume->fs, place.directory, volume->name));
	return public_result(fs_unlink(volume->fs, place.directory, volume->name));
}
