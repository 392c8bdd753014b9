/*
 * newlib does all its file work through the functions below, and the linker takes these in place
 * of newlib's own. The console's three descriptors still go to the board's _read() and _write().
 *
 * fflush() only hands data to dffs. fclose() and fsync() make it durable. stdio has no call that
 * syncs a name, so rename(), remove() and mkdir() sync for themselves.
 *
 * With threads, put one mutex around each function here.
 */
#define _DEFAULT_SOURCE

#include "newlib_dffs.h"

#include <errno.h>
#include <fcntl.h>
#include <reent.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <unistd.h>

#define FIRST_FILE 3 /* the descriptor of dffs's file 0 */

int _read(int fd, void *data, size_t size);
int _write(int fd, const void *data, size_t size);

static struct dffs *volume;

void newlib_use_volume(struct dffs *mounted)
{
	volume = mounted;
}

static int fail(struct _reent *reent, int error)
{
	reent->_errno = error;
	return -1;
}

/* Turns a result of dffs into one of POSIX. */
static int finish(struct _reent *reent, int result)
{
	static const uint8_t errors[] = {
		[-DFFS_ERR_NO_CHIP] = ENODEV,	     [-DFFS_ERR_PROTECTED] = EACCES,
		[-DFFS_ERR_READ_ONLY] = EROFS,	     [-DFFS_ERR_NO_SPACE] = ENOSPC,
		[-DFFS_ERR_NO_MEMORY] = ENOMEM,	     [-DFFS_ERR_NO_CODEC] = ENOTSUP,
		[-DFFS_ERR_NOT_FOUND] = ENOENT,	     [-DFFS_ERR_EXISTS] = EEXIST,
		[-DFFS_ERR_NOT_DIRECTORY] = ENOTDIR, [-DFFS_ERR_NOT_FILE] = EISDIR,
		[-DFFS_ERR_NOT_EMPTY] = ENOTEMPTY,   [-DFFS_ERR_NAME_TOO_LONG] = ENAMETOOLONG,
		[-DFFS_ERR_TOO_BIG] = EFBIG,	     [-DFFS_ERR_TOO_MANY] = EMFILE,
		[-DFFS_ERR_BAD_FILE] = EBADF,	     [-DFFS_ERR_INVALID] = EINVAL,
	};

	if (result >= 0)
		return result;
	return fail(reent,
		    -result < (int)sizeof(errors) && errors[-result] ? errors[-result] : EIO);
}

/* Makes the call only if there is a volume. */
#define ON_VOLUME(reent, call) finish(reent, volume ? (call) : DFFS_ERR_NO_CHIP)

static bool is_console(int fd)
{
	return fd >= 0 && fd < FIRST_FILE;
}

static int file_of(int fd)
{
	return fd < FIRST_FILE ? -1 : fd - FIRST_FILE;
}

static int then_sync(int error)
{
	return error ? error : dffs_sync(volume);
}

int _open_r(struct _reent *reent, const char *path, int flags, int mode)
{
	uint32_t wanted =
		((flags & O_ACCMODE) != O_WRONLY ? DFFS_READ : 0) |
		((flags & O_ACCMODE) != O_RDONLY ? DFFS_WRITE : 0) |
		(flags & O_CREAT ? DFFS_CREATE : 0) | (flags & O_EXCL ? DFFS_EXCLUSIVE : 0) |
		(flags & O_TRUNC ? DFFS_TRUNCATE : 0) | (flags & O_APPEND ? DFFS_APPEND : 0);
	int file = ON_VOLUME(reent, dffs_open(volume, path, wanted));

	(void)mode; /* a board checks no permissions */
	return file < 0 ? file : FIRST_FILE + file;
}

int _close_r(struct _reent *reent, int fd)
{
	return is_console(fd) ? 0 : ON_VOLUME(reent, dffs_close(volume, file_of(fd)));
}

_ssize_t _read_r(struct _reent *reent, int fd, void *data, size_t size)
{
	if (is_console(fd))
		return _read(fd, data, size);
	return ON_VOLUME(reent, dffs_read(volume, file_of(fd), data, size));
}

_ssize_t _write_r(struct _reent *reent, int fd, const void *data, size_t size)
{
	if (is_console(fd))
		return _write(fd, data, size);
	return ON_VOLUME(reent, dffs_write(volume, file_of(fd), data, size));
}

/* newlib's off_t has 31 bits and a sign, so it cannot tell a position past 2 GiB. */
_off_t _lseek_r(struct _reent *reent, int fd, _off_t offset, int whence)
{
	static const int origins[] = {[SEEK_SET] = DFFS_FROM_START,
				      [SEEK_CUR] = DFFS_FROM_HERE,
				      [SEEK_END] = DFFS_FROM_END};

	if (is_console(fd))
		return fail(reent, ESPIPE);
	if (whence < SEEK_SET || whence > SEEK_END)
		return fail(reent, EINVAL);

	int64_t position =
		volume ? dffs_seek(volume, file_of(fd), offset, origins[whence]) : DFFS_ERR_NO_CHIP;

	return position > INT32_MAX ? fail(reent, EOVERFLOW) : finish(reent, (int)position);
}

static int describe(struct _reent *reent, const struct dffs_info *info, struct stat *status)
{
	if (info->size > INT32_MAX)
		return fail(reent, EOVERFLOW);
	*status = (struct stat){.st_size = (off_t)info->size, .st_nlink = 1};
	status->st_mtime = info->modified;
	if (info->type != DFFS_OTHER)
		status->st_mode = info->type == DFFS_FILE ? S_IFREG | 0644 : S_IFDIR | 0755;
	return 0;
}

int _fstat_r(struct _reent *reent, int fd, struct stat *status)
{
	struct dffs_info info;

	if (is_console(fd)) {
		*status = (struct stat){.st_mode = S_IFCHR};
		return 0;
	}
	if (ON_VOLUME(reent, dffs_fstat(volume, file_of(fd), &info)))
		return -1;
	return describe(reent, &info, status);
}

int _stat_r(struct _reent *reent, const char *path, struct stat *status)
{
	struct dffs_info info;

	if (ON_VOLUME(reent, dffs_stat(volume, path, &info)))
		return -1;
	return describe(reent, &info, status);
}

int _rename_r(struct _reent *reent, const char *from, const char *to)
{
	return ON_VOLUME(reent, then_sync(dffs_rename(volume, from, to)));
}

int _unlink_r(struct _reent *reent, const char *path)
{
	return ON_VOLUME(reent, then_sync(dffs_remove(volume, path)));
}

/* newlib declares these three, and leaves them to the board. */

int mkdir(const char *path, mode_t mode)
{
	(void)mode;
	return ON_VOLUME(_REENT, then_sync(dffs_mkdir(volume, path)));
}

int fsync(int fd)
{
	return is_console(fd) ? fail(_REENT, EINVAL) : ON_VOLUME(_REENT, dffs_sync(volume));
}

int ftruncate(int fd, off_t size)
{
	if (size < 0)
		return fail(_REENT, EINVAL);
	return ON_VOLUME(_REENT, dffs_truncate(volume, file_of(fd), (uint32_t)size));
}
