#include "tests/transport/standin/sleep.h"

#include <time.h>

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
