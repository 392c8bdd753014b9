/* What a request does not say of the process that made it, from /proc. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fs/fuse/handlers.h"

#define SIGNAL_BIT(number) (1ULL << ((number)-1))

/* By default these are ignored, or stop the process. Every other signal kills it. */
#define HARMLESS_SIGNALS                                                                           \
	(SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH) |   \
	 SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU))

#define ASKING_SIGNALS                                                                             \
	(SIGNAL_BIT(SIGINT) | SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGQUIT))

struct process {
	uint64_t pending, blocked, handled; /* sets of signals; the last are caught or ignored */
	uint64_t capabilities;
	bool traced;
};

/* NULL if the caller is outside our PID namespace, or /proc hides it. */
static FILE *open_about_caller(fuse_req_t request, const char *name)
{
	char path[48];

	snprintf(path, sizeof(path), "/proc/%d/%s", fuse_req_ctx(request)->pid, name);
	return fopen(path, "re");
}

static uint64_t value_in(const char *line, const char *key)
{
	return strncmp(line, key, strlen(key)) ? 0 : strtoull(line + strlen(key), NULL, 16);
}

static bool read_status(fuse_req_t request, struct process *caller)
{
	FILE *status = open_about_caller(request, "status");
	char line[128];

	*caller = (struct process){0};
	if (!status)
		return false;
	while (fgets(line, sizeof(line), status)) {
		caller->pending |= value_in(line, "SigPnd:") | value_in(line, "ShdPnd:");
		caller->blocked |= value_in(line, "SigBlk:");
		caller->handled |= value_in(line, "SigCgt:") | value_in(line, "SigIgn:");
		caller->capabilities |= value_in(line, "CapEff:");
		caller->traced = caller->traced || value_in(line, "TracerPid:");
	}
	fclose(status);
	return true;
}

bool caller_is_to_end(fuse_req_t request, bool or_asks)
{
	struct process caller;

	if (!read_status(request, &caller))
		return or_asks;

	/* A debugger can discard any signal but one. */
	uint64_t ending =
		caller.traced ? SIGNAL_BIT(SIGKILL) : ~(HARMLESS_SIGNALS | caller.handled);

	return caller.pending & ~caller.blocked & (ending | (or_asks ? ASKING_SIGNALS : 0));
}

/* Each line of the map has a first number inside the namespace, one outside, and a count. */
static bool maps_user(fuse_req_t request, uid_t user)
{
	FILE *map = open_about_caller(request, "uid_map");
	bool found = false;
	char line[64], *rest;

	if (!map)
		return false;
	while (!found && fgets(line, sizeof(line), map)) {
		strtoul(line, &rest, 10);

		unsigned long first = strtoul(rest, &rest, 10);

		found = user >= first && user - first < strtoul(rest, NULL, 10);
	}
	fclose(map);
	return found;
}

/* Anyone can have every capability, in a namespace that takes in no other user. */
bool caller_is_capable(fuse_req_t request, int capability, uid_t over)
{
	bool is_root = fuse_req_ctx(request)->uid == 0;
	struct process caller;

	if (!read_status(request, &caller))
		return is_root;
	return (caller.capabilities >> capability & 1) && (is_root || maps_user(request, over));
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
