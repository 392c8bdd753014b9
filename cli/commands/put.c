/* dffs put: copies files into a volume, with no FUSE. */
#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/tree/draft.h"
#include "cli/tree/pack.h"
#include "cli/tree/path.h"

/* No more of a pipe is read before the device is opened, since it may have no end. */
#define READ_AHEAD_MAX ((size_t)64 << 20)

static const char help[] =
	"Usage: dffs put DEVICE FILE... [PATH] [-p] [--exclude PATTERN]\n"
	"\n"
	"Copies files and directories into a volume, with their owners, modes, times and\n"
	"attributes. It needs neither FUSE nor root. As with cp, PATH is a directory to\n"
	"put them in, or the new name of a single FILE; it is the root if only one FILE\n"
	"is given. FILE may be '-' for standard input, and DIR/. is what DIR holds.\n"
	"A file replaces another only once all of it is written. A pipe is read before\n"
	"DEVICE is opened, so it may come from 'dffs cat' on the same one.\n"
	"\n"
	"  -p, --parents      make the directories of PATH that are missing\n"
	"  --exclude PATTERN  leave out what matches, as in mkfs; may be repeated\n"
	"\n"
	"Examples:\n"
	"  dffs put flash.img settings.json\n"
	"  dffs put flash.img www/. /srv/www/ -p\n"
	"  echo 1.2 | dffs put ftdi - /etc/version\n";

struct request {
	struct words files;
	struct spool *spools; /* one for each file; open if it is a stream */
	const char *path;
	bool parents;
	struct pack pack;
};

static int put_file(struct volume *volume, struct pack *pack, struct spool *spool,
		    const struct path *target)
{
	const char *file = pack->source;
	bool inside = S_ISDIR(target->stat.mode);
	uint32_t directory = inside ? target->stat.ino : target->directory;
	char base[PATH_MAX];

	snprintf(base, sizeof(base), "%s", file);
	snprintf(pack->path, sizeof(pack->path), "%s", file);

	const char *name = inside ? basename(base) : target->name;

	if (inside && input_is_standard(file))
		return message_error("standard input has no name; give the new file's as PATH");
	if (!strcmp(name, "..") || !strcmp(name, "/"))
		name = ".";

	int error = spool->file ? draft_from_stream(volume->fs, directory, name, spool)
				: pack_into(pack, volume->fs, directory, name);

	if (error == -EISDIR || error == -ENOTDIR)
		return message_error("cannot put %s: a %s has its name; remove that with 'dffs rm'",
				     pack->path, error == -EISDIR ? "directory" : "file");
	return error < 0 ? errand_error(volume, "put", pack->path, error) : error;
}

static int put_files(struct volume *volume, struct request *request)
{
	const struct words *files = &request->files;
	unsigned flags =
		(files->count == 1 ? PATH_NEW : 0U) | (request->parents ? PATH_PARENTS : 0U);
	struct path target;
	int error = path_find(volume->fs, request->path, flags | PATH_FOLLOW, &target);
	int status = EXIT_OK;

	if (!error && files->count > 1 && !S_ISDIR(target.stat.mode))
		error = -ENOTDIR;
	if (error == -ENOENT && !request->parents)
		return message_error("cannot put files at %s: there is no such directory in the "
				     "volume; add --parents to make it",
				     request->path);
	if (error)
		return errand_error(volume, "put files at", request->path, error);
	for (size_t i = 0; !status && i < files->count; i++) {
		request->pack.source = files->items[i];
		status = put_file(volume, &request->pack, &request->spools[i], &target);
	}
	return status;
}

static struct fs_time fixed_time;

static struct fs_time read_fixed_time(void *context)
{
	(void)context;
	return fixed_time;
}

static int open_files(const char *device, struct request *request)
{
	const struct words *files = &request->files;
	size_t ahead = READ_AHEAD_MAX;
	struct stat status;

	request->spools = calloc(files->count, sizeof(*request->spools));
	if (!request->spools)
		return message_error("out of memory");
	for (size_t i = 0; i < files->count; i++)
		if (!input_is_standard(files->items[i]) && stat(files->items[i], &status))
			return message_error("cannot put %s: %s", files->items[i], strerror(errno));
	/* Nobody should type a whole file, only to hear that the image is not there. */
	if (device_is_image(device) && stat(device, &status))
		ahead = 0;
	for (size_t i = 0; i < files->count; i++) {
		const char *file = files->items[i];
		int error =
			spool_is_needed(file) ? spool_open(&request->spools[i], file, ahead) : 0;

		if (error)
			return intake_refuse(&(struct source){.path = file}, strerror(-error));
	}
	return EXIT_OK;
}

static int put(const char *name, struct request *request)
{
	struct words *files = &request->files;
	struct volume volume;
	struct stat status;

	request->path = files->count > 1 ? files->items[--files->count] : "/";
	if (pack_choose_time(&request->pack) || open_files(name, request) ||
	    volume_claim_to_write(&volume, name, (struct device_request){0}))
		return EXIT_FAILED;
	if (volume.device.image && !stat(name, &status))
		request->pack.image = &status;
	fixed_time = request->pack.made_at;
	if (request->pack.clamp_times)
		volume.config.now = read_fixed_time;
	return errand_start(&volume) ? EXIT_FAILED
				     : errand_close(&volume, put_files(&volume, request));
}

int command_put(int argc, char **argv)
{
	const char *name = NULL;
	struct request request = {0};
	bool ignored;
	const struct syntax syntax = {
		.command = "put",
		.help = help,
		.options = {{"parents", 'p', .flag = &request.parents},
			    {"exclude", .words = &request.pack.excluded},
			    {NULL, 'r', .flag = &ignored}},
		.operands = {{"DEVICE", .value = &name}, {"FILE", .words = &request.files}},
	};
	int status;

	if (options_parse(&syntax, argc, argv, &status))
		status = put(name, &request);
	for (size_t i = 0; request.spools && i < request.files.count; i++)
		spool_close(&request.spools[i]);
	free(request.spools);
	free(request.files.items);
	free(request.pack.excluded.items);
	return status;
}
