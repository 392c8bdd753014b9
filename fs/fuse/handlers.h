/* What the daemon's files share: its state, its schedule and the request handlers. */
#ifndef DFFS_FS_FUSE_HANDLERS_H
#define DFFS_FS_FUSE_HANDLERS_H

#include <fuse_lowlevel.h>
#include <sys/queue.h>

#include "fs/fuse/daemon.h"
#include "fs/purge.h"

/* Every change passes through the kernel, so what it has cached never goes stale. */
#define CACHE_SECONDS 86400.0

/* What is known of an inode number that the kernel has been given. */
struct known_inode {
	uint64_t lookups;
	uint32_t reuses;
	uint32_t writers;	/* open files through which it can be written */
	uint32_t mappable;	/* those of them through which it can be mapped and stored to */
	uint32_t written_in;	/* the daemon's `period` at the last write */
	bool has_refused_pages; /* the kernel may hold bytes that the volume refused */
	struct drop *drop;	/* under way; see cache.c */
	struct names *names;	/* of a directory that is open; see listings.c */
};

/* A write request, which is served a piece at a time. */
struct long_write {
	fuse_req_t request; /* NULL unless it is begun and unfinished */
	uint32_t ino;
	uint64_t offset;
	const char *data;
	size_t size, done;
	bool mapped;
	bool signalled; /* the kernel says that its caller has a signal */
};

/* A request to purge, which is served a step at a time. */
struct long_purge {
	fuse_req_t request; /* NULL unless it is begun and unfinished */
	unsigned command;
	bool signalled;
	struct fs_purge state;
};

struct daemon {
	struct fs *fs; /* NULL once a remount has lost it */
	const struct daemon_settings *settings;
	struct fuse_session *session;
	dev_t mount; /* its device number */
	unsigned max_read;
	uint32_t init_flags; /* still to be added to libfuse's answer; see init.c */
	bool initialised;
	bool read_only, sync, intr; /* as in the settings, until a remount */

	struct known_inode *inodes; /* by number */
	uint32_t inode_room;
	uint32_t first_generation;
	LIST_HEAD(, listing) listings;
	struct long_write *write;   /* where the request in hand keeps its progress */
	struct long_purge *purge;   /* likewise */
	struct long_purge *purging; /* the one that has the volume, or NULL */
	int drops[2];		    /* a pipe; see cache.c */
	unsigned drop_count;

