/*
 * The inodes that the kernel knows. A file handle is a number and a generation. The
 * volume reuses numbers and stores no generation, so one is counted here, from a random
 * start: a handle from an earlier mount is stale, and does not open another file.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/random.h>

#include "fs/fuse/handlers.h"

int known_start(struct daemon *daemon)
{
	/* A mount early in a boot must not wait for entropy; the clock will do then. */
	if (getrandom(&daemon->first_generation, sizeof(uint32_t), GRND_NONBLOCK) < 0)
		daemon->first_generation = (uint32_t)schedule_now();
	return known_admit(daemon, FS_ROOT);
}

int known_admit(struct daemon *daemon, uint32_t ino)
{
	if (ino < daemon->inode_room)
		return 0;

	uint32_t room = 2 * ino;
	struct known_inode *inodes = reallocarray(daemon->inodes, room, sizeof(*inodes));

	if (!inodes)
		return -ENOMEM;
	memset(inodes + daemon->inode_room, 0, (room - daemon->inode_room) * sizeof(*inodes));
	daemon->inodes = inodes;
	daemon->inode_room = room;
	return 0;
}

void known_reuse(struct daemon *daemon, uint32_t ino)
{
	/* There is no handle to a number that was never admitted. */
	if (ino < daemon->inode_room)
		daemon->inodes[ino].reuses++;
}

void known_hold(struct daemon *daemon, uint32_t ino)
{
	if (!daemon->inodes[ino].lookups++)
		fs_hold(daemon->fs, ino);
}

void known_hold_all(struct daemon *daemon)
{
	for (uint32_t ino = 0; ino < daemon->inode_room; ino++)
		if (daemon->inodes[ino].lookups)
			fs_hold(daemon->fs, ino);
}

void handle_forget(fuse_req_t request, fuse_ino_t ino, uint64_t count)
{
	struct daemon *daemon = daemon_of(request);
	uint64_t *lookups = &daemon->inodes[ino].lookups;

	/* The kernel counts one lookup of the root that it never made. */
	if (*lookups && *lookups <= count)
		fs_drop(daemon->fs, (uint32_t)ino, 1);
	*lookups -= MIN(*lookups, count);
	fuse_reply_none(request);
}
