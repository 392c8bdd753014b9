/*
 * Making the kernel write back and drop the pages that it has cached of a file. Asking for
 * that blocks until the daemon has served those writes, so it takes a thread, which reports
 * through a pipe.
 *
 * No write(2) may be under way on the file. The kernel puts a write's bytes in the cache
 * before it sends them. If they were dropped then, a reader would fill the cache with the
 * old bytes, and those would stay there after the write had returned.
 */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"

/* The first for a file has the thread, and any others follow it. */
struct drop {
	pthread_t thread;
	struct held_request held;
	struct drop *next;
};

static void *ask_kernel(void *context)
{
	const struct drop *drop = context;
	const struct daemon *daemon = daemon_of(drop->held.request);

	fuse_lowlevel_notify_inval_inode(daemon->session, drop->held.ino, 0, 0);
	(void)TEMP_FAILURE_RETRY(write(daemon->drops[1], &drop->held.ino, sizeof(drop->held.ino)));
	return NULL;
}

void cache_drop(const struct held_request *held)
{
	struct daemon *daemon = daemon_of(held->request);
	struct known_inode *inode = &daemon->inodes[held->ino];
	struct drop *drop = malloc(sizeof(*drop));

	if (drop)
		*drop = (struct drop){.held = *held};
	if (drop && inode->drop) {
		drop->next = inode->drop->next;
		inode->drop->next = drop;
	} else if (drop && !pthread_create(&drop->thread, NULL, ask_kernel, drop)) {
		inode->drop = drop;
		inode->has_refused_pages = false;
		daemon->drop_count++;
	} else {
		free(drop);
		reply_result(held->request, -ENOMEM);
	}
}

void cache_finish_drop(struct daemon *daemon)
{
	uint32_t ino;

	if (read(daemon->drops[0], &ino, sizeof(ino)) != sizeof(ino))
		return;

	struct drop *next = daemon->inodes[ino].drop;

	pthread_join(next->thread, NULL);
	daemon->inodes[ino].drop = NULL;
	daemon->drop_count--;
	while (next) {
		struct drop *drop = next;

		next = drop->next;
		drop->held.resume(&drop->held);
		free(drop);
	}
}
