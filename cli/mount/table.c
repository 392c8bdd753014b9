#include "cli/mount/table.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* realpath() would ask the daemon about "mnt/"; opening a bare path does not. */
static int resolve(const char *directory, char path[PATH_MAX])
{
	int fd = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
	char link[32];

	if (fd < 0)
		return -errno;
	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);

	ssize_t length = readlink(link, path, PATH_MAX - 1);
	int error = length < 0 ? -errno : 0;

	close(fd);
	path[error ? 0 : length] = '\0';
	return error;
}

int mount_table_find(const char *directory, struct mount_point *point)
{
	/* The source and the target, with every byte escaped, and the options. */
	char line[9 * PATH_MAX];
	struct mntent entry;
	int error = resolve(directory, point->path);

	if (error)
		return error;

	FILE *table = setmntent("/proc/self/mounts", "re");

	if (!table)
		return -errno;
	point->is_dffs = false;
	while (getmntent_r(table, &entry, line, sizeof(line))) {
		const char *owner = hasmntopt(&entry, "user_id");

		if (strcmp(entry.mnt_dir, point->path) != 0)
			continue;
		point->is_dffs = owner && !strcmp(entry.mnt_type, "fuse.dffs");
		if (point->is_dffs)
			point->owner = (uid_t)strtoul(owner + strlen("user_id="), NULL, 10);
	}
	endmntent(table);
	return 0;
}
