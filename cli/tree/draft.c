#include "cli/tree/draft.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "cli/tree/intake.h"
#include "fs/fuse/acl.h"

int draft_begin(struct fs *fs, uint32_t directory)
{
	int error = fs_unlink(fs, directory, DRAFT_NAME);

	return error == -ENOENT ? 0 : error;
}

int draft_end(struct fs *fs, uint32_t directory, const char *name, int error)
{
	if (!error)
		error = fs_rename(fs, directory, DRAFT_NAME, directory, name, 0);
	if (error)
		fs_unlink(fs, directory, DRAFT_NAME);
	return error;
}

int draft_create(struct fs *fs, uint32_t directory, const char *name, uint32_t mode, uint32_t *ino)
{
	const struct fs_new what = {.mode = mode, .uid = getuid(), .gid = getgid()};
	mode_t mask = umask(0);

	umask(mask);
	return acl_create(fs, directory, name, &what, mask, ino);
}

static int create_like(struct fs *fs, uint32_t directory, const struct fs_stat *old, uint32_t *ino)
{
	const struct fs_new what = {.mode = old->mode, .uid = old->uid, .gid = old->gid};
	char names[FS_XATTR_SPACE], value[FS_XATTR_SPACE];
	int size = fs_list_xattrs(fs, old->ino, names, sizeof(names));
	int error = size < 0 ? size : fs_create(fs, directory, DRAFT_NAME, &what, ino);

	for (int at = 0; !error && at < size; at += (int)strlen(names + at) + 1) {
		int length = fs_get_xattr(fs, old->ino, names + at, value, sizeof(value));

		error = length < 0 ? length
				   : fs_set_xattr(fs, *ino, names + at, value, (size_t)length, 0);
	}
	/* The directory may have handed down its group. */
	return error ? error : fs_set(fs, *ino, old, FS_SET_GID);
}

static int fill(struct fs *fs, uint32_t ino, struct spool *spool)
{
	uint8_t data[FS_EXTENT_SIZE];
	uint64_t size = 0;
	int error = 0;

	for (ssize_t got; !error && (got = spool_read(spool, data, sizeof(data)));) {
		if (got < 0)
			return intake_refuse(&(struct source){.path = spool->path},
					     strerror((int)-got));
		error = size + (size_t)got > FS_SIZE_MAX
				? -EFBIG
				: intake_extent(fs, ino, size, data, (size_t)got);
		size += (size_t)got;
	}
	return error ? error
		     : fs_set(fs, ino, &(struct fs_stat){.size = (uint32_t)size}, FS_SET_SIZE);
}

int draft_from_stream(struct fs *fs, uint32_t directory, const char *name, struct spool *spool)
{
	struct fs_stat old = {0};
	uint32_t ino;
	int error = draft_begin(fs, directory);

	if (!error && !fs_lookup(fs, directory, name, &ino))
		error = fs_stat(fs, ino, &old);
	if (!error)
		error = S_ISREG(old.mode) ? create_like(fs, directory, &old, &ino)
					  : draft_create(fs, directory, DRAFT_NAME,
							 S_IFREG | DEFFILEMODE, &ino);
	if (!error)
		error = fill(fs, ino, spool);
	return draft_end(fs, directory, name, error);
}
