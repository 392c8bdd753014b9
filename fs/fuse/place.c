/* The mount in the kernel's table, where others can move, cover, detach or change it. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"
#include "fs/fuse/mount_lock.h"

dev_t place_device(const struct daemon *daemon)
{
	struct statx top;

	/* Asking for no field gets the device number without a request to any daemon. */
	if (statx(AT_FDCWD, daemon->settings->directory, AT_STATX_DONT_SYNC, 0, &top))
		return 0;
	return makedev(top.stx_dev_major, top.stx_dev_minor);
}

bool place_is_read_only(const struct daemon *daemon)
{
	FILE *table = fopen("/proc/self/mountinfo", "re");
	char wanted[32], device[sizeof(wanted)];
	bool read_only = false;
	char *line = NULL;
	size_t room = 0;

	if (!table)
		return false;
	snprintf(wanted, sizeof(wanted), "%u:%u", major(daemon->mount), minor(daemon->mount));

	/* The last field has the options that all mounts of the volume share. */
	while (!read_only && getline(&line, &room, table) > 0)
		read_only = sscanf(line, "%*s %*s %31s", device) == 1 && !strcmp(device, wanted) &&
			    !strncmp(strrchr(line, ' '), " ro,", strlen(" ro,"));
	free(line);
	fclose(table);
	return read_only;
}

/* libfuse unmounts by path, unless polling its descriptor gives an error, as a broken pipe does. */
static bool disconnect(const struct daemon *daemon)
{
	int broken[2];

	if (pipe2(broken, O_CLOEXEC))
		return false;
	dup3(broken[1], fuse_session_fd(daemon->session), O_CLOEXEC);
	close(broken[0]);
	close(broken[1]);
	return true;
}

void place_leave(struct daemon *daemon)
{
	/* When `dffs unmount` has ended the mount, there is no need to wait for its lock. */
	int lock = place_device(daemon) == daemon->mount ? mount_lock() : -1;

	if (place_device(daemon) == daemon->mount || disconnect(daemon))
		fuse_session_unmount(daemon->session);
	mount_unlock(lock);
}
