/* The main() of a program of Check tests. */
#ifndef DFFS_TESTS_RUNNER_H
#define DFFS_TESTS_RUNNER_H

#include <check.h>

/* The program defines this. */
void add_tests(TCase *tests);

#endif
