#include "tests/lib/fixture.h"

#define READ_WRITE (DFFS_READ | DFFS_WRITE)
#define SIZE_LIMIT 0xffff0000

static char text[16];

START_TEST(the_position_follows_reads_writes_and_seeks)
{
	int file = dffs_open(volume, "/f", READ_WRITE | DFFS_CREATE);

	ck_assert_int_eq(dffs_write(volume, file, "abcdef", 6), 6);
	ck_assert_int_eq(dffs_read(volume, file, text, 1), 0);
	ck_assert_int_eq(dffs_seek(volume, file, -4, DFFS_FROM_END), 2);
	ck_assert_int_eq(dffs_read(volume, file, text, 2), 2);
	ck_assert_mem_eq(text, "cd", 2);
	ck_assert_int_eq(dffs_write(volume, file, "E", 1), 1);
	ck_assert_int_eq(dffs_seek(volume, file, 3, DFFS_FROM_HERE), 8);
	ck_assert_int_eq(dffs_write(volume, file, "z", 1), 1);
	expect("/f", "abcdEf\0\0z", 9);
	ok(dffs_truncate(volume, file, 2));
	ok(dffs_truncate(volume, file, 4));
	expect("/f", "ab\0\0", 4);
	ck_assert_int_eq(dffs_seek(volume, file, 0, DFFS_FROM_HERE), 9);
}
END_TEST

START_TEST(positions_out_of_range_are_refused)
{
	int file = dffs_open(volume, "/f", READ_WRITE | DFFS_CREATE);

	ck_assert_int_eq(dffs_seek(volume, file, SIZE_LIMIT - 1, DFFS_FROM_START), SIZE_LIMIT - 1);
	ck_assert_int_eq(dffs_seek(volume, file, 2, DFFS_FROM_HERE), DFFS_ERR_TOO_BIG);
	ck_assert_int_eq(dffs_seek(volume, file, INT64_MAX, DFFS_FROM_HERE), DFFS_ERR_TOO_BIG);
	ck_assert_int_eq(dffs_seek(volume, file, INT64_MIN, DFFS_FROM_HERE), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_seek(volume, file, -1, DFFS_FROM_START), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_seek(volume, file, 0, 4), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_write(volume, file, "a", 1), 1);
	ck_assert_int_eq(dffs_write(volume, file, "b", 1), DFFS_ERR_TOO_BIG);
	ck_assert_int_eq(dffs_truncate(volume, file, UINT32_MAX), DFFS_ERR_TOO_BIG);
}
END_TEST

START_TEST(appends_go_to_the_end_whoever_moved_it)
{
	int first = dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);
	int second = dffs_open(volume, "/f", DFFS_WRITE | DFFS_APPEND);

	dffs_write(volume, first, "1", 1);
	dffs_write(volume, second, "2", 1);
	dffs_seek(volume, first, 0, DFFS_FROM_START);
	dffs_write(volume, first, "3", 1);
	expect_text("/f", "123");
}
END_TEST

START_TEST(open_obeys_its_flags)
{
	static const uint32_t senseless[] = {0, DFFS_CREATE, DFFS_READ | DFFS_TRUNCATE,
					     DFFS_WRITE | DFFS_EXCLUSIVE, DFFS_WRITE | 256};

	ck_assert_int_eq(dffs_open(volume, "/f", DFFS_WRITE), DFFS_ERR_NOT_FOUND);
	put_text("/f", "kept");
	for (size_t i = 0; i < sizeof(senseless) / sizeof(senseless[0]); i++)
		ck_assert_int_eq(dffs_open(volume, "/f", senseless[i]), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE | DFFS_EXCLUSIVE),
			 DFFS_ERR_EXISTS);

	int reader = dffs_open(volume, "/f", DFFS_READ);
	int writer = dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE);

	ck_assert_int_eq(dffs_write(volume, reader, "x", 1), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_truncate(volume, reader, 0), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_read(volume, writer, text, 1), DFFS_ERR_BAD_FILE);
	expect_text("/f", "kept");
	put_text("/f", "x");
	expect_text("/f", "x");
}
END_TEST

START_TEST(file_numbers_are_checked_and_reused)
{
	put_text("/f", "kept");
	for (int i = 0; i < DFFS_OPEN_MAX; i++)
		ck_assert_int_ge(dffs_open(volume, "/f", DFFS_READ), 0);
	ck_assert_int_eq(dffs_open(volume, "/f", DFFS_WRITE | DFFS_TRUNCATE), DFFS_ERR_TOO_MANY);
	ok(dffs_close(volume, 3));
	ck_assert_int_eq(dffs_close(volume, 3), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_close(volume, DFFS_ERR_NOT_FOUND), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_close(volume, DFFS_OPEN_MAX), DFFS_ERR_BAD_FILE);
	expect_text("/f", "kept");
}
END_TEST

