/* dffs cat: prints files of a volume, with no FUSE. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/history/open.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/tree/path.h"
#include "cli/tree/read.h"

static const char help[] =
	"Usage: dffs cat DEVICE PATH... [--at POINT|TIME]\n"
	"\n"
	"Writes files of a volume to standard output. It follows symbolic links inside\n"
	"the volume, needs neither FUSE nor root, and writes nothing to the device.\n"
	"\n"
	"  --at POINT|TIME  as they were then; 'dffs history' lists the points\n"
	"\n"
	"Examples:\n"
	"  dffs cat flash.img /etc/version\n"
	"  dffs cat ftdi log/today.txt | tail\n";

static int print_file(struct fs *fs, const char *text)
{
	uint8_t data[FS_EXTENT_SIZE];
	struct path path;
	int length = path_find(fs, text, PATH_FOLLOW, &path);

	if (length)
		return length;
	if (!S_ISREG(path.stat.mode))
		return S_ISDIR(path.stat.mode) ? -EISDIR : -ENODEV;
	for (uint64_t offset = 0; offset < path.stat.size && !ferror(stdout);
	     offset += sizeof(data)) {
		length = read_fully(fs, path.stat.ino, offset, data, sizeof(data));
		if (length < 0)
			return length;
		fwrite(data, 1, (size_t)length, stdout);
	}
	return 0;
}

static int print_files(const char *name, const char *at, const struct words *paths)
{
	struct volume volume;
	int status = EXIT_OK;

	if (errand_open_at(&volume, name, at))
		return EXIT_FAILED;
	for (size_t i = 0; i < paths->count && !volume.unreachable; i++) {
		int error = print_file(volume.fs, paths->items[i]);

		if (error)
			status = errand_error(&volume, "read", paths->items[i], error);
	}
	return errand_close(&volume, status);
}

int command_cat(int argc, char **argv)
{
	const char *name = NULL, *at = NULL;
	struct words paths = {0};
	const struct syntax syntax = {
		.command = "cat",
		.help = help,
		.options = {{"at", .value = &at}},
		.operands = {{"DEVICE", .value = &name}, {"PATH", .words = &paths}},
	};
	int status;

	if (options_parse(&syntax, argc, argv, &status) &&
	    !(status = history_check_moment("cat", at)))
		status = print_files(name, at, &paths);
	free(paths.items);
	return status;
}
