/*
 * Requests to purge: FITRIM, which fstrim sends, and PURGE_IOCTL. A purge can take minutes, so it
 * is served a step at a time, with other requests in between. The kernel passes FITRIM on like any
 * other ioctl, and checks neither who asks nor whether the mount is read-only.
 */
#include "fs/fuse/purge.h"

#include <errno.h>
#include <linux/capability.h>
#include <linux/fs.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"

bool purge_is_command(unsigned command)
{
	return command == FITRIM || command == PURGE_IOCTL;
}

static void reply_trimmed(const struct long_purge *purge, struct fs *fs)
{
	struct fs_info info;
	struct fstrim_range range = {0};
	int error = fs_purge_verdict(fs, &purge->state);

	fs_get_info(fs, &info);
	range.len = (uint64_t)purge->state.wear.erased_pages * info.identity.page_size;
	if (error)
		reply_result(purge->request, error);
	else
		fuse_reply_ioctl(purge->request, 0, &range, sizeof(range));
}

void purge_end(struct long_purge *purge, int error)
{
	struct daemon *daemon = daemon_of(purge->request);
	struct purge_result result = purge_result_of(&purge->state);

	if (daemon->purging == purge && daemon->fs) {
		fs_purge_cancel(daemon->fs);
		error = schedule_change(daemon, error);
		if (!error)
			error = schedule_settle(daemon);
	}
	if (daemon->purging == purge)
		daemon->purging = NULL;
	if (error)
		reply_result(purge->request, error);
	else if (purge->command == FITRIM)
		reply_trimmed(purge, daemon->fs);
	else
		fuse_reply_ioctl(purge->request, 0, &result, sizeof(result));
	purge->request = NULL;
}

void purge_continue(struct long_purge *purge)
{
	struct daemon *daemon = daemon_of(purge->request);
	int result = 1;

	/* A second request waits, since the first purge may miss what has been deleted since. */
	if (!daemon->purging)
		daemon->purging = purge;
	if (purge->signalled && caller_is_to_end(purge->request, true))
		result = -EINTR;
	else if (daemon->read_only || place_is_read_only(daemon))
		result = -EROFS;
	else if (daemon->purging == purge)
		result = fs_purge(daemon->fs, &purge->state);
	if (result <= 0)
		purge_end(purge, result);
}

/* A file's place on the chip means nothing to its user, so the range of a FITRIM is ignored. */
void handle_purge(fuse_req_t request, unsigned command)
{
	struct long_purge *purge = daemon_of(request)->purge;

	if (fuse_req_ctx(request)->uid != getuid() &&
	    !caller_is_capable(request, CAP_SYS_ADMIN, getuid())) {
		reply_result(request, -EPERM);
		return;
	}
	purge->request = request;
	purge->command = command;
	purge_continue(purge);
}
