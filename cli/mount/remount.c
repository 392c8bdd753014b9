#include "cli/mount/remount.h"

#include <errno.h>
#include <string.h>
#include <sys/mount.h>

#include "cli/message.h"
#include "cli/mount/contact.h"
#include "fs/fuse/mount_lock.h"

/*
 * mount(8) passes on no "suid" or "dev", and an fstab line need not say "nosuid" or
 * "nodev", which are FUSE's defaults. So those two stay unless they are named.
 */
static unsigned long flags_for(const struct mount_point *point, const struct mount_options *options)
{
	unsigned long kept = point->flags & (MS_NOSUID | MS_NODEV);

	return options->set | (kept & ~options->cleared) | (options->read_only ? MS_RDONLY : 0U);
}

static int set_flags(const struct mount_point *point, unsigned long flags)
{
	if (!mount(NULL, point->path, NULL, MS_REMOUNT | MS_NOATIME | flags, NULL))
		return EXIT_OK;
	if (errno == EBUSY)
		return message_error("%s is busy; close the files that are open for writing, or "
				     "deleted ('fuser -vm DIR' lists who uses it)",
				     point->path);
	if (errno == EPERM)
		return message_error("only root can remount %s; unmount it and mount it again",
				     point->path);
	return message_error("cannot remount %s: %s", point->path, strerror(errno));
}

static int tell_kernel(const struct mount_point *point, unsigned long flags)
{
	int lock = mount_lock();
	int status = mount_table_confirm(point) ? EXIT_FAILED : set_flags(point, flags);

	mount_unlock(lock);
	return status;
}

static int tell_daemon(const struct contact *contact, const char *path,
		       const struct mount_options *options)
{
	const struct control_question question = {
		.remount = true,
		.read_only = options->read_only,
		.sync = options->sync,
		.async = options->async,
		.uid = options->uid,
		.gid = options->gid,
		.intr = options->intr,
		.nointr = options->nointr,
	};

	switch (contact_ask(contact, question)) {
	case CONTROL_DONE:
		return EXIT_OK;
	case CONTROL_OTHER_OWNER:
		return message_error("a remount cannot change uid= or gid=; unmount %s first",
				     path);
	case CONTROL_UNWRITABLE:
		return message_error("%s stays read-only: its device is write-protected or has "
				     "been replaced, or the "
				     "volume is damaged or worn out; see the daemon's log",
				     path);
	default:
		return message_error("the device of %s failed; what was closed or synced is safe",
				     path);
	}
}

/*
 * The kernel goes first, since it refuses while files are open for writing. For a moment
 * it may be writable before the daemon is, which then refuses changes just as it would.
 */
static int change(const struct mount_point *point, const struct contact *contact,
		  const struct mount_options *options)
{
	if (tell_kernel(point, flags_for(point, options)))
		return EXIT_FAILED;
	if (!tell_daemon(contact, point->path, options))
		return EXIT_OK;
	tell_kernel(point, point->flags);
	return EXIT_FAILED;
}

int remount(const char *directory, const struct mount_options *options, bool only_check)
{
	struct mount_point point;
	struct contact contact;
	int status = mount_table_expect(directory, &point);

	if (!status && options->salvage && !(point.flags & MS_RDONLY))
		return message_error("a remount cannot turn on salvage; unmount %s first",
				     directory);
	if (status || only_check)
		return status;

	int error = contact_open(&contact, &point);

	if (error == -ENOTCONN)
		status = message_error("%s: its daemon has ended; run 'dffs unmount' on it",
				       directory);
	else if (error)
		status = message_error("cannot reach the daemon of %s through /proc; remount as "
				       "root, in the daemon's PID namespace",
				       directory);
	else
		status = change(&point, &contact, options);
	contact_close(&contact);
	return status;
}
