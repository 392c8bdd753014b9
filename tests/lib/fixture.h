/* What the library's test cases share: a mounted volume, and whole-file helpers. */
#ifndef DFFS_TESTS_LIB_FIXTURE_H
#define DFFS_TESTS_LIB_FIXTURE_H

#include "tests/lib/board.h"
#include "tests/runner.h"

#define KIB 1024U
#define ok(call) ck_assert_int_eq(call, 0)

extern struct board board;
extern struct dffs *volume;

/* Each test starts on an empty AT45DB041D, with memory for 120 files, and must cause no breach. */
void use_fixture(TCase *tests);

/* Swaps the chip for another, with an empty volume mounted. */
void start_on(const char *chip, size_t memory_size);
void remount(void);
/* Cuts the power, and mounts what is left. */
void crash(void);

void put(const char *path, const void *data, size_t size);
void put_text(const char *path, const char *text);
void expect(const char *path, const void *data, size_t size);
void expect_text(const char *path, const char *text);

/* Bytes that do not compress: the same 512 KiB every time. */
const uint8_t *noise(void);
struct dffs_usage usage(void);

#endif
