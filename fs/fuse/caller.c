/* What a request does not say of the process that made it, from /proc. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/fuse/handlers.h"

#define SIGNAL_BIT(number) (1ULL << ((number)-1))

/* Any signal that is about to kill a process shows as SIGKILL. The rest may be caught. */
#define ENDING_SIGNALS                                                                             \
	(SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGINT) | SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGHUP) |     \
	 SIGNAL_BIT(SIGQUIT))

static unsigned long long signals_in(const char *line, const char *key)
{
	return strncmp(line, key, strlen(key)) ? 0 : strtoull(line + strlen(key), NULL, 16);
}

bool caller_is_told_to_end(fuse_req_t request)
{
	unsigned long long pending = 0, blocked = 0;
	char line[128];

	snprintf(line, sizeof(line), "/proc/%d/status", fuse_req_ctx(request)->pid);

	FILE *status = fopen(line, "re");

	/* It is outside our PID namespace. */
	if (!status)
		return true;
	while (fgets(line, sizeof(line), status)) {
		pending |= signals_in(line, "SigPnd:") | signals_in(line, "ShdPnd:");
		blocked |= signals_in(line, "SigBlk:");
	}
	fclose(status);
	return pending & ~blocked & ENDING_SIGNALS;
}

static bool is_in_group(fuse_req_t request, gid_t group)
{
	bool found = fuse_req_ctx(request)->gid == group;
	int room = found ? 0 : fuse_req_getgroups(request, 0, NULL);
	gid_t *groups = room > 0 ? calloc((size_t)room, sizeof(*groups)) : NULL;
	int count = groups ? fuse_req_getgroups(request, room, groups) : 0;

	for (int i = 0; i < count && i < room; i++)
		found = found || groups[i] == group;
	free(groups);
	return found;
}

bool caller_loses_set_group_id(fuse_req_t request, const struct stat *file)
{
	return (file->st_mode & S_ISGID) && fuse_req_ctx(request)->uid != 0 &&
	       !is_in_group(request, file->st_gid);
}
