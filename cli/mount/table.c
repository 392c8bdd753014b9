#include "cli/mount/table.h"

#include <errno.h>
#include <fcntl.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "cli/message.h"

/* realpath() would ask the daemon about "mnt/"; a bare path and a statx for no field do not. */
static int resolve(const char *directory, struct mount_point *point)
{
	int fd = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
	struct statx top = {0};
	char link[32];

	if (fd < 0)
		return -errno;
	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);

	ssize_t length = readlink(link, point->path, PATH_MAX - 1);
	int error = length < 0 ? -errno : 0;

	statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, 0, &top);
	close(fd);
	point->path[error ? 0 : length] = '\0';
	point->device = makedev(top.stx_dev_major, top.stx_dev_minor);
	return error;
}

static unsigned number_of(const struct mntent *entry, const char *name)
{
	const char *option = hasmntopt(entry, name);

	return option ? (unsigned)strtoul(option + strlen(name) + 1, NULL, 10) : 0;
}

static unsigned long flags_of(const struct mntent *entry)
{
	static const struct {
		const char *name;
		unsigned long flag;
	} names[] = {
		{"ro", MS_RDONLY},     {"nosuid", MS_NOSUID},		{"nodev", MS_NODEV},
		{"noexec", MS_NOEXEC}, {"nosymfollow", MS_NOSYMFOLLOW},
	};
	unsigned long flags = 0;

	for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++)
		if (hasmntopt(entry, names[i].name))
			flags |= names[i].flag;
	return flags;
}

int mount_table_find(const char *directory, struct mount_point *point)
{
	/* The source and the target, with every byte escaped, and the options. */
	char line[9 * PATH_MAX];
	struct mntent entry;
	int error = resolve(directory, point);

	if (error)
		return error;

	FILE *table = setmntent("/proc/self/mounts", "re");

	if (!table)
		return -errno;
	point->is_dffs = false;
	while (getmntent_r(table, &entry, line, sizeof(line))) {
		if (strcmp(entry.mnt_dir, point->path) != 0)
			continue;
		point->is_dffs = !strcmp(entry.mnt_type, "fuse.dffs");
		point->owner = number_of(&entry, "user_id");
		point->group = number_of(&entry, "group_id");
		point->flags = flags_of(&entry);
	}
	endmntent(table);
	return 0;
}

int mount_table_expect(const char *directory, struct mount_point *point)
{
	int error = mount_table_find(directory, point);

	if (error == -ENOTDIR)
		return message_error("%s is not a directory; name the one that the volume is "
				     "mounted on",
				     directory);
	if (error)
		return message_error("%s: %s", directory, strerror(-error));
	if (!point->is_dffs)
		return message_error("no dffs volume is mounted on %s; 'findmnt -t fuse.dffs' "
				     "lists the mounts",
				     directory);
	return EXIT_OK;
}

int mount_table_confirm(const struct mount_point *point)
{
	struct mount_point now;

	if (mount_table_find(point->path, &now) || !now.is_dffs || now.device != point->device)
		return message_error("%s has just been unmounted by another program", point->path);
	return EXIT_OK;
}
