/* Open files. Each holds its inode, so that it outlives its name. */
#include <errno.h>

#include "lib/state.h"

#define FILE_MODE (FS_TYPE_REGULAR | 0644U)
#define ANY_MODE (DFFS_READ | DFFS_WRITE)

STATIC_ASSERT(header_gives_the_largest_size, DFFS_SIZE_MAX == FS_SIZE_MAX);

/* NULL unless the file is open with one of `flags`. */
NOT_INLINED static struct open_file *get(struct dffs *volume, int file, unsigned flags)
{
	if (file < 0 || file >= DFFS_OPEN_MAX || !(volume->files[file].flags & flags))
		return NULL;
	return &volume->files[file];
}

/* As mount_attempt(), for a call on a file. Gives NULL when the call is over. */
static struct open_file *attempt(struct dffs *volume, int file, unsigned flags, int *result)
{
	if (!mount_attempt(volume, result))
		return NULL;
	*result = DFFS_ERR_BAD_FILE;
	return get(volume, file, flags);
}

static uint32_t size_of(struct dffs *volume, const struct open_file *open)
{
	uint32_t size = 0;

	path_examine(volume, open->ino, &size);
	return size;
}

static int resize(struct dffs *volume, uint32_t ino, uint32_t size)
{
	volume->stat.size = size;
	return fs_set(volume->fs, ino, &volume->stat, FS_SET_SIZE);
}

static bool are_valid(uint32_t flags)
{
	uint32_t allowed = DFFS_READ | DFFS_CREATE | DFFS_EXCLUSIVE;

	if (flags & DFFS_WRITE)
		allowed |= DFFS_WRITE | DFFS_TRUNCATE | DFFS_APPEND;
	return (flags & ANY_MODE) && !(flags & ~allowed) &&
	       (flags & (DFFS_CREATE | DFFS_EXCLUSIVE)) != DFFS_EXCLUSIVE;
}

/* Creates or empties the file as `flags` ask. Returns whether that changed it. */
static int prepare(struct dffs *volume, struct path_end *place, uint32_t flags)
{
	uint32_t size;
	int error;

	if (!place->ino) {
		if (!(flags & DFFS_CREATE))
			return -ENOENT;
		if (!WEAR_WRITES)
			return -EROFS;
		error = place->directory_only ? -EISDIR : path_create(volume, place, FILE_MODE);
		return error ? error : 1;
	}
	if (flags & DFFS_EXCLUSIVE)
		return -EEXIST;
	if (path_examine(volume, place->ino, &size) != DFFS_FILE)
		return -EISDIR;
	if (!WEAR_WRITES || !(flags & DFFS_TRUNCATE))
		return 0;
	error = resize(volume, place->ino, 0);
	return error ? error : 1;
}

static int open_path(struct dffs *volume, const char *path, uint32_t flags)
{
	struct path_end place;
	int file = 0;

	if (!are_valid(flags))
		return -EINVAL;
	if ((flags & DFFS_WRITE) && volume->core.read_only)
		return -EROFS;
	while (volume->files[file].flags) {
		if (++file == DFFS_OPEN_MAX)
			return -EMFILE;
	}

	int result = path_walk(volume, path, volume->name, &place);

	if (!result)
		result = prepare(volume, &place, flags);
	if (result < 0)
		return result;

	fs_hold(volume->fs, place.ino);
	volume->files[file] =
		(struct open_file){.ino = place.ino, .flags = (uint8_t)flags, .changed = result};
	return file;
}

int dffs_open(struct dffs *volume, const char *path, uint32_t flags)
{
	int result;

	for (result = FIRST_ATTEMPT; mount_attempt(volume, &result);)
		result = open_path(volume, path, flags);
	return result;
}

