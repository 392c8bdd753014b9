/*
 * fallocate. A log writes each change to a new place, so it can reserve nothing. What it
 * can do is say whether the range would fit now, and keep the zeros as a hole.
 */
#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

/* Data takes up to this share more than its length, for its records. */
#define RECORD_SHARE 128

/* The bytes of a range that hold data already, or an error. */
static int64_t count_data(struct fs *fs, uint32_t ino, int64_t offset, int64_t end)
{
	int64_t total = 0;

	while (offset < end) {
		int64_t data = fs_seek(fs, ino, (uint64_t)offset, false);

		offset = data < 0 ? data : fs_seek(fs, ino, (uint64_t)data, true);
		if (offset < 0)
			return offset == -ENXIO ? total : offset;
		total += MIN(offset, end) - MIN(data, end);
	}
	return total;
}

static int check_room(struct fs *fs, uint32_t ino, int64_t offset, int64_t length)
{
	struct fs_info info;

	if (length > FS_SIZE_MAX - offset)
		return -EFBIG;

	int64_t data = count_data(fs, ino, offset, offset + length);

	if (data < 0)
		return (int)data;
	fs_get_info(fs, &info);
	if (info.read_only)
		return -EROFS;
	length -= data;
	return length + length / RECORD_SHARE > host_free_bytes(&info) ? -ENOSPC : 0;
}

static int allocate(struct fs *fs, uint32_t ino, int mode, int64_t offset, int64_t length)
{
	bool grows = !(mode & FALLOC_FL_KEEP_SIZE);
	struct fs_stat stat;
	int error = check_room(fs, ino, offset, length);

	if (!error)
		error = fs_stat(fs, ino, &stat);
	if (error)
		return error;
	if (mode & FALLOC_FL_ZERO_RANGE)
		return fs_zero(fs, ino, (uint64_t)offset, (uint64_t)length, grows);
	if (!grows || offset + length <= stat.size)
		return 0;
	stat.size = (uint32_t)(offset + length);
	return fs_set(fs, ino, &stat, FS_SET_SIZE);
}

void handle_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
		      struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	bool punches = mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE);
	int result = -EOPNOTSUPP;

	(void)file;
	if (punches || !(mode & ~(FALLOC_FL_KEEP_SIZE | FALLOC_FL_ZERO_RANGE)))
		result = privileges_before_write(request, (uint32_t)ino);
	if (!result)
		result = punches ? fs_punch(fs, (uint32_t)ino, (uint64_t)offset, (uint64_t)length)
				 : allocate(fs, (uint32_t)ino, mode, offset, length);
	reply_change(request, result);
}
