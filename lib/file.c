/* Open files. Each holds its inode, so that it outlives its name. */
#include <errno.h>

#include "lib/volume.h"

#define FILE_MODE (FS_TYPE_REGULAR | 0644U)
#define WRITING_FLAGS (DFFS_WRITE | DFFS_CREATE | DFFS_EXCLUSIVE | DFFS_TRUNCATE | DFFS_APPEND)

/* NULL unless the file is open with one of `flags`. */
static struct open_file *get(struct dffs *volume, int file, unsigned flags)
{
	if (file < 0 || file >= DFFS_OPEN_MAX || !(volume->files[file].flags & flags))
		return NULL;
	return &volume->files[file];
}

/* The size of a regular file. */
static int measure(struct fs *fs, uint32_t ino, uint32_t *size)
{
	struct fs_stat stat;
	int error = fs_stat(fs, ino, &stat);

	if (error)
		return error;
	*size = stat.size;
	return (stat.mode & FS_TYPE_MASK) == FS_TYPE_REGULAR ? 0 : -EISDIR;
}

static int resize(struct fs *fs, uint32_t ino, uint32_t size)
{
	struct fs_stat values = {.size = size};

	return fs_set(fs, ino, &values, FS_SET_SIZE);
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
	uint32_t size;
	int error;

	if (!place->ino) {
		if (!(flags & DFFS_CREATE))
			return -ENOENT;
		error = place->directory_only ? -EISDIR : path_create(volume, place, FILE_MODE);
		return error ? error : 1;
	}
	if (flags & DFFS_EXCLUSIVE)
		return -EEXIST;
	error = measure(volume->fs, place->ino, &size);
	if (error || !(flags & DFFS_TRUNCATE))
		return error;
	error = resize(volume->fs, place->ino, 0);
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

	int result = path_walk(volume->fs, path, volume->name, &place);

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

	uint32_t position = open->position;
	int done = open->flags & DFFS_APPEND ? measure(volume->fs, open->ino, &position) : 0;

	if (!done)
		done = fs_write(volume->fs, open->ino, position, data, size);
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
	int error = 0;

	if (!open)
		return DFFS_ERR_BAD_FILE;
	if (from == DFFS_FROM_HERE)
		origin = open->position;
	else if (from == DFFS_FROM_END)
		error = measure(volume->fs, open->ino, &origin);
	else if (from != DFFS_FROM_START)
		error = -EINVAL;
	if (error)
		return public_result(error);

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

	int error = resize(volume->fs, open->ino, size);

	if (!error)
		open->changed = true;
	return public_result(error);
}
