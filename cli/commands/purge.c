/* dffs purge: takes all that has been deleted or overwritten off the chip. */
#include "fs/fuse/purge.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/report/outcome.h"
#include "cli/text.h"

static const char help[] =
	"Usage: dffs purge DEVICE|DIR [--json]\n"
	"\n"
	"Deleting does not erase: old data and names stay on the chip until their space\n"
	"is used again. This erases them all, on DEVICE or on the volume mounted at DIR.\n"
	"It writes every file again and erases all other pages. The files do not change,\n"
	"and a mount stays usable meanwhile. If it is interrupted, run it again.\n"
	"\n"
	"  --json  print the result, or the failure, as JSON\n"
	"\n"
	"Exit status: 0 if all is gone, 1 if anything may be left, 2 for bad usage.\n"
	"\n"
	"Examples:\n"
	"  dffs rm flash.img /key && dffs purge flash.img\n"
	"  dffs purge mnt\n";

static int explain_no_space(const char *target)
{
	return cause_note(
		CAUSE_NO_SPACE,
		message_error("%s has no room to finish the purge; delete some files, and "
			      "purge again",
			      target));
}

static int purge_device(const char *name, struct purge_result *result)
{
	struct fs_purge purge = {0};
	struct volume volume;
	int error, status = EXIT_OK;

	if (errand_open(&volume, name, false))
		return EXIT_FAILED;
	do
		error = fs_purge(volume.fs, &purge);
	while (error > 0);
	*result = purge_result_of(&purge);
	if (error == -ENOSPC)
		status = explain_no_space(name);
	else if (error)
		status = errand_error(&volume, "purge", name, error);
	return errand_close(&volume, status);
}

static int explain_refusal(const char *directory, const struct status *status, int error)
{
	if (error == ENOSPC)
		return explain_no_space(directory);
	if (error == ENOTTY)
		return message_error("%s was mounted by another version of dffs; mount it again",
				     directory);
	if (error == EPERM)
		return message_error("only root, or the user who mounted %s, may purge it",
				     directory);
	if (error == EROFS && status->info.damaged)
		return cause_note(
			CAUSE_DAMAGED,
			message_error("%s is damaged; unmount it, and run 'dffs fsck'", directory));
	if (error == EROFS)
		return message_error("%s is read-only; mount it for writing, and if that fails see "
				     "'dffs health'",
				     directory);
	return message_error("cannot purge %s: %s", directory, strerror(error));
}

static int purge_mount(const char *directory, struct purge_result *result)
{
	struct status status;

	if (volume_status(directory, &status))
		return EXIT_FAILED;

	int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error = fd < 0 || ioctl(fd, PURGE_IOCTL, result) ? errno : 0;

	if (fd >= 0)
		close(fd);
	if (!error)
		return EXIT_OK;
	/* The purge may itself have met damage. */
	status_query(directory, &status);
	return explain_refusal(directory, &status, error);
}

static int report(const char *target, const struct purge_result *result)
{
	int status = EXIT_OK;

	json_put_number(outcome(), "erased_pages", result->erased_pages);
	json_put_number(outcome(), "unerased_pages", result->unerased_pages);
	json_put_number(outcome(), "kept_extents", result->kept_extents);
	json_put_number(outcome(), "open_deleted_files", result->open_files);
	if (result->unerased_pages)
		status = cause_note(
			CAUSE_BAD_PAGE,
			message_error("worn pages of %s would not erase (%u), and may "
				      "still hold old data; to be sure, destroy the chip",
				      target, result->unerased_pages));
	if (result->kept_extents)
		status = explain_no_space(target);
	if (result->open_files)
		status = message_error("deleted files of %s are still open (%u), so they were "
				       "kept; close them, and purge again",
				       target, result->open_files);
	if (!status)
		outcome_say("Purged %s: the files were written again, and %u pages erased.\n",
			    TEXT_SAFE(target), result->erased_pages);
	return status;
}

int command_purge(int argc, char **argv)
{
	const char *target = NULL;
	const struct syntax syntax = {
		.command = "purge",
		.help = help,
		.operands = {{"DEVICE or DIR", .value = &target}},
	};
	struct purge_result result = {0};
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	status = volume_is_mount(target) ? purge_mount(target, &result)
					 : purge_device(target, &result);
	return outcome_finish(status ? status : report(target, &result));
}
