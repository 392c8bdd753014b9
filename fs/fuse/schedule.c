/*
 * When to sync, and when to work ahead. `sync` never reaches a FUSE daemon, so
 * timers do its job. Once nothing is due, no timer runs.
 */
#include <time.h>

#include "fs/fuse/handlers.h"

/* Short of the promised 1 s and 50 ms, to leave time for the programming itself. */
#define OVERDUE_MS 750
#define QUIET_MS 20
/* A step can keep the chip busy for a while, so it waits out the gaps in a workload. */
#define IDLE_MS 500

int64_t schedule_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void watch_dirt(struct daemon *daemon)
{
	bool dirty = !daemon->stalled && fs_is_dirty(daemon->fs);

	if (dirty && !daemon->dirty)
		daemon->dirty_since = schedule_now();
	daemon->dirty = dirty;
}

static void note_failure(struct daemon *daemon, int error)
{
	daemon->has_idle_work = false;
	daemon->settings->trouble(daemon->settings->context, error);
}

void schedule_start(struct daemon *daemon)
{
	daemon->has_idle_work = !daemon->read_only;
	schedule_use(daemon);
}

void schedule_use(struct daemon *daemon)
{
	daemon->used_at = schedule_now();
}

int schedule_sync(struct daemon *daemon)
{
	int error = fs_sync(daemon->fs);

	daemon->stalled = error != 0;
	if (error) {
		note_failure(daemon, error);
	} else {
		daemon->owes_change = false;
		daemon->period++;
	}
	watch_dirt(daemon);
	schedule_use(daemon);
	return error;
}

int schedule_settle(struct daemon *daemon)
{
	/* With nothing to write, a sync would not notice. */
	if (daemon->settings->is_replaced(daemon->settings->context))
		return -EIO;
	/* What is dirty then belongs to a write that is unfinished, or to a change that failed. */
	if (!daemon->owes_change && !daemon->stalled && fs_is_dirty(daemon->fs))
		return 0;
	return schedule_sync(daemon);
}

int schedule_change(struct daemon *daemon, int result)
{
	schedule_start(daemon);
	daemon->changed_at = daemon->used_at;
	watch_dirt(daemon);
	if (result < 0)
		return result;
	if (!daemon->sync) {
		daemon->owes_change = daemon->owes_change || fs_is_dirty(daemon->fs);
		return result;
	}

	int error = schedule_sync(daemon);

	return error ? error : result;
}

static int64_t overdue_at(const struct daemon *daemon)
{
	return daemon->dirty_since + OVERDUE_MS;
}

static int64_t next_at(const struct daemon *daemon)
{
	int64_t quiet_at = daemon->changed_at + QUIET_MS;

	if (daemon->dirty)
		return quiet_at < overdue_at(daemon) ? quiet_at : overdue_at(daemon);
	return daemon->has_idle_work ? daemon->used_at + IDLE_MS : INT64_MAX;
}

int schedule_timeout(const struct daemon *daemon)
{
	int64_t due = next_at(daemon);
	int64_t now = schedule_now();

	if (due == INT64_MAX)
		return -1;
	return due > now ? (int)(due - now) : 0;
}

/* Ends with a sync of its own, which must not look like use and put off the next step. */
static void work_ahead(struct daemon *daemon)
{
	int more = place_is_read_only(daemon) ? 0 : fs_idle(daemon->fs);

	daemon->has_idle_work = more > 0;
	if (more >= 0 && fs_is_dirty(daemon->fs))
		more = fs_sync(daemon->fs);
	if (more < 0)
		note_failure(daemon, more);
}

void schedule_run(struct daemon *daemon, bool request_waits)
{
	if (fs_is_damaged(daemon->fs))
		note_failure(daemon, -EROFS);
	/* The pieces of a write that is unfinished start no timer, and so add no commit. */
	if (!request_waits)
		watch_dirt(daemon);
	if (daemon->dirty) {
		if (schedule_now() >= (request_waits ? overdue_at(daemon) : next_at(daemon)))
			schedule_sync(daemon);
	} else if (!request_waits && schedule_now() >= next_at(daemon)) {
		work_ahead(daemon);
	}
}
