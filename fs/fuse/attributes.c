/*
 * Setting attributes. Stores to a mapping reach the daemon late, as writes that bear no
 * time, and would undo a modification time that was set after them. So such a request
 * waits for the kernel to write the file's pages back. Asking for that blocks until the
 * daemon has served those writes, so it takes a thread, which reports through a pipe.
 */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"
#include "fs/host.h"

struct retiming {
	pthread_t thread;
	fuse_req_t request;
	uint32_t ino;
	struct stat values;
	int fields;
};

static unsigned fields_to_set(int fields)
{
	static const struct {
		int fuse;
		unsigned fs;
	} names[] = {
		{FUSE_SET_ATTR_MODE, FS_SET_MODE},   {FUSE_SET_ATTR_UID, FS_SET_UID},
		{FUSE_SET_ATTR_GID, FS_SET_GID},     {FUSE_SET_ATTR_SIZE, FS_SET_SIZE},
		{FUSE_SET_ATTR_ATIME, FS_SET_ATIME}, {FUSE_SET_ATTR_MTIME, FS_SET_MTIME},
	};
	unsigned chosen = 0;

	for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++)
		if (fields & names[i].fuse)
			chosen |= names[i].fs;

	/* A new size brings the present time by itself. */
	if ((fields & FUSE_SET_ATTR_SIZE) && (fields & FUSE_SET_ATTR_MTIME_NOW))
		chosen &= ~(unsigned)FS_SET_MTIME;
	return chosen;
}

/*
 * Before a stranger writes, truncates or gives away a file, the kernel sends a request that
 * clears its set-ID bits. But for FUSE it leaves the group's if the group cannot execute.
 */
static void clear_set_group_id(fuse_req_t request, uint32_t ino, struct fs_stat *wanted,
			       unsigned *fields)
{
	struct fuse_entry_param shown;

	if ((*fields & (FS_SET_ATIME | FS_SET_MTIME)) ||
	    fill_entry(daemon_of(request), ino, &shown) || !S_ISREG(shown.attr.st_mode))
		return;

	bool is_chmod = (*fields & FS_SET_MODE) &&
			(wanted->mode | S_ISUID) != (shown.attr.st_mode | S_ISUID);

	if (is_chmod || !caller_loses_set_group_id(request, &shown.attr))
		return;
	wanted->mode = shown.attr.st_mode & ~(uint32_t)(S_ISUID | S_ISGID);
	*fields |= FS_SET_MODE;
}

static void set(fuse_req_t request, uint32_t ino, const struct stat *values, int fields)
{
	struct fs_stat wanted = host_stat(values);
	struct fs_time now = host_now(NULL);
	unsigned chosen = fields_to_set(fields);

	clear_set_group_id(request, ino, &wanted, &chosen);

	/* The kernel's own "now" is coarser than ours, and could move a time backwards. */
	if (fields & FUSE_SET_ATTR_ATIME_NOW)
		wanted.atime = now;
	if (fields & FUSE_SET_ATTR_MTIME_NOW)
		wanted.mtime = now;

	int result = fs_set(fs_of(request), ino, &wanted, chosen);

	reply_attributes(request, schedule_change(daemon_of(request), result), ino);
}

static void *write_back(void *context)
{
	const struct retiming *retiming = context;
	const struct daemon *daemon = daemon_of(retiming->request);

	fuse_lowlevel_notify_inval_inode(daemon->session, retiming->ino, 0, 0);
	(void)TEMP_FAILURE_RETRY(write(daemon->retimings[1], &context, sizeof(context)));
	return NULL;
}

static void begin_retiming(struct retiming wanted)
{
	struct retiming *retiming = malloc(sizeof(*retiming));

	if (retiming)
		*retiming = wanted;
	if (retiming && !pthread_create(&retiming->thread, NULL, write_back, retiming)) {
		daemon_of(wanted.request)->retiming_count++;
		return;
	}
	free(retiming);
	reply_result(wanted.request, -ENOMEM);
}

void finish_retiming(struct daemon *daemon)
{
	void *context;

	if (read(daemon->retimings[0], &context, sizeof(context)) != sizeof(context))
		return;

	struct retiming *retiming = context;

	pthread_join(retiming->thread, NULL);
	daemon->retiming_count--;
	set(retiming->request, retiming->ino, &retiming->values, retiming->fields);
	free(retiming);
}

void handle_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *values, int fields,
		    struct fuse_file_info *file)
{
	/* While it changes a size, the kernel writes nothing back. */
	bool resizes = fields & FUSE_SET_ATTR_SIZE;

	(void)file;
	if (resizes && values->st_size > FS_SIZE_MAX)
		reply_result(request, -EFBIG);
	else if (!resizes && (fields & FUSE_SET_ATTR_MTIME) &&
		 daemon_of(request)->inodes[ino].mappable)
		begin_retiming((struct retiming){.request = request,
						 .ino = (uint32_t)ino,
						 .values = *values,
						 .fields = fields});
	else
		set(request, (uint32_t)ino, values, fields);
}
