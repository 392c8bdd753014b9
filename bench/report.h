/* How a run ends: every target met, one missed, or a figure that does not count. */
#ifndef DFFS_BENCH_REPORT_H
#define DFFS_BENCH_REPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <time.h>

enum bench_status { BENCH_MET, BENCH_MISSED, BENCH_BROKEN, BENCH_CANNOT_RUN = 77 };

/* The word for a row's last column. Counts the misses. */
const char *report_verdict(bool met);
unsigned report_misses(void);

/* Returns `result`, or exits if it is a negative errno. */
int report_must(int result, const char *verb, const char *object);

/* realloc(), or exits. */
void *report_allocate(void *block, size_t size);

/* Seconds on one of the host's clocks. */
double report_seconds(clockid_t clock);

#endif
