/* Requests on open files. The kernel holds the inode, so a handle needs no state. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

enum { HANDLE_READS, HANDLE_MAY_CHANGE };

void prepare_file(fuse_req_t request, struct fuse_file_info *file, bool may_change)
{
	file->fh = may_change ? HANDLE_MAY_CHANGE : HANDLE_READS;
	file->noflush = !may_change;
	file->keep_cache = !daemon_of(request)->distrusts_cache;
}

void handle_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	(void)ino;
	prepare_file(request, file, (file->flags & O_ACCMODE) != O_RDONLY);
	fuse_reply_open(request, file);
}

void handle_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		 struct fuse_file_info *file)
{
	char *data = malloc(size);
	int result = -ENOMEM;

	(void)file;
	if (data)
		result = fs_read(fs_of(request), (uint32_t)ino, (uint64_t)offset, data, size);
	schedule_use(daemon_of(request));
	if (result < 0)
		reply_result(request, result);
	else
		fuse_reply_buf(request, data, (size_t)result);
	free(data);
}

/* The kernel takes a short write of mapped pages for a whole one, so it must get the error. */
static int write_mapped(struct daemon *daemon, uint32_t ino, uint64_t offset, const char *data,
			size_t size)
{
	int result = schedule_change(daemon, host_write_all(daemon->fs, ino, offset, data, size));

	if (result < 0)
		daemon->distrusts_cache = true;
	return result < 0 ? result : (int)size;
}

void handle_write(fuse_req_t request, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		  struct fuse_file_info *file)
{
	struct daemon *daemon = daemon_of(request);
	int result;

	if (file->writepage)
		result = write_mapped(daemon, (uint32_t)ino, (uint64_t)offset, data, size);
	else
		result = schedule_change(
			daemon, fs_write(daemon->fs, (uint32_t)ino, (uint64_t)offset, data, size));
	if (result < 0)
		reply_result(request, result);
	else
		fuse_reply_write(request, (size_t)result);
}

/* This is the one request that close(2) waits for. */
void handle_flush(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	(void)ino;
	reply_result(request,
		     file->fh == HANDLE_MAY_CHANGE ? schedule_sync(daemon_of(request)) : 0);
}

/* There is one log, so a file and a directory are synced alike. */
void handle_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *file)
{
	(void)ino, (void)data_only, (void)file;
	reply_result(request, schedule_sync(daemon_of(request)));
}

/* The other modes promise room for later writes, and a log cannot set any aside. */
void handle_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
		      struct fuse_file_info *file)
{
	(void)file;
	if (mode != (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE))
		reply_result(request, -EOPNOTSUPP);
	else
		reply_change(request, fs_punch(fs_of(request), (uint32_t)ino, (uint64_t)offset,
					       (uint64_t)length));
}

/* The kernel sends only SEEK_HOLE and SEEK_DATA. */
void handle_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
		  struct fuse_file_info *file)
{
	int64_t found = -ENXIO;

	(void)file;
	if (offset >= 0)
		found = fs_seek(fs_of(request), (uint32_t)ino, (uint64_t)offset,
				whence == SEEK_HOLE);
	if (found < 0)
		reply_result(request, (int)found);
	else
		fuse_reply_lseek(request, found);
}
