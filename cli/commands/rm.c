/* dffs rm: removes files from a volume, with no FUSE. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/tree/path.h"

static const char help[] = "Usage: dffs rm DEVICE PATH... [-r] [-f]\n"
			   "\n"
			   "Removes files from a volume. It needs neither FUSE nor root.\n"
			   "\n"
			   "  -r, --recursive  remove directories, with all that they hold\n"
			   "  -f, --force      say nothing of a PATH that is missing\n"
			   "\n"
			   "Examples:\n"
			   "  dffs rm flash.img /etc/old.conf\n"
			   "  dffs rm ftdi -r log\n";

struct request {
	struct words paths;
	bool recursive;
	bool force;
};

static int remove_entry(struct fs *fs, uint32_t directory, const char *name, uint32_t mode)
{
	return S_ISDIR(mode) ? fs_rmdir(fs, directory, name) : fs_unlink(fs, directory, name);
}

/* It keeps no stack, so a tree of any depth will do. */
static int empty_directory(struct fs *fs, uint32_t top)
{
	struct fs_entry entry;
	uint32_t at = top;
	int error = 0;

	while (!error) {
		int found = fs_list(fs, at, 0, &entry);

		if (found < 0 || (!found && at == top))
			return found;
		error = found ? remove_entry(fs, at, entry.name, entry.mode)
			      : fs_lookup(fs, at, "..", &at);
		if (error == -ENOTEMPTY) {
			at = entry.ino;
			error = 0;
		}
	}
	return error;
}

static int remove_path(struct volume *volume, const struct request *request, const char *text)
{
	char *bare = strdup(text);
	struct path path;

	if (!bare)
		return message_error("out of memory");
	/* With a final slash, a symbolic link would stand for its directory. */
	for (size_t length = strlen(bare); length > 1 && bare[length - 1] == '/';)
		bare[--length] = '\0';

	int error = path_find(volume->fs, bare, 0, &path);

	if (!error && strcmp(bare, text) != 0 && !S_ISDIR(path.stat.mode))
		error = -ENOTDIR;
	free(bare);
	if (error == -ENOENT && request->force)
		return EXIT_OK;
	if (!error && (!strcmp(path.name, ".") || !strcmp(path.name, "..")))
		return message_error("cannot remove %s: the root, '.' and '..' always stay", text);
	if (!error && S_ISDIR(path.stat.mode) && !request->recursive)
		return message_error("cannot remove %s: it is a directory; add -r", text);
	if (!error && S_ISDIR(path.stat.mode))
		error = empty_directory(volume->fs, path.stat.ino);
	if (!error)
		error = remove_entry(volume->fs, path.directory, path.name, path.stat.mode);
	return error ? errand_error(volume, "remove", text, error) : EXIT_OK;
}

static int remove_paths(const char *name, const struct request *request)
{
	struct volume volume;
	int status = EXIT_OK;

	if (errand_open(&volume, name, false))
		return EXIT_FAILED;
	for (size_t i = 0; i < request->paths.count && !volume.unreachable; i++)
		status |= remove_path(&volume, request, request->paths.items[i]);
	return errand_close(&volume, status);
}

int command_rm(int argc, char **argv)
{
	const char *name = NULL;
	struct request request = {0};
	const struct syntax syntax = {
		.command = "rm",
		.help = help,
		.options = {{"recursive", 'r', .flag = &request.recursive},
			    {NULL, 'R', .flag = &request.recursive},
			    {"force", 'f', .flag = &request.force}},
		.operands = {{"DEVICE", .value = &name}, {"PATH", .words = &request.paths}},
	};
	int status;

	if (options_parse(&syntax, argc, argv, &status))
		status = remove_paths(name, &request);
	free(request.paths.items);
	return status;
}
