/* Requests about one inode, and about the volume as a whole. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"
#include "fs/fuse/scrub.h"
#include "fs/host.h"

#define STATFS_BLOCK_SIZE 256

void handle_getattr(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file)
{
	(void)file;
	reply_attributes(request, 0, (uint32_t)ino);
}

void handle_readlink(fuse_req_t request, fuse_ino_t ino)
{
	char target[FS_TARGET_MAX + 1];
	int length = fs_read(fs_of(request), (uint32_t)ino, 0, target, FS_TARGET_MAX);

	if (length < 0) {
		reply_result(request, length);
		return;
	}
	target[length] = '\0';
	fuse_reply_readlink(request, target);
}

void handle_statfs(fuse_req_t request, fuse_ino_t ino)
{
	struct fs_info info;

	(void)ino;
	fs_get_info(fs_of(request), &info);

	uint32_t free_blocks = host_free_bytes(&info) / STATFS_BLOCK_SIZE;
	struct statvfs volume = {
		.f_bsize = STATFS_BLOCK_SIZE,
		.f_frsize = STATFS_BLOCK_SIZE,
		.f_blocks = info.capacity / STATFS_BLOCK_SIZE,
		.f_bfree = free_blocks,
		.f_bavail = free_blocks,
		.f_files = info.inodes + info.free_inodes,
		.f_ffree = info.free_inodes,
		.f_namemax = FS_NAME_MAX,
	};

	fuse_reply_statfs(request, &volume);
}

static void reply_scrub(fuse_req_t request, const void *so_far)
{
	struct scrub scrub;
	int error = scrub_step(fs_of(request), memcpy(&scrub, so_far, sizeof(scrub)));

	if (error)
		reply_result(request, error);
	else
		fuse_reply_ioctl(request, 0, &scrub, sizeof(scrub));
}

void handle_ioctl(fuse_req_t request, fuse_ino_t ino, unsigned command, void *argument,
		  struct fuse_file_info *file, unsigned flags, const void *in, size_t in_size,
		  size_t out_size)
{
	/* Static, so that its padding holds nothing from the stack. */
	static struct status status;
	const struct daemon *daemon = daemon_of(request);

	(void)ino, (void)argument, (void)file, (void)flags;
	if (command == SCRUB_IOCTL && in_size == sizeof(struct scrub) && out_size == in_size) {
		reply_scrub(request, in);
		return;
	}
	if (purge_is_command(command)) {
		handle_purge(request, command);
		return;
	}
	if (command != STATUS_IOCTL || out_size != sizeof(status)) {
		reply_result(request, -ENOTTY);
		return;
	}
	fs_get_info(daemon->fs, &status.info);
	fs_get_wear(daemon->fs, &status.wear);
	status.info.read_only = status.info.read_only || place_is_read_only(daemon);
	status.pid = (uint32_t)getpid();
	daemon->settings->describe(daemon->settings->context, &status);
	fuse_reply_ioctl(request, 0, &status, sizeof(status));
}
