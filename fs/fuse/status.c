#include "fs/fuse/status.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

int status_query(const char *directory, struct status *status)
{
	int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct statfs filesystem;
	int error = 0;

	if (fd < 0)
		return -errno;
	memset(status, 0, sizeof(*status));
	if (fstatfs(fd, &filesystem))
		error = -errno;
	else if (filesystem.f_type != FUSE_SUPER_MAGIC || ioctl(fd, STATUS_IOCTL, status))
		error = -ENOTTY;
	close(fd);
	status->info.label[FS_LABEL_MAX] = '\0';
	status->connection[sizeof(status->connection) - 1] = '\0';
	if (status->wear.segment_count > WEAR_MAX_SEGMENTS ||
	    status->wear.sector_count > WEAR_MAX_SECTORS)
		return -ENOTTY;
	return error;
}
