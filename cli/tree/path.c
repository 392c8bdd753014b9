#include "cli/tree/path.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/tree/draft.h"
#include "cli/tree/read.h"

#define LINKS_MAX 40 /* as on Linux */

/* Puts the link's target in place of all that comes before `rest`. */
static int follow(struct fs *fs, uint32_t ino, char path[PATH_MAX], const char *rest)
{
	char target[FS_TARGET_MAX + 1];
	int error = read_target(fs, ino, target);
	size_t length = strlen(target);

	if (error || !length)
		return error ? error : -ENOENT;
	if (length + strlen(rest) >= PATH_MAX)
		return -ENAMETOOLONG;
	memmove(path + length, rest, strlen(rest) + 1);
	memcpy(path, target, length);
	return 0;
}

static int look_up(struct fs *fs, unsigned flags, bool last, struct path *found)
{
	uint32_t ino;
	int error = fs_lookup(fs, found->directory, found->name, &ino);

	found->stat = (struct fs_stat){0};
	if (error == -ENOENT && last && flags & PATH_NEW)
		return 0;
	if (error == -ENOENT && flags & PATH_PARENTS)
		error = draft_create(fs, found->directory, found->name, S_IFDIR | ACCESSPERMS,
				     &ino);
	return error ? error : fs_stat(fs, ino, &found->stat);
}

int path_find(struct fs *fs, const char *text, unsigned flags, struct path *found)
{
	char path[PATH_MAX];
	const char *rest = path;
	unsigned links = 0;

	if ((size_t)snprintf(path, sizeof(path), "%s", text) >= sizeof(path))
		return -ENAMETOOLONG;
	found->directory = FS_ROOT;
	for (;;) {
		rest += strspn(rest, "/");

		size_t length = strcspn(rest, "/");

		if (length > FS_NAME_MAX)
			return -ENAMETOOLONG;
		snprintf(found->name, sizeof(found->name), "%.*s", length ? (int)length : 1,
			 length ? rest : ".");
		rest += length;

		bool last = !rest[strspn(rest, "/")];
		/* With a slash after it, even the last name must be a directory. */
		int error = look_up(fs, flags, !*rest, found);

		if (error)
			return error;
		if (S_ISLNK(found->stat.mode) && (*rest || flags & PATH_FOLLOW)) {
			error = ++links > LINKS_MAX ? -ELOOP
						    : follow(fs, found->stat.ino, path, rest);
			if (error)
				return error;
			rest = path;
			if (*path == '/')
				found->directory = FS_ROOT;
		} else if (*rest && !S_ISDIR(found->stat.mode)) {
			return -ENOTDIR;
		} else if (last) {
			return 0;
		} else {
			found->directory = found->stat.ino;
		}
	}
}
