/* dffs extract: copies a volume's tree out, with no FUSE. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/history/open.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/tree/unpack.h"

static const char help[] =
	"Usage: dffs extract DEVICE DIR [--salvage] [--at POINT|TIME | --deleted]\n"
	"\n"
	"Copies every file of a volume into DIR, which must be new or empty. It needs\n"
	"neither FUSE nor root, and writes nothing to the device or outside DIR. Only root\n"
	"gets owners, set-ID bits and device nodes.\n"
	"\n"
	"  --salvage        read what is left of a damaged volume, with zeros for lost data\n"
	"  --at POINT|TIME  the files as they were then; 'dffs history' lists the points\n"
	"  --deleted        the files that were deleted or replaced, each as PATH@POINT\n"
	"\n"
	"Examples:\n"
	"  dffs extract flash.img files\n"
	"  dffs extract ftdi rescued --salvage\n";

static bool is_empty(const char *directory)
{
	DIR *listing = opendir(directory);
	const struct dirent *entry;

	if (!listing)
		return false;
	while ((entry = readdir(listing)) &&
	       (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")))
		continue;

	bool empty = !entry;

	closedir(listing);
	return empty;
}

static int extract(struct volume *volume, const char *directory)
{
	bool created = !mkdir(directory, S_IRWXU);

	if (!created && errno != EEXIST)
		return message_error("cannot make %s: %s", directory, strerror(errno));

	int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int status;

	if (fd < 0)
		return message_error("%s: %s", directory, strerror(errno));
	if (created || is_empty(directory))
		status = unpack_volume(volume, fd, created);
	else
		status = message_error("%s is not empty; name a new or empty directory", directory);
	close(fd);
	return status;
}

int command_extract(int argc, char **argv)
{
	const char *name = NULL, *directory = NULL, *at = NULL;
	bool deleted = false, salvage = false;
	const struct syntax syntax = {
		.command = "extract",
		.help = help,
		.options = {{"salvage", .flag = &salvage},
			    {"at", .value = &at},
			    {"deleted", .flag = &deleted}},
		.operands = {{"DEVICE", .value = &name}, {"DIR", .value = &directory}},
	};
	struct volume volume;
	struct fs_info info = {0};
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (input_is_standard(directory))
		return message_usage("extract", "DIR cannot be '-'; 'dffs cat' writes a file to "
						"standard output");
	if (at && deleted)
		return message_usage("extract", "give either --at or --deleted");
	if (history_check_moment("extract", at))
		return EXIT_USAGE;
	if (volume_claim(&volume, name,
			 &(struct device_request){.read_only = true, .salvage = salvage}))
		return EXIT_FAILED;
	volume.config.salvage = salvage;
	if (deleted)
		status = history_mount_deleted(&volume);
	else
		status = at ? history_mount_at(&volume, at) : volume_mount(&volume);
	if (!status) {
		status = extract(&volume, directory);
		if (volume.incomplete)
			status = EXIT_FAILED;
		fs_get_info(volume.fs, &info);
		info.damaged |= volume_was_realigned(&volume);
	}
	if (info.damaged && salvage)
		status = message_error("%s is damaged: any file in %s may be missing, or an old "
				       "version",
				       name, directory);
	else if (info.damaged)
		status = message_error("%s is damaged; --salvage also copies what is left of the "
				       "damaged files",
				       name);
	volume_release(&volume);
	return status;
}
