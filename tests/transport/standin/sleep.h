/* Sleeping on the virtual clock, for transports that time their delays on the host. */
#ifndef DFFS_TESTS_TRANSPORT_SLEEP_H
#define DFFS_TESTS_TRANSPORT_SLEEP_H

#include <dlfcn.h>

#include "tests/transport/standin/standin.h"

/* For functions that take the place of the C library's. */
#define EXPORTED __attribute__((visibility("default")))
#define NEXT(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

/*
 * From now on, clock_nanosleep() moves this stand-in's clock instead of sleeping. With
 * DFFS_STANDIN_ALL_WAITS set, so do the ways in which flashrom waits: nanosleep(), and
 * spinning on clock_gettime().
 */
void sleep_on(struct standin *standin);

#endif
