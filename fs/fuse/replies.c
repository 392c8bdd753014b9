/* Turning the volume's results into replies. */
#include <errno.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

#define STAT_BLOCK_SIZE 512

void reply_result(fuse_req_t request, int result)
{
	const struct daemon_settings *settings = daemon_of(request)->settings;

	switch (-result) {
	case EACCES: /* of a protected sector: the volume checks no permissions */
	case EBADMSG:
	case EILSEQ:
	case ETIMEDOUT:
	case EUCLEAN:
	case EIO:
	case EROFS:
		settings->trouble(settings->context, result);
		result = result == -EROFS ? -EROFS : -EIO;
		break;
	default:
		break;
	}
	fuse_reply_err(request, -result);
}

void reply_change(fuse_req_t request, int result)
{
	reply_result(request, schedule_change(daemon_of(request), result));
}

int fill_entry(const struct daemon *daemon, uint32_t ino, struct fuse_entry_param *entry)
{
	const struct daemon_settings *settings = daemon->settings;
	struct fs_stat stat;
	int error = fs_stat(daemon->fs, ino, &stat);

	if (error)
		return error;
	*entry = (struct fuse_entry_param){
		.ino = ino,
		.attr_timeout = CACHE_SECONDS,
		.entry_timeout = CACHE_SECONDS,
	};
	entry->attr = (struct stat){
		.st_ino = ino,
		.st_mode = stat.mode,
		.st_nlink = stat.links,
		.st_uid = settings->uid == DAEMON_STORED_OWNER ? stat.uid : settings->uid,
		.st_gid = settings->gid == DAEMON_STORED_OWNER ? stat.gid : settings->gid,
		.st_rdev = stat.device,
		.st_size = stat.size,
		.st_blksize = FS_EXTENT_SIZE,
		.st_blocks = (stat.stored + STAT_BLOCK_SIZE - 1) / STAT_BLOCK_SIZE,
		.st_atim = host_timespec(stat.atime),
		.st_mtim = host_timespec(stat.mtime),
		.st_ctim = host_timespec(stat.ctime),
	};
	return 0;
}

void reply_attributes(fuse_req_t request, int result, uint32_t ino)
{
	struct fuse_entry_param entry;

	if (!result)
		result = fill_entry(daemon_of(request), ino, &entry);
	if (result)
		reply_result(request, result);
	else
		fuse_reply_attr(request, &entry.attr, CACHE_SECONDS);
}

void reply_entry(fuse_req_t request, int result, uint32_t ino, const struct fuse_file_info *file)
{
	struct fs *fs = fs_of(request);
	struct fuse_entry_param entry;

	if (!result)
		result = fill_entry(daemon_of(request), ino, &entry);
	if (result) {
		reply_result(request, result);
		return;
	}

	/* The kernel will not forget an entry that never reached it. */
	if (!(file ? fuse_reply_create(request, &entry, file) : fuse_reply_entry(request, &entry)))
		fs_hold(fs, ino);
}
