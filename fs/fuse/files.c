/* Requests on open files. The kernel holds the inode, so a handle is only a few flags. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"

enum { HANDLE_MAY_CHANGE = 1, HANDLE_WRITES = 2, HANDLE_MAPPABLE = 4 };

void prepare_file(struct fuse_file_info *file, bool may_change)
{
	int access = file->flags & O_ACCMODE;

	file->fh = (may_change ? HANDLE_MAY_CHANGE : 0) | (access != O_RDONLY ? HANDLE_WRITES : 0) |
		   (access == O_RDWR ? HANDLE_MAPPABLE : 0);
	file->noflush = !may_change;
	/* Otherwise the kernel would drop the cache at a moment that cache.c rules out. */
	file->keep_cache = true;
}

void count_file(struct daemon *daemon, uint32_t ino, const struct fuse_file_info *file)
{
	if (file->fh & HANDLE_WRITES)
		daemon->inodes[ino].writers++;
	if (file->fh & HANDLE_MAPPABLE)
		daemon->inodes[ino].mappable++;
}

static void finish_opening(const struct held_request *held)
{
	struct daemon *daemon = daemon_of(held->request);

	if (!fuse_reply_open(held->request, &held->file))
		count_file(daemon, held->ino, &held->file);
}

/*
 * The kernel keeps pages that the volume has refused, and would serve them as the file's.
 * They are dropped at the first open that finds no writer, and none is let in until
 * they are gone.
 */
void handle_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	const struct known_inode *inode = &daemon_of(request)->inodes[ino];
	struct held_request held = {
		.resume = finish_opening, .request = request, .ino = (uint32_t)ino, .file = *file};

	prepare_file(&held.file, (file->flags & O_ACCMODE) != O_RDONLY);
	if (!inode->writers && (inode->has_refused_pages || inode->drop))
		cache_drop(&held);
	else
		finish_opening(&held);
}

/* It comes once the file is both closed and unmapped. */
void handle_release(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	if (file->fh & HANDLE_WRITES)
		daemon_of(request)->inodes[ino].writers--;
	if (file->fh & HANDLE_MAPPABLE)
		daemon_of(request)->inodes[ino].mappable--;
	reply_result(request, 0);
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

/* This is the one request that close(2) waits for. */
void handle_flush(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	(void)ino;
	reply_result(request,
		     (file->fh & HANDLE_MAY_CHANGE) ? schedule_settle(daemon_of(request)) : 0);
}

/* There is one log, so a file and a directory are synced alike. */
void handle_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *file)
{
	(void)ino, (void)data_only, (void)file;
	reply_result(request, schedule_settle(daemon_of(request)));
}

static int64_t block_start(int64_t offset)
{
	return offset - offset % FS_EXTENT_SIZE;
}

/* The volume's holes are exact to the byte. As on a disk, they are shown to end with a block. */
static int64_t seek_data(struct fs *fs, uint32_t ino, int64_t offset)
{
	int64_t data = fs_seek(fs, ino, (uint64_t)offset, false);

	return data < 0 ? data : MAX(offset, block_start(data));
}

static int64_t seek_hole(struct fs *fs, uint32_t ino, int64_t offset)
{
	for (;;) {
		int64_t hole = fs_seek(fs, ino, (uint64_t)offset, true);
		int64_t data = hole < 0 ? hole : fs_seek(fs, ino, (uint64_t)hole, false);

		if (data < 0)
			return data == -ENXIO ? hole : data;
		if (block_start(data) > hole)
			return hole;
		offset = data;
	}
}

/* The kernel sends only SEEK_HOLE and SEEK_DATA. */
void handle_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
		  struct fuse_file_info *file)
{
	int64_t found = -ENXIO;

	(void)file;
	if (offset >= 0 && whence == SEEK_HOLE)
		found = seek_hole(fs_of(request), (uint32_t)ino, offset);
	else if (offset >= 0)
		found = seek_data(fs_of(request), (uint32_t)ino, offset);
	if (found < 0)
		reply_result(request, (int)found);
	else
		fuse_reply_lseek(request, found);
}
