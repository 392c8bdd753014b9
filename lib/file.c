/* Open files. Each holds its inode, so that it outlives its name. */
#include <errno.h>

#include "lib/state.h"

#define FILE_MODE (FS_TYPE_REGULAR | 0644U)
#define WRITING_FLAGS (DFFS_WRITE | DFFS_CREATE | DFFS_EXCLUSIVE | DFFS_TRUNCATE | DFFS_APPEND)

/* NULL unless the file is open with one of `flags`. */
static struct open_file *get(struct dffs *volume, int file, unsigned flags)
{
	if (file < 0 || file >= DFFS_OPEN_MAX || !(volume->files[file].flags & flags))
		return NULL;
	return &volume->files[file];
}

static uint32_t size_of(struct dffs *volume, const struct open_file *open)
{
	path_examine(volume, open->ino);
	return volume->stat.size;
}

static int resize(struct dffs *volume, uint32_t ino, uint32_t size)
{
	volume->stat.size = size;
	return fs_set(volume->fs, ino, &volume->stat, FS_SET_SIZE);
}

static bool are_valid(uint32_t flags)
{
	if (!(flags & DFFS_WRITE))
		return flags == DFFS_READ;
	if ((flags & DFFS_EXCLUSIVE) && !(flags & DFFS_CREATE))
		return false;
	return !(flags & ~(uint32_t)(DFFS_READ | WRITING_FLAGS));
}

/* Creates or empties the file as `flags` ask. Returns whether that changed it. */
static int prepare(struct dffs *volume, struct place *place, uint32_t flags)
{
	int error;

	if (!place->ino) {
		if (!(flags & DFFS_CREATE))
			return -ENOENT;
		error = place->directory_only ? -EISDIR : path_create(volume, place, FILE_MODE);
		return error ? error : 1;
	}
	if (flags & DFFS_EXCLUSIVE)
		return -EEXIST;
	if (path_examine(volume, place->ino) != DFFS_FILE)
		return -EISDIR;
	if (!(flags & DFFS_TRUNCATE))
		return 0;
	error = resize(volume, place->ino, 0);
	return error ? error : 1;
}

int dffs_open(struct dffs *volume, const char *path, uint32_t flags)
{
	struct place place;
	int file = 0;

	if (!are_valid(flags))
		return DFFS_ERR_INVALID;
	if ((flags & DFFS_WRITE) && volume->core.read_only)
		return DFFS_ERR_READ_ONLY;
	while (volume->files[file].flags) {
		if (++file == DFFS_OPEN_MAX)
			return DFFS_ERR_TOO_MANY;
	}

	int result = path_walk(volume, path, volume->name, &place);

	if (!result)
		result = prepare(volume, &place, flags);
	if (result < 0)
		return public_result(result);

	fs_hold(volume->fs, place.ino);
	volume->files[file] =
		(struct open_file){.ino = place.ino, .flags = (uint8_t)flags, .changed = result};
	return file;
}

int dffs_close(struct dffs *volume, int file)
{
	struct open_file *open = get(volume, file, DFFS_READ | DFFS_WRITE);

	if (!open)
		return DFFS_ERR_BAD_FILE;
	open->flags = 0;
	fs_drop(volume->fs, open->ino, 1);
	return open->changed ? dffs_sync(volume) : 0;
}

int dffs_read(struct dffs *volume, int file, void *data, size_t size)
{
	struct open_file *open = get(volume, file, DFFS_READ);

	if (!open)
		return DFFS_ERR_BAD_FILE;

	int done = fs_read(volume->fs, open->ino, open->position, data, size);

	if (done > 0)
		open->position += (uint32_t)done;
	return public_result(done);
}

int dffs_write(struct dffs *volume, int file, const void *data, size_t size)
{
	struct open_file *open = get(volume, file, DFFS_WRITE);

	if (!open)
		return DFFS_ERR_BAD_FILE;

	uint32_t position = open->flags & DFFS_APPEND ? size_of(volume, open) : open->position;
	int done = fs_write(volume->fs, open->ino, position, data, size);

	if (done > 0) {
		open->position = position + (uint32_t)done;
		open->changed = true;
	}
	return public_result(done);
}

int64_t dffs_seek(struct dffs *volume, int file, int64_t offset, int from)
{
	struct open_file *open = get(volume, file, DFFS_READ | DFFS_WRITE);
	uint32_t origin = 0;

	if (!open)
		return DFFS_ERR_BAD_FILE;
	if (from == DFFS_FROM_HERE)
		origin = open->position;
	else if (from == DFFS_FROM_END)
		origin = size_of(volume, open);
	else if (from != DFFS_FROM_START)
		return DFFS_ERR_INVALID;

	if (offset < -(int64_t)origin)
		return DFFS_ERR_INVALID;
	if (offset > (int64_t)FS_SIZE_MAX - origin)
		return DFFS_ERR_TOO_BIG;
	open->position = (uint32_t)(origin + offset);
	return open->position;
}

int dffs_truncate(struct dffs *volume, int file, uint32_t size)
{
	struct open_file *open = get(volume, file, DFFS_WRITE);

	if (!open)
		return DFFS_ERR_BAD_FILE;

	int error = resize(volume, open->ino, size);

	if (!error)
		open->changed = true;
	return public_result(error);
}