	/* The schedule, in milliseconds of the monotonic clock. */
	int64_t changed_at;
	int64_t used_at;
	int64_t dirty_since;
	uint32_t period; /* counts the syncs, from 1 */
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

/* If not, asking for them needs no flash. */
static inline bool has_xattrs(struct fs *fs, fuse_ino_t ino)
{
	struct fs_stat stat;

	return !fs_stat(fs, (uint32_t)ino, &stat) && stat.has_xattrs;
}

/* init.c */

/* Call it once the directory is mounted. Returns 0 or a negative errno. */
int init_prepare(struct daemon *daemon);
void handle_init(void *context, struct fuse_conn_info *connection);

/* loop.c */

/* Serves a mounted session until it ends or `signal_fd` is readable. */
int loop_run(struct daemon *daemon, const struct control *control, int signal_fd);

/* place.c */

/* The device number of what is topmost on the directory, or 0. */
dev_t place_device(const struct daemon *daemon);
/* Whether the kernel has the mount as read-only, which it can do without telling us. */
bool place_is_read_only(const struct daemon *daemon);
/* Ends the connection, and unmounts the directory only if the mount is still on it. */
void place_leave(struct daemon *daemon);

/* known.c */

/* Admits the root, which the kernel knows from the start. */
int known_start(struct daemon *daemon);
/* Makes room for `ino`. Returns 0 or -ENOMEM. */
int known_admit(struct daemon *daemon, uint32_t ino);
/* Notes that `ino` has been given to a new file. */
void known_reuse(struct daemon *daemon, uint32_t ino);
/* Counts a lookup of an inode that has been admitted. */
void known_hold(struct daemon *daemon, uint32_t ino);
/* After the volume has been mounted afresh. */
void known_hold_all(struct daemon *daemon);
void handle_forget(fuse_req_t request, fuse_ino_t ino, uint64_t count);

/* caller.c */

/*
 * Whether a signal is waiting that will kill the caller. With `or_asks`, also whether one
 * is that asks it to end, though it may catch that.
 */
bool caller_is_to_end(fuse_req_t request, bool or_asks);
/* Whether it has a CAP_ capability, in a user namespace that takes in the user `over`. */
bool caller_is_capable(fuse_req_t request, int capability, uid_t over);
/* Whether the file has that bit, and the caller is neither root nor in the file's group. */
bool caller_loses_set_group_id(fuse_req_t request, const struct stat *file);

/* privileges.c */

/* Call it before the caller changes a file's data. Returns 0 or a negative errno. */
int privileges_before_write(fuse_req_t request, uint32_t ino);
/* The same before fs_set(), to whose arguments it may add a mode. */
int privileges_before_set(fuse_req_t request, uint32_t ino, struct fs_stat *wanted,
			  unsigned *fields);
/* Whether a request to remove this attribute is to succeed, and do nothing. */
bool privileges_keep(fuse_req_t request, uint32_t ino, const char *name);

/* cache.c */

/* A request that waits for the kernel to write back and drop a file's cached pages. */
struct held_request {
	void (*resume)(const struct held_request *held);
	fuse_req_t request;
	uint32_t ino;
	struct fuse_file_info file; /* of an open */
	struct stat values;	    /* of a setattr, with: */
	int fields;
};

/* Copies `held`. Answers the request itself if there is no memory. */
void cache_drop(const struct held_request *held);
/* Waits for one of the `drop_count` drops to end, and resumes its requests. */
void cache_finish_drop(struct daemon *daemon);

/* schedule.c */

int64_t schedule_now(void);
void schedule_start(struct daemon *daemon);
/* Notes a call that may have changed the volume. Returns `result`, or the error of -o sync. */
int schedule_change(struct daemon *daemon, int result);
/* Notes that someone is reading the flash. */
void schedule_use(struct daemon *daemon);
int schedule_sync(struct daemon *daemon);
/* Makes durable every change that has had its reply. */
int schedule_settle(struct daemon *daemon);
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
/* Holds `ino` for the kernel, and says whether it did. With a `file`, it answers a create. */
bool reply_entry(fuse_req_t request, int result, uint32_t ino, const struct fuse_file_info *file);
/* Admits `ino`. */
int fill_entry(struct daemon *daemon, uint32_t ino, struct fuse_entry_param *entry);

/* attributes.c */

void handle_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *values, int fields,
		    struct fuse_file_info *file);

/* inodes.c */

void handle_getattr(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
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

/* listings.c */

void handle_opendir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		    struct fuse_file_info *file);
void handle_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
			struct fuse_file_info *file);
void handle_releasedir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
/* The kernel does not release what is open when the mount ends. */
void release_listings(struct daemon *daemon);

/* files.c */

void prepare_file(struct fuse_file_info *file, bool may_change);
/* Notes that the kernel has been given a file that was prepared. */
void count_file(struct daemon *daemon, uint32_t ino, const struct fuse_file_info *file);
void handle_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_release(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
		 struct fuse_file_info *file);
void handle_flush(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *file);
void handle_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *file);
void handle_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
		  struct fuse_file_info *file);

/* writes.c */

/* Writes the first piece. `data` must last until daemon->write is finished. */
void handle_write(fuse_req_t request, fuse_ino_t ino, const char *data, size_t size, off_t offset,
		  struct fuse_file_info *file);
/* Writes the next piece, and replies if that is the end. */
void write_continue(struct long_write *write);
/* Replies with what has been written so far, or else with `error`. */
void write_end(struct long_write *write, int error);

/* purge.c */

bool purge_is_command(unsigned command);
/* Takes the first step, with its progress in daemon->purge. */
void handle_purge(fuse_req_t request, unsigned command);
/* Takes the next step, and replies if that is the end. */
void purge_continue(struct long_purge *purge);
void purge_end(struct long_purge *purge, int error);

/* fallocate.c */

void handle_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t length,
		      struct fuse_file_info *file);

/* xattrs.c */

void handle_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t size);
void handle_listxattr(fuse_req_t request, fuse_ino_t ino, size_t size);
void handle_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
		     size_t size, int flags);
void handle_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name);

#endif
