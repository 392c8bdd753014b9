/* dffs unmount: unmounts, then waits for the daemon's last word. */
#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/mount/contact.h"
#include "cli/options.h"
#include "fs/fuse/mount_lock.h"

#define BUSY_HINT "close its files and leave its directories ('fuser -vm DIR' lists who uses it)"

static const char help[] =
	"Usage: dffs unmount DIR\n"
	"\n"
	"Unmounts a volume, and returns when the chip is safe to unplug or the image to\n"
	"copy. umount and fusermount3 -u work too, but return before the daemon is done.\n"
	"\n"
	"Example:\n"
	"  dffs unmount mnt && cp flash.img backup.img\n";

static int run_fusermount(char *path)
{
	char *words[] = {"fusermount3", "-u", "--", path, NULL};
	int status;
	pid_t child;
	int error = posix_spawnp(&child, words[0], NULL, NULL, words, environ);

	if (error)
		return message_error("cannot run fusermount3: %s; install fuse3", strerror(error));
	if (waitpid(child, &status, 0) < 0 || status)
		return message_error("%s is still mounted; if it is busy, " BUSY_HINT, path);
	return EXIT_OK;
}

static int detach(struct mount_point *point)
{
	if (!umount2(point->path, UMOUNT_NOFOLLOW))
		return EXIT_OK;
	if (errno == EBUSY)
		return message_error("%s is busy; " BUSY_HINT, point->path);
	if (errno != EPERM)
		return message_error("cannot unmount %s: %s", point->path, strerror(errno));
	if (point->owner != getuid())
		return message_error(
			"%s was mounted by user %u; unmount it as that user or as root",
			point->path, point->owner);
	return run_fusermount(point->path);
}

static int report(const char *path, enum control_outcome outcome)
{
	switch (outcome) {
	case CONTROL_DONE:
		return EXIT_OK;
	case CONTROL_FAILED:
		message_warning("%s is unmounted; its device had failed, but every change that "
				"was accepted is on it",
				path);
		return EXIT_OK;
	case CONTROL_LOST:
		return message_error("%s is unmounted, but its device failed before the last "
				     "changes were written; what was closed or synced is safe",
				     path);
	case CONTROL_REPLACED:
		return message_error("%s is unmounted, but its device failed before the last "
				     "changes were safe: another program replaced, overwrote or "
				     "deleted the image\n"
				     "What was written through this mount may be lost; run 'dffs "
				     "fsck' on the image. Unmount before replacing one.",
				     path);
	case CONTROL_BREACH:
		return message_error("%s is unmounted, but the chip model flagged a breach of the "
				     "datasheet; see the daemon's log",
				     path);
	case CONTROL_STILL_MOUNTED:
		return message_error("%s is unmounted, but the volume is still mounted in another "
				     "place; unmount that too before unplugging",
				     path);
	default:
		return message_error("%s is unmounted, but its daemon ended before it was done; "
				     "what was closed or synced is safe",
				     path);
	}
}

static int report_unreached(const char *path, int error)
{
	if (error != -ENOTCONN)
		return message_error("%s is unmounted, but its daemon may still be writing, and "
				     "cannot be reached through /proc from here; wait for it to "
				     "exit before unplugging",
				     path);
	message_warning("the daemon of %s had ended; what was closed or synced is safe", path);
	return EXIT_OK;
}

int command_unmount(int argc, char **argv)
{
	const char *directory = NULL;
	const struct syntax syntax = {
		.command = "unmount",
		.help = help,
		.operands = {{"DIR", .value = &directory}},
	};
	struct mount_point point;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (mount_table_expect(directory, &point))
		return EXIT_FAILED;

	struct contact contact;
	int error = contact_open(&contact, &point);
	int lock = mount_lock();

	status = mount_table_confirm(&point) ? EXIT_FAILED : detach(&point);
	mount_unlock(lock);
	if (!status)
		status = error ? report_unreached(directory, error)
			       : report(directory, contact_await_end(&contact));
	contact_close(&contact);
	return status;
}
