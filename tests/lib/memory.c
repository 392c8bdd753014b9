#include <stdio.h>
#include <string.h>

#include "tests/lib/fixture.h"

#define LINE_SIZE 48

static const char *name_of(unsigned number)
{
	static char name[32];

	snprintf(name, sizeof(name), "/file-%u", number);
	return name;
}

/* Returns how many files were made whole. */
static unsigned create_until_out_of_memory(void)
{
	for (unsigned count = 0;; count++) {
		int file = dffs_open(volume, name_of(count), DFFS_WRITE | DFFS_CREATE);
		int result = file < 0 ? file : dffs_write(volume, file, noise() + count, 100);

		if (file >= 0)
			ok(dffs_close(volume, file));
		if (result != 100) {
			ck_assert_int_eq(result, DFFS_ERR_NO_MEMORY);
			return count;
		}
	}
}

START_TEST(running_out_loses_nothing_and_removing_makes_room)
{
	unsigned count = create_until_out_of_memory();

	ck_assert_uint_gt(count, 100);
	for (int mounts = 0; mounts < 2; mounts++) {
		for (unsigned i = 0; i < count; i++)
			expect(name_of(i), noise() + i, 100);
		crash();
	}
	for (unsigned i = 0; i < 10; i++)
		ok(dffs_remove(volume, name_of(i)));
	put_text("/new", "room");
}
END_TEST

START_TEST(too_little_memory_fails_the_mount_and_harms_nothing)
{
	size_t size = 1;
	int result;

	for (unsigned i = 0; i < 20; i++)
		put(name_of(i), noise() + i, 5 * KIB);
	do {
		board_set_memory(&board, size += 200);
		result = dffs_mount(&board.config, &volume);
	} while (result == DFFS_ERR_NO_MEMORY);
	ok(result);
	for (unsigned i = 0; i < 20; i++)
		expect(name_of(i), noise() + i, 5 * KIB);
}
END_TEST

START_TEST(the_size_that_the_header_gives_holds_that_many_files)
{
	static const char *const chips[] = {"AT45DB021D", "AT45DB161E", "AT45DB321D"};

	start_on(chips[_i], board_memory_for(chips[_i], 300));
	ck_assert_uint_ge(create_until_out_of_memory(), 300);
}
END_TEST

static void add_line(int file, uint32_t number)
{
	if (dffs_write(volume, file, noise() + number % 1000 * LINE_SIZE, LINE_SIZE) != LINE_SIZE)
		ck_abort_msg("line %u failed", number);
}

static void expect_lines(const char *path, uint32_t count)
{
	int file = dffs_open(volume, path, DFFS_READ);
	uint8_t line[LINE_SIZE];

	for (uint32_t i = 0; i < count; i++)
		if (dffs_read(volume, file, line, LINE_SIZE) != LINE_SIZE ||
		    memcmp(line, noise() + i % 1000 * LINE_SIZE, LINE_SIZE) != 0)
			ck_abort_msg("line %u of %s is wrong", i, path);
	ck_assert_int_eq(dffs_read(volume, file, line, 1), 0);
}

static void start_in_the_least_memory(void)
{
	start_on("AT45DB041D", board_memory_for("AT45DB041D", 20));
}

START_TEST(two_logs_with_one_sync_for_both_fill_the_chip)
{
	uint32_t lines = 0;

	start_in_the_least_memory();

	int first = dffs_open(volume, "/first", DFFS_WRITE | DFFS_CREATE);
	int second = dffs_open(volume, "/second", DFFS_WRITE | DFFS_CREATE);

	for (; usage().free > 8 * KIB; lines++) {
		add_line(first, lines);
		add_line(second, lines);
		ok(dffs_sync(volume));
	}
	ck_assert_uint_gt(2 * lines * LINE_SIZE, usage().capacity * 3 / 4);
	crash();
	expect_lines("/first", lines);
	expect_lines("/second", lines);
}
END_TEST

START_TEST(a_ring_goes_round_and_round)
{
	start_in_the_least_memory();

	int file = dffs_open(volume, "/ring", DFFS_WRITE | DFFS_CREATE);

	for (uint32_t line = 0; line < 10000; line++) {
		dffs_seek(volume, file, line % 1000 * LINE_SIZE, DFFS_FROM_START);
		add_line(file, line < 9000 ? line + 1 : line);
		ok(dffs_sync(volume));
	}
	crash();
	expect_lines("/ring", 1000);
}
END_TEST

