#include "flashio/transport/wait.h"

#include <errno.h>
#include <poll.h>
#include <sys/file.h>
#include <time.h>

enum { OWNER_WAIT_MS = 2000, OWNER_STEP_MS = 20 };

uint64_t wait_now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

uint64_t wait_now_ms(void)
{
	return wait_now_us() / 1000;
}

void wait_us(uint32_t us)
{
	struct timespec left = {.tv_sec = us / 1000000, .tv_nsec = (long)(us % 1000000) * 1000};

	while (us && clock_nanosleep(CLOCK_MONOTONIC, 0, &left, &left) == EINTR)
		continue;
}

bool wait_for_owner(unsigned *attempts)
{
	if (++*attempts > OWNER_WAIT_MS / OWNER_STEP_MS)
		return false;
	poll(NULL, 0, OWNER_STEP_MS);
	return true;
}

int wait_for_lock(int fd)
{
	unsigned attempts = 0;

	/* Where the filesystem has no locks, going without is all that is left. */
	while (flock(fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		if (!wait_for_owner(&attempts))
			return -EBUSY;
	return 0;
}