int dffs_close(struct dffs *volume, int file)
{
	struct open_file *open = get(volume, file, ANY_MODE);

	if (!open)
		return DFFS_ERR_BAD_FILE;
	open->flags = 0;
	volume->flash.may_sleep = true;
	fs_drop(volume->fs, open->ino, 1);
#if WEAR_WRITES
	if (open->changed)
		return dffs_sync(volume);
#endif
	return 0;
}

int dffs_read(struct dffs *volume, int file, void *data, size_t size)
{
	int result = FIRST_ATTEMPT;

	for (struct open_file *open; (open = attempt(volume, file, DFFS_READ, &result));) {
		result = fs_read(volume->fs, open->ino, open->position, data, size);
		if (result > 0)
			open->position += (uint32_t)result;
	}
	return result;
}

/* Gives the position that `from` stands for. */
static int find_origin(struct dffs *volume, const struct open_file *open, int from,
		       uint32_t *origin)
{
	int64_t data = -ENXIO;

	*origin = from == DFFS_FROM_HERE ? open->position : 0;
	if (from == DFFS_FROM_START || from == DFFS_FROM_HERE)
		return 0;
	if (from == DFFS_FROM_DATA)
		data = fs_seek(volume->fs, open->ino, 0, false);
	else if (from != DFFS_FROM_END)
		return -EINVAL;
	*origin = data == -ENXIO ? size_of(volume, open) : (uint32_t)data;
	return data < 0 && data != -ENXIO ? (int)data : 0;
}

int64_t dffs_seek(struct dffs *volume, int file, int64_t offset, int from)
{
	struct open_file *open = get(volume, file, ANY_MODE);
	uint32_t origin;
	int error;

	volume->flash.may_sleep = true;
	error = open ? find_origin(volume, open, from, &origin) : -EBADF;
	if (!error && (uint64_t)offset + origin > FS_SIZE_MAX)
		error = offset < 0 ? -EINVAL : -EFBIG;
	if (error)
		return public_result(error);
	open->position = (uint32_t)offset + origin;
	return open->position;
}

int dffs_fstat(struct dffs *volume, int file, struct dffs_info *info)
{
	int result = FIRST_ATTEMPT;

	for (struct open_file *open; (open = attempt(volume, file, ANY_MODE, &result));)
		result = path_stat(volume, open->ino, info);
	return result;
}

#if WEAR_WRITES
static int note_change(struct open_file *open, int result)
{
	open->changed |= result >= 0;
	return result;
}

static int write_file(struct dffs *volume, struct open_file *open, const void *data, size_t size)
{
	uint32_t position = open->flags & DFFS_APPEND ? size_of(volume, open) : open->position;
	int done = fs_write(volume->fs, open->ino, position, data, size);

	if (done <= 0)
		return done;
	open->position = position + (uint32_t)done;
	return note_change(open, done);
}

int dffs_write(struct dffs *volume, int file, const void *data, size_t size)
{
	int result = FIRST_ATTEMPT;

	for (struct open_file *open; (open = attempt(volume, file, DFFS_WRITE, &result));)
		result = write_file(volume, open, data, size);
	return result;
}

int dffs_truncate(struct dffs *volume, int file, uint32_t size)
{
	int result = FIRST_ATTEMPT;

	for (struct open_file *open; (open = attempt(volume, file, DFFS_WRITE, &result));)
		result = note_change(open, resize(volume, open->ino, size));
	return result;
}

int dffs_discard(struct dffs *volume, int file, uint32_t offset, uint32_t length)
{
	int result = FIRST_ATTEMPT;

	for (struct open_file *open; (open = attempt(volume, file, DFFS_WRITE, &result));)
		result = note_change(open, fs_punch(volume->fs, open->ino, offset, length));
	return result;
}

int dffs_fset_modified(struct dffs *volume, int file, int64_t seconds)
{
	int result = FIRST_ATTEMPT;

	for (struct open_file *open; (open = attempt(volume, file, ANY_MODE, &result));)
		result = note_change(open, fs_set_modified(volume->fs, open->ino, seconds));
	return result;
}
#endif
