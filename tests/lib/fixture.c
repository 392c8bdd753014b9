#include "tests/lib/fixture.h"

#include <stdlib.h>
#include <string.h>

struct board board;
struct dffs *volume;

static void tear_down(void)
{
	ck_assert_msg(!board.model.breaches, "%s", board.model.first_breach);
	board_free(&board);
	board = (struct board){0};
}

void start_on(const char *chip, size_t memory_size)
{
	tear_down();
	board_init(&board, chip, memory_size);
	ok(dffs_format(&board.config, NULL));
	ok(dffs_mount(&board.config, &volume));
}

static void set_up(void)
{
	start_on("AT45DB041D", DFFS_MEMORY_SIZE(DFFS_AT45DB041D, 120));
}

void use_fixture(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
}

void remount(void)
{
	ok(dffs_unmount(volume));
	ok(dffs_mount(&board.config, &volume));
}

void crash(void)
{
	board_restart(&board);
	ok(dffs_mount(&board.config, &volume));
}

void put(const char *path, const void *data, size_t size)
{
	int file = dffs_open(volume, path, DFFS_WRITE | DFFS_CREATE | DFFS_TRUNCATE);

	ck_assert_int_ge(file, 0);
	ck_assert_int_eq(dffs_write(volume, file, data, size), (int)size);
	ok(dffs_close(volume, file));
}

void put_text(const char *path, const char *text)
{
	put(path, text, strlen(text));
}

void expect(const char *path, const void *data, size_t size)
{
	int file = dffs_open(volume, path, DFFS_READ);
	uint8_t *found = malloc(size + 1);

	ck_assert_msg(file >= 0, "%s: error %d", path, file);
	ck_assert_int_eq(dffs_read(volume, file, found, size + 1), (int)size);
	ck_assert_msg(!memcmp(found, data, size), "%s has the wrong bytes", path);
	ok(dffs_close(volume, file));
	free(found);
}

void expect_text(const char *path, const char *text)
{
	expect(path, text, strlen(text));
}

const uint8_t *noise(void)
{
	static uint8_t bytes[512 * KIB];
	static uint32_t state;

	if (!state) {
		for (size_t i = 0; i < sizeof(bytes); i++) {
			state = state * 1664525 + 1013904223;
			bytes[i] = (uint8_t)(state >> 24);
		}
	}
	return bytes;
}

struct dffs_usage usage(void)
{
	struct dffs_usage now;

	ok(dffs_space(volume, &now));
	return now;
}
