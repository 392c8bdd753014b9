/* What the daemon's files share: its state, its schedule and the request handlers. */
#ifndef DFFS_FS_FUSE_HANDLERS_H
#define DFFS_FS_FUSE_HANDLERS_H

#include <fuse_lowlevel.h>

#include "fs/fuse/daemon.h"

/* Every change passes through the kernel, so what it has cached never goes stale. */
#define CACHE_SECONDS 86400.0

struct daemon {
	struct fs *fs;
	const struct daemon_settings *settings;
	unsigned max_read;
	bool initialised;
	bool distrusts_cache; /* the kernel may hold mapped pages that the volume refused */

	/* The schedule, in milliseconds of the monotonic clock. */
	int64_t changed_at;
	int64_t used_at;
	int64_t dirty_since;
	bool dirty;
	bool owes_change; /* one was accepted since the last sync that worked */
	bool has_idle_work;
	bool stalled; /* a sync failed, so the timers would only spin */
};

static inline struct daemon *daemon_of(fuse_req_t request)
{
	return fuse_req_userdata(request);
}

static inline struct fs *fs_of(fuse_req_t request)
{
	return daemon_of(request)->fs;
}

/* schedule.c */

void schedule_start(struct daemon *daemon);
/* Notes a call that may have changed the volume. Returns `result`, or the error of -o sync. */
int schedule_change(struct daemon *daemon, int result);
/* Notes that someone is reading the flash. */
void schedule_use(struct daemon *daemon);
int schedule_sync(struct daemon *daemon);
/* How long poll() may wait; -1 when there is nothing left to do. */
int schedule_timeout(const struct daemon *daemon);
/* Does what has come due. While a request waits, only a sync that is overdue. */
void schedule_run(struct daemon *daemon, bool request_waits);

/* replies.c */

/* `result` is 0 or a negative errno. */
void reply_result(fuse_req_t request, int result);
/* The same, for a call that may have changed the volume. */
void reply_change(fuse_req_t request, int result);
void reply_attributes(fuse_req_t request, int result, uint32_t ino);
/* Holds `ino` for the kernel. With a `file`, it answers a create. */
void reply_entry(fuse_req_t request, int result, uint32_t ino, const struct fuse_file_info *file);
int fill_entry(const struct daemon *daemon, uint32_t ino, struct fuse_entry_param *entry);

/* inodes.c */

void handle_forget(fuse_req_t request, fuse_ino_t ino, uint64_t count);
void handle_getattr(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *values, int fields,
		    struct fuse_file_info *file);
void handle_readlink(fuse_req_t request, fuse_ino_t ino);
void handle_statfs(fuse_req_t request, fuse_ino_t ino);
void handle_ioctl(fuse_req_t request, fuse_ino_t ino, unsigned command, void *argument,
		  struct fuse_file_info *file, unsigned flags, const void *in, size_t in_size,
		  size_t out_size);

/* directories.c */

void handle_lookup(fuse_req_t request, fuse_ino_t parent, const char *name);
void handle_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		  dev_t device);
void handle_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode);
void handle_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name);
void handle_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
		   struct fuse_file_info *file);
void handle_link(fuse_req_t request, fuse_ino_t ino, fuse_ino_t parent, const char *name);
void handle_unlink(fuse_req_t request, fuse_ino_t parent, const char *name);
void handle_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name);
void handle_rename(fuse_req_t request, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
		   const char *new_name, unsigned flags);
void handle_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *file);
void handle_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
			struct fuse_file_info *file);

/* files.c */

void prepare_file(fuse_req_t request, struct fuse_file_info *file, bool may_change);
void handle_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		 struct fuse_file_info *file);
void handle_write(fuse_req_t request, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		  struct fuse_file_info *file);
void handle_flush(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *file);
void handle_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
		      struct fuse_file_info *file);
void handle_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
		  struct fuse_file_info *file);

/* xattrs.c */

void handle_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t size);
void handle_listxattr(fuse_req_t request, fuse_ino_t ino, size_t size);
void handle_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
		     size_t size, int flags);
void handle_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name);

#endif
