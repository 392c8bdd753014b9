/* What the behaviour tests share: each starts with a new volume mounted on an AT45DB021D. */
#ifndef DFFS_TESTS_FS_FIXTURE_H
#define DFFS_TESTS_FS_FIXTURE_H

#include <check.h>
#include <errno.h>
#include <string.h>

#include "tests/support/require.h"
#include "tests/support/trial.h"

#define expect(call, result) ck_assert_int_eq((intmax_t)(call), (intmax_t)(result))

extern struct rig *rig;

/* Replaces the rig with a blank chip. */
void use_chip(const char *name, uint32_t page_size, enum rig_style style);

uint32_t make(uint32_t directory, const char *name, uint32_t type);
/* In the root, holding `size` bytes of noise that depend on the size alone. */
uint32_t make_file(const char *name, uint32_t size);
void expect_file(const char *name, uint32_t size);

uint32_t find(uint32_t directory, const char *name); /* 0 if there is none */
struct fs_stat stat_of(uint32_t ino);
int resize(uint32_t ino, uint32_t size);

/* Appends noise until nothing more fits. Returns the bytes taken. */
uint32_t write_until_full(uint32_t ino);

/* The tree must be the same after an unmount, a clean check and a mount. */
void expect_survives_remount(void);

void add_data_tests(TCase *tests);
void add_format_tests(TCase *tests);
void add_index_tests(TCase *tests);
void add_name_tests(TCase *tests);
void add_repair_tests(TCase *tests);
void add_snapshot_tests(TCase *tests);
void add_space_tests(TCase *tests);
void add_volume_tests(TCase *tests);

#endif
