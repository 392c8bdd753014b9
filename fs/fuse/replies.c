/* Turning the volume's results into replies. */
#include <errno.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

#define STAT_BLOCK_SIZE 512
#define BLOCKS_SECONDS 1.0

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

/*
 * A file's blocks change without the kernel: when its last bytes are deflated, at the
 * next sync or sooner, and now and then when the cleaner merges its extents.
 */
static double attribute_seconds(const struct daemon *daemon, const struct fs_stat *stat)
{
	if (daemon->inodes[stat->ino].written_in == daemon->period)
		return 0;
	return S_ISREG(stat->mode) ? BLOCKS_SECONDS : CACHE_SECONDS;
}

int fill_entry(struct daemon *daemon, uint32_t ino, struct fuse_entry_param *entry)
{
	const struct daemon_settings *settings = daemon->settings;
	struct fs_stat stat;
	int error = fs_stat(daemon->fs, ino, &stat);

	if (!error)
		error = known_admit(daemon, ino);
	if (error)
		return error;
	*entry = (struct fuse_entry_param){
		.ino = ino,
		.generation = daemon->first_generation + daemon->inodes[ino].reuses,
		.attr_timeout = attribute_seconds(daemon, &stat),
		.entry_timeout = CACHE_SECONDS,
	};
	entry->attr = (struct stat){
		.st_ino = ino,
		.st_mode = stat.mode,
		.st_nlink = stat.links,
		.st_uid = settings->uid == CONTROL_STORED_OWNER ? stat.uid : settings->uid,
		.st_gid = settings->gid == CONTROL_STORED_OWNER ? stat.gid : settings->gid,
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
		fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
}

bool reply_entry(fuse_req_t request, int result, uint32_t ino, const struct fuse_file_info *file)
{
	struct daemon *daemon = daemon_of(request);
	struct fuse_entry_param entry;

	if (!result)
		result = fill_entry(daemon, ino, &entry);
	if (result) {
		reply_result(request, result);
		return false;
	}

	/* The kernel will not forget an entry that never reached it. */
	if (file ? fuse_reply_create(request, &entry, file) : fuse_reply_entry(request, &entry))
		return false;
	known_hold(daemon, ino);
	return true;
}
