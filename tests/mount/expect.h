/* Checking system calls in a Check test. */
#ifndef DFFS_TESTS_MOUNT_EXPECT_H
#define DFFS_TESTS_MOUNT_EXPECT_H

#include <errno.h>
#include <string.h>

#include "tests/runner.h"

#define expect_ok(call) ck_assert_msg((call) >= 0, "%s: %s", #call, strerror(errno))
#define expect_error(call, error)                                                                  \
	ck_assert_msg((call) < 0 && errno == (error), "%s: %s", #call, strerror(errno))

#endif
