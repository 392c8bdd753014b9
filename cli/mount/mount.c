/* dffs mount, and mount.dffs for mount(8). */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/mount/remount.h"
#include "cli/mount/serve.h"
#include "cli/mount/table.h"
#include "cli/options.h"

/* The codes of mount(8), which exits with its helper's. */
enum { HELPER_USAGE = 1, HELPER_FAILED = 32 };

static const char help[] =
	"Usage: dffs mount DEVICE DIR [-f] [-o OPTIONS]\n"
	"\n"
	"Mounts a volume, and returns when DIR is usable. The daemon then logs to syslog.\n"
	"\n"
	"  -f, --foreground       stay in the foreground and log to standard error\n"
	"  -o, --options OPTIONS  a list, separated by commas:\n"
	"      ro                   write nothing to the device\n"
	"      sync                 finish writing each change before it returns\n"
	"      intr                 let Ctrl-C end the write of a program that catches it\n"
	"      salvage              read what is left of a volume too damaged to mount\n"
	"      at=POINT|TIME        show the files as they were then, read-only\n"
	"      uid=USER, gid=GROUP  show every file with this owner or group\n"
	"      allow_other          let other users in (the default for root)\n"
	"      remount              change ro, sync or intr on DIR (as root)\n"
	"      and the generic ones of mount(8), and FUSE's allow_root, auto_unmount,\n"
	"      fsname=, max_read= and debug\n"
	"\n"
	"Examples:\n"
	"  dffs mount flash.img mnt\n"
	"  dffs mount ftdi mnt -o ro,uid=$USER\n"
	"  sudo mount -t dffs spidev:/dev/spidev0.0 /mnt\n";

static const char helper_help[] =
	"Usage: mount.dffs DEVICE DIR [-fnsv] [-o OPTIONS]\n"
	"\n"
	"mount(8) runs this for the types dffs and fuse.dffs. With -f it checks its\n"
	"arguments and mounts nothing, and with -s it passes over unknown options.\n"
	"'dffs mount --help' lists the options.\n"
	"\n"
	"Example:\n"
	"  mount -t dffs flash.img /mnt -o ro\n";

enum manner { IN_BACKGROUND, IN_FOREGROUND, ONLY_CHECK };

static int check_directory(const char *directory, struct mount_point *point)
{
	int error = mount_table_find(directory, point);

	if (error == -ENOENT)
		return message_error("%s does not exist; make the directory first", directory);
	if (error == -ENOTDIR)
		return message_error("%s is not a directory; the order is DEVICE, then DIR",
				     directory);
	if (error)
		return message_error("%s: %s", directory, strerror(-error));
	if (point->is_dffs)
		return message_error("a volume is already mounted on %s; run 'dffs unmount' on it",
				     directory);
	return EXIT_OK;
}

static int mount_anew(const char *device, const char *directory,
		      const struct mount_options *options, enum manner manner)
{
	struct mount_point point;
	const struct serve_request request = {device, point.path, *options};

	if (check_directory(directory, &point))
		return EXIT_FAILED;
	if (manner == ONLY_CHECK)
		return EXIT_OK;
	return manner == IN_FOREGROUND ? serve_in_foreground(&request)
				       : serve_in_background(&request);
}

static int mount(const char *device, const char *directory, char *list, bool sloppy,
		 enum manner manner)
{
	struct mount_options options;
	int status = mount_options_parse(list, sloppy, &options);

	if (!status && options.remount)
		status = remount(directory, &options, manner == ONLY_CHECK);
	else if (!status)
		status = mount_anew(device, directory, &options, manner);
	free(options.for_fuse);
	return status;
}

int command_mount(int argc, char **argv)
{
	const char *device = NULL, *directory = NULL;
	char *options = NULL;
	bool foreground = false;
	const struct syntax syntax = {
		.command = "mount",
		.help = help,
		.options = {{"foreground", 'f', .flag = &foreground},
			    {"options", 'o', .list = &options}},
		.operands = {{"DEVICE", .value = &device}, {"DIR", .value = &directory}},
	};
	int status;

	if (options_parse(&syntax, argc, argv, &status))
		status = mount(device, directory, options, false,
			       foreground ? IN_FOREGROUND : IN_BACKGROUND);
	free(options);
	return status;
}

int command_mount_helper(int argc, char **argv)
{
	const char *device = NULL, *directory = NULL, *type;
	char *options = NULL;
	bool fake = false, sloppy = false, ignored;
	const struct syntax syntax = {
		.command = "mount",
		.help = helper_help,
		.options = {{NULL, 'o', .list = &options},
			    {NULL, 'f', .flag = &fake},
			    {NULL, 't', .value = &type},
			    {NULL, 'n', .flag = &ignored},
			    {NULL, 's', .flag = &sloppy},
			    {NULL, 'v', .flag = &ignored}},
		.operands = {{"DEVICE", .value = &device}, {"DIR", .value = &directory}},
	};
	int status;

	if (options_parse(&syntax, argc, argv, &status))
		status = mount(device, directory, options, sloppy,
			       fake ? ONLY_CHECK : IN_BACKGROUND);
	free(options);
	if (status == EXIT_OK)
		return EXIT_OK;
	return status == EXIT_USAGE ? HELPER_USAGE : HELPER_FAILED;
}
