#include "tests/transport/standin/sleep.h"

#include <stdlib.h>
#include <time.h>

enum { SPIN_NS = 5000 };

static struct standin *sleeper;

void sleep_on(struct standin *standin)
{
	sleeper = standin;
}

EXPORTED int clock_nanosleep(clockid_t clock_id, int flags, const struct timespec *req,
			     struct timespec *rem)
{
	if (!sleeper || flags)
		return NEXT(clock_nanosleep)(clock_id, flags, req, rem);
	model_advance(&sleeper->model, (uint64_t)req->tv_sec * 1000000000 + (uint64_t)req->tv_nsec);
	return 0;
}

EXPORTED int nanosleep(const struct timespec *requested_time, struct timespec *remaining)
{
	if (!sleeper || !getenv("DFFS_STANDIN_ALL_WAITS"))
		return NEXT(nanosleep)(requested_time, remaining);
	return clock_nanosleep(CLOCK_MONOTONIC, 0, requested_time, remaining);
}

EXPORTED int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
	static __typeof__(&clock_gettime) next;

	if (!next)
		next = NEXT(clock_gettime);
	if (!sleeper || !getenv("DFFS_STANDIN_ALL_WAITS"))
		return next(clock_id, tp);
	model_advance(&sleeper->model, SPIN_NS);
	*tp = (struct timespec){(time_t)(sleeper->model.now_ns / 1000000000),
				(long)(sleeper->model.now_ns % 1000000000)};
	return 0;
}