START_TEST(a_removed_file_lives_until_it_is_closed)
{
	uint32_t empty = usage().free;

	put("/f", noise(), 100 * KIB);

	int file = dffs_open(volume, "/f", DFFS_READ);

	ok(dffs_remove(volume, "/f"));
	put_text("/f", "another");
	ck_assert_int_eq(dffs_read(volume, file, text, sizeof(text)), sizeof(text));
	ck_assert_mem_eq(text, noise(), sizeof(text));
	ck_assert_uint_lt(usage().free, empty - 100 * KIB);
	ok(dffs_close(volume, file));
	ck_assert_uint_gt(usage().free, empty - KIB);
}
END_TEST

START_TEST(close_sync_idle_and_unmount_each_make_a_write_durable)
{
	int file = dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE);

	ck_assert_int_eq(dffs_write(volume, file, "safe", 4), 4);
	if (_i == 0)
		ok(dffs_close(volume, file));
	else if (_i == 1)
		ok(dffs_sync(volume));
	else if (_i == 2)
		ck_assert_int_eq(dffs_idle(volume), 1);
	else
		ok(dffs_unmount(volume));
	crash();
	expect_text("/f", "safe");
}
END_TEST

START_TEST(closing_makes_a_creation_or_truncation_durable)
{
	ok(dffs_close(volume, dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE)));
	crash();
	expect_text("/f", "");
	put_text("/f", "old");
	ok(dffs_close(volume, dffs_open(volume, "/f", DFFS_WRITE | DFFS_TRUNCATE)));
	crash();
	expect_text("/f", "");
}
END_TEST

START_TEST(a_full_volume_keeps_what_it_accepted_and_can_delete)
{
	int file = dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE);
	int size = dffs_write(volume, file, noise(), 512 * KIB);

	ck_assert_int_gt(size, 400 * KIB);
	ck_assert_int_eq(dffs_write(volume, file, noise(), 4 * KIB), DFFS_ERR_NO_SPACE);
	ck_assert_uint_lt(usage().free, 8 * KIB);
	remount();
	expect("/f", noise(), (size_t)size);
	ok(dffs_remove(volume, "/f"));
	put("/g", noise() + 1, 400 * KIB);
}
END_TEST

START_TEST(a_log_that_discards_its_oldest_lines_never_fills_the_chip)
{
	static uint8_t kept[20 * KIB];
	const uint32_t empty = usage().free;
	int file = dffs_open(volume, "/log", READ_WRITE | DFFS_CREATE | DFFS_APPEND);
	uint32_t size = 0;

	ck_assert_int_eq(dffs_seek(volume, file, 0, DFFS_FROM_DATA), 0);
	for (; size < 2048 * KIB; size += KIB) {
		ck_assert_int_eq(dffs_write(volume, file, noise() + size % (256 * KIB), KIB), KIB);
		if (size >= sizeof(kept))
			ok(dffs_discard(volume, file, 0, size + KIB - (uint32_t)sizeof(kept)));
	}
	ck_assert_uint_gt(usage().free, empty - sizeof(kept) - KIB);
	ok(dffs_close(volume, file));
	crash();
	file = dffs_open(volume, "/log", DFFS_READ);
	ck_assert_int_eq(dffs_discard(volume, file, 0, 1), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_read(volume, file, text, 4), 4);
	ck_assert_mem_eq(text, "\0\0\0", 4);
	ck_assert_int_eq(dffs_seek(volume, file, 0, DFFS_FROM_DATA), size - (int)sizeof(kept));
	ck_assert_int_eq(dffs_read(volume, file, kept, sizeof(kept)), sizeof(kept));
	ck_assert_mem_eq(kept, noise() + 256 * KIB - sizeof(kept), sizeof(kept));
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, the_position_follows_reads_writes_and_seeks);
	tcase_add_test(tests, positions_out_of_range_are_refused);
	tcase_add_test(tests, appends_go_to_the_end_whoever_moved_it);
	tcase_add_test(tests, open_obeys_its_flags);
	tcase_add_test(tests, file_numbers_are_checked_and_reused);
	tcase_add_test(tests, a_removed_file_lives_until_it_is_closed);
	tcase_add_loop_test(tests, close_sync_idle_and_unmount_each_make_a_write_durable, 0, 4);
	tcase_add_test(tests, closing_makes_a_creation_or_truncation_durable);
	tcase_add_test(tests, a_log_that_discards_its_oldest_lines_never_fills_the_chip);
	tcase_add_test(tests, a_full_volume_keeps_what_it_accepted_and_can_delete);
}
