/*
 * Write requests. One can keep the chip busy for seconds, so it is served an extent at a
 * time, with other requests in between. The volume cuts it at the same places anyway.
 */
#include <errno.h>

#include "fs/fuse/handlers.h"

void write_end(struct long_write *write, int error)
{
	struct daemon *daemon = daemon_of(write->request);

	/* The kernel takes a short write of mapped pages for a whole one, so it needs the error. */
	int result = error && (write->mapped || !write->done) ? error : (int)write->done;

	result = schedule_change(daemon, result);
	/* Older kernels forget by themselves what a write(2) did not store, but newer ones do not.
	 */
	if (result < 0 || write->done < write->size)
		daemon->inodes[write->ino].has_refused_pages = true;
	if (result < 0)
		reply_result(write->request, result);
	else
		fuse_reply_write(write->request, (size_t)result);
	write->request = NULL;
}

static int write_piece(struct long_write *write)
{
	struct daemon *daemon = daemon_of(write->request);
	uint64_t offset = write->offset + write->done;
	size_t size = write->size - write->done;

	/* A small write stays whole, and so atomic, wherever it lies. */
	if (size > FS_EXTENT_SIZE)
		size = FS_EXTENT_SIZE - offset % FS_EXTENT_SIZE;

	int written = fs_write(daemon->fs, write->ino, offset, write->data + write->done, size);

	if (written < 0)
		return written;
	write->done += (size_t)written;
	daemon->inodes[write->ino].written_in = daemon->period;
	return 0;
}

/*
 * A disk gives neither EINTR nor a short count for a signal, and programs rely on that. So
 * a write gets its first piece, and is cut short only for a process that is about to end.
 */
void write_continue(struct long_write *write)
{
	bool gives_up = write->done && write->signalled &&
			caller_is_to_end(write->request, daemon_of(write->request)->intr);
	int error = gives_up ? -EINTR : write_piece(write);

	if (error || write->done == write->size)
		write_end(write, error);
}

void handle_write(fuse_req_t request, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		  struct fuse_file_info *file)
{
	struct long_write *write = daemon_of(request)->write;

	*write = (struct long_write){
		.request = request,
		.ino = (uint32_t)ino,
		.offset = (uint64_t)offset,
		.data = data,
		.size = size,
		.mapped = file->writepage,
		.signalled = write->signalled,
	};

	/* As on a disk, a store to a mapping takes no privileges away. */
	int error = write->mapped ? 0 : privileges_before_write(request, write->ino);

	if (error)
		write_end(write, error);
	else
		write_continue(write);
}
