#include "cli/mount/inherited.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static int descriptor_of(const struct dirent *entry)
{
	return (int)strtol(entry->d_name, NULL, 10);
}

/* What closes on exec cannot have come through one. */
static int is_inherited(const struct dirent *entry)
{
	int fd = descriptor_of(entry);

	return fd > STDERR_FILENO && !(fcntl(fd, F_GETFD) & FD_CLOEXEC);
}

void inherited_list(struct inherited *inherited)
{
	inherited->count = scandir("/proc/self/fd", &inherited->entries, is_inherited, NULL);
}

void inherited_close(struct inherited *inherited)
{
	for (int i = 0; i < inherited->count; i++) {
		close(descriptor_of(inherited->entries[i]));
		free(inherited->entries[i]);
	}
	free(inherited->entries);
}
