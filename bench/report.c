#include "bench/report.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

static unsigned misses;

const char *report_verdict(bool met)
{
	misses += !met;
	return met ? "met" : "MISSED";
}

unsigned report_misses(void)
{
	return misses;
}

int report_must(int result, const char *verb, const char *object)
{
	if (result < 0)
		errx(BENCH_BROKEN, "cannot %s %s: %s", verb, object, strerror(-result));
	return result;
}

void *report_allocate(void *block, size_t size)
{
	block = realloc(block, size);
	if (!block)
		errx(BENCH_BROKEN, "out of memory");
	return block;
}

double report_seconds(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}