START_TEST(what_was_written_to_a_removed_file_does_not_hinder_a_mount)
{
	start_in_the_least_memory();

	int log = dffs_open(volume, "/log", DFFS_WRITE | DFFS_CREATE);
	int removed = dffs_open(volume, "/removed", DFFS_WRITE | DFFS_CREATE);

	ok(dffs_remove(volume, "/removed"));
	for (uint32_t line = 0; line < 2000; line++) {
		if (line < 1500)
			add_line(removed, line);
		if (line == 1500)
			ok(dffs_close(volume, removed));
		add_line(log, line);
		ok(dffs_sync(volume));
	}
	crash();
	expect_lines("/log", 2000);
}
END_TEST

/* Device time for reading records at random from a table that small writes have cut up. */
static uint64_t time_lookups(size_t memory_size)
{
	uint8_t record[LINE_SIZE];

	board_set_memory(&board, memory_size);
	crash();

	const uint64_t start = board.model.now_ns;
	const int file = dffs_open(volume, "/table", DFFS_READ);

	for (uint32_t i = 0; i < 2000; i++) {
		uint32_t offset = i * 7919 % 1000 * LINE_SIZE;

		dffs_seek(volume, file, offset, DFFS_FROM_START);
		if (dffs_read(volume, file, record, LINE_SIZE) != LINE_SIZE ||
		    memcmp(record, noise() + offset, LINE_SIZE) != 0)
			ck_abort_msg("the record at %u is wrong", offset);
	}
	return board.model.now_ns - start;
}

START_TEST(more_memory_makes_reading_faster)
{
	start_in_the_least_memory();
	put("/table", noise(), 1000 * LINE_SIZE);

	int file = dffs_open(volume, "/table", DFFS_WRITE);

	for (uint32_t i = 0; i < 300; i++) {
		dffs_seek(volume, file, i * 617 % 1000 * LINE_SIZE, DFFS_FROM_START);
		add_line(file, i * 617 % 1000);
		ok(dffs_sync(volume));
	}

	const uint64_t least = time_lookups(board.config.memory_size);
	const uint32_t used = usage().memory_used;
	const uint64_t more = time_lookups(64 * KIB), ample = time_lookups(256 * KIB);

	ck_assert_uint_lt(more, least * 3 / 4);
	ck_assert_uint_lt(ample, more / 2);
	/* The cache is not counted, since it gives way to files. */
	ck_assert_uint_lt(usage().memory_used, used + 2 * KIB);
}
END_TEST

START_TEST(the_peak_is_what_the_files_needed_and_not_what_the_cache_took)
{
	enum { FILES = 100 };
	char name[16];

	start_in_the_least_memory();
	ok(dffs_unmount(volume));
	board_set_memory(&board, 256 * KIB);
	ok(dffs_mount(&board.config, &volume));
	for (int i = 0; i < FILES; i++) {
		snprintf(name, sizeof(name), "/%d", i);
		put(name, noise(), 10);
	}
	const uint32_t most = usage().memory_used;

	for (int i = 0; i < FILES; i++) {
		snprintf(name, sizeof(name), "/%d", i);
		ok(dffs_remove(volume, name));
	}
	ck_assert_uint_lt(usage().memory_used, most - FILES * 40);
	ck_assert_uint_ge(usage().memory_peak, most);
	ck_assert_uint_lt(usage().memory_peak, most + KIB);
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, running_out_loses_nothing_and_removing_makes_room);
	tcase_add_test(tests, too_little_memory_fails_the_mount_and_harms_nothing);
	tcase_add_loop_test(tests, the_size_that_the_header_gives_holds_that_many_files, 0, 3);
	tcase_add_test(tests, more_memory_makes_reading_faster);
	tcase_add_test(tests, the_peak_is_what_the_files_needed_and_not_what_the_cache_took);
	tcase_add_test(tests, two_logs_with_one_sync_for_both_fill_the_chip);
	tcase_add_test(tests, a_ring_goes_round_and_round);
	tcase_add_test(tests, what_was_written_to_a_removed_file_does_not_hinder_a_mount);
}
