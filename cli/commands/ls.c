/* dffs ls: lists the files of a volume, with no FUSE. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/history/open.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/listing.h"
#include "cli/tree/path.h"
#include "cli/tree/read.h"
#include "fs/host.h"

static const char help[] =
	"Usage: dffs ls DEVICE [PATH...] [-l] [-R] [--json] [--at POINT|TIME]\n"
	"\n"
	"Lists directories of a volume, or its root, with hidden files too. It needs\n"
	"neither FUSE nor root, and writes nothing to the device.\n"
	"\n"
	"  -l, --long       show modes, links, owners, sizes and times as well\n"
	"  -R, --recursive  list all that lies below, each by its path\n"
	"  --json           print one JSON object\n"
	"  --at POINT|TIME  as they were then; 'dffs history' lists the points\n"
	"\n"
	"Examples:\n"
	"  dffs ls flash.img\n"
	"  dffs ls ftdi /log -l\n"
	"  dffs ls flash.img -R --json | jq -r '.entries[].path'\n";

struct lister {
	struct volume volume;
	const char *at;
	bool detailed, recursive, json;
	bool by_path; /* names alone would not say where the files are */
	json_object *entries;
	int status;
	char path[PATH_MAX];
	char target[FS_TARGET_MAX + 1];
};

static void fail(struct lister *lister, int error)
{
	lister->status = errand_error(&lister->volume, "list", lister->path, error);
}

static void show(struct lister *lister, const struct fs_stat *stat, const char *name)
{
	struct fs *fs = lister->volume.fs;
	struct listed file = {.path = lister->path, .name = name, .stat = stat};

	if (lister->detailed || lister->json) {
		int error = S_ISLNK(stat->mode) ? read_target(fs, stat->ino, lister->target) : 0;

		if (error)
			fail(lister, error);
		file.target = S_ISLNK(stat->mode) && !error ? lister->target : NULL;
		file.has_acl = fs_get_xattr(fs, stat->ino, HOST_ACCESS_ACL, NULL, 0) > 0 ||
			       fs_get_xattr(fs, stat->ino, HOST_DEFAULT_ACL, NULL, 0) > 0;
	}
	if (lister->json)
		listing_add_json(lister->entries, &file);
	else
		listing_print(&file, lister->by_path, lister->detailed);
}

static int compare_entries(const void *a, const void *b)
{
	return strcmp(((const struct fs_entry *)a)->name, ((const struct fs_entry *)b)->name);
}

/* In the order of their names. The caller frees `*entries`, even after an error. */
static int read_directory(struct fs *fs, uint32_t directory, struct fs_entry **entries,
			  size_t *count)
{
	struct fs_entry entry = {0};
	size_t room = 0;
	int found;

	while ((found = fs_list(fs, directory, entry.next, &entry)) > 0) {
		if (*count == room) {
			struct fs_entry *grown =
				reallocarray(*entries, room = 2 * room + 8, sizeof(entry));

			if (!grown)
				return -ENOMEM;
			*entries = grown;
		}
		(*entries)[(*count)++] = entry;
	}
	if (*count)
		qsort(*entries, *count, sizeof(entry), compare_entries);
	return found;
}

/* The length of the path bounds the depth. */
static void list_directory(struct lister *lister, uint32_t directory)
{
	size_t length = strlen(lister->path), room = sizeof(lister->path) - length, count = 0;
	const char *joint = lister->path[length - 1] == '/' ? "" : "/";
	struct fs_entry *entries = NULL;
	int error = read_directory(lister->volume.fs, directory, &entries, &count);

	if (error)
		fail(lister, error);
	for (size_t i = 0; i < count && !lister->volume.unreachable; i++) {
		struct fs_stat stat;
		int size = snprintf(lister->path + length, room, "%s%s", joint, entries[i].name);

		error = (size_t)size >= room ? -ENAMETOOLONG
					     : fs_stat(lister->volume.fs, entries[i].ino, &stat);
		if (error)
			fail(lister, error);
		else
			show(lister, &stat, entries[i].name);
		if (!error && lister->recursive && S_ISDIR(stat.mode))
			list_directory(lister, stat.ino);
	}
	lister->path[length] = '\0';
	free(entries);
}

/* As ls(1) does, it enters a link to a directory unless asked for details. */
static void list_path(struct lister *lister, const char *text)
{
	struct fs *fs = lister->volume.fs;
	struct path path;
	int error = 0;

	snprintf(lister->path, sizeof(lister->path), "%s%s", *text == '/' ? "" : "/", text);
	if (lister->detailed || lister->json || path_find(fs, text, PATH_FOLLOW, &path) ||
	    !S_ISDIR(path.stat.mode))
		error = path_find(fs, text, 0, &path);
	if (error)
		fail(lister, error);
	else if (S_ISDIR(path.stat.mode))
		list_directory(lister, path.stat.ino);
	else
		show(lister, &path.stat, path.name);
}

static int list_paths(struct lister *lister, const char *name, const struct words *paths)
{
	if (errand_open_at(&lister->volume, name, lister->at))
		return EXIT_FAILED;

	json_object *object = lister->json ? json_object_new_object() : NULL;

	lister->entries = object ? json_put_array(object, "entries") : NULL;
	lister->by_path = lister->recursive || paths->count > 1;
	if (!paths->count)
		list_path(lister, "/");
	for (size_t i = 0; i < paths->count && !lister->volume.unreachable; i++)
		list_path(lister, paths->items[i]);
	if (object)
		json_print(object, true);
	return errand_close(&lister->volume, lister->status);
}

int command_ls(int argc, char **argv)
{
	const char *name = NULL;
	struct words paths = {0};
	struct lister lister = {0};
	bool ignored;
	const struct syntax syntax = {
		.command = "ls",
		.help = help,
		.options = {{"long", 'l', .flag = &lister.detailed},
			    {"recursive", 'R', .flag = &lister.recursive},
			    {"json", .flag = &lister.json},
			    {"at", .value = &lister.at},
			    {NULL, 'a', .flag = &ignored}},
		.operands = {{"DEVICE", .value = &name},
			     {"PATH", .words = &paths, .optional = true}},
	};
	int status;

	if (options_parse(&syntax, argc, argv, &status) &&
	    !(status = history_check_moment("ls", lister.at)))
		status = list_paths(&lister, name, &paths);
	free(paths.items);
	return status;
}
