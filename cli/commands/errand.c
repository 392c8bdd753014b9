#include "cli/commands/errand.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli/history/open.h"
#include "cli/message.h"
#include "cli/text.h"

int errand_start(struct volume *volume)
{
	struct fs_info info = {0};
	int status = volume_mount_as_asked(volume);

	if (!status && !volume->config.read_only)
		fs_get_info(volume->fs, &info);
	if (info.read_only)
		status = errand_error(volume, "change", volume->device.name, -EROFS);
	if (status)
		volume_release(volume);
	return status;
}

int errand_open(struct volume *volume, const char *name, bool read_only)
{
	const struct device_request request = {.read_only = read_only};

	if (read_only ? volume_claim(volume, name, &request)
		      : volume_claim_to_write(volume, name, request))
		return EXIT_FAILED;
	return errand_start(volume);
}

int errand_open_at(struct volume *volume, const char *name, const char *at)
{
	if (!at)
		return errand_open(volume, name, true);
	if (volume_claim(volume, name, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;
	if (!history_mount_at(volume, at))
		return EXIT_OK;
	volume_release(volume);
	return EXIT_FAILED;
}

int errand_close(struct volume *volume, int status)
{
	int error = volume->config.read_only ? 0 : volume_unmount(volume);

	if (error)
		status = device_error(&volume->device, "write the last changes", error);
	if (volume_check_model(volume))
		status = EXIT_FAILED;
	volume_release(volume);
	return status;
}

static const char *describe_path_error(struct volume *volume, int error)
{
	struct fs_info info;

	fs_get_info(volume->fs, &info);
	switch (-error) {
	case EIO:
	case EUCLEAN:
		return "some of it is lost; 'dffs extract --salvage' copies what is left";
	case ENOSPC:
		return "the volume is full, and a file keeps its room until it has been replaced; "
		       "make room with 'dffs rm'";
	case EROFS:
		return info.damaged ? "the volume is damaged; run 'dffs fsck'"
				    : "the volume has no spare segment left; copy the files to a "
				      "new chip";
	case ENODEV:
		return "it is not a regular file";
	case ENOENT:
		return volume->incomplete ? "it did not exist then, or is no longer known"
					  : strerror(-error);
	default:
		return strerror(-error);
	}
}

int errand_error(struct volume *volume, const char *doing, const char *path, int error)
{
	char what[TEXT_SIZE];

	snprintf(what, sizeof(what), "%s %.16000s", doing, TEXT_SAFE(path));
	volume->unreachable = error == -EIO && !volume_is_reachable(volume);
	if (volume->unreachable || error == -EACCES || error == -EILSEQ || error == -ETIMEDOUT)
		return device_error(&volume->device, what, error);
	return message_error("cannot %s: %s", what, describe_path_error(volume, error));
}
