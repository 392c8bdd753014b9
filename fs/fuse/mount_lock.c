#include "fs/fuse/mount_lock.h"

#include <fcntl.h>
#include <unistd.h>

#include "flashio/transport/wait.h"

int mount_lock(void)
{
	int lock = open("/proc/self/ns/mnt", O_RDONLY | O_CLOEXEC);

	if (lock >= 0)
		wait_for_lock(lock);
	return lock;
}

void mount_unlock(int lock)
{
	if (lock >= 0)
		close(lock);
}
