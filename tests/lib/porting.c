/* What a port under another file API needs: times, creating, sleep, and buffers for DMA. */
#include <string.h>

#include "tests/lib/fixture.h"

static const char *const chips[] = {"AT45DB041", "AT45DB021D", "AT45DB021E", "AT25DF021A",
				    "AT45DB642D"};

#define CHIPS (int)(sizeof(chips) / sizeof(*chips))

static int64_t modified(const char *path)
{
	struct dffs_info info;

	ok(dffs_stat(volume, path, &info));
	return info.modified;
}

static void expect_info(int file, uint32_t size, int64_t seconds)
{
	struct dffs_info info;

	ok(dffs_fstat(volume, file, &info));
	ck_assert_uint_eq(info.type, DFFS_FILE);
	ck_assert_uint_eq(info.size, size);
	ck_assert_int_eq(info.modified, seconds);
}

START_TEST(fstat_follows_an_open_file_through_writes_a_rename_and_its_removal)
{
	struct dffs_info info;

	board.seconds = 100;

	int file = dffs_open(volume, "/a", DFFS_WRITE | DFFS_CREATE);

	expect_info(file, 0, 100);
	board.seconds = 200;
	ck_assert_int_eq(dffs_write(volume, file, "12345", 5), 5);
	expect_info(file, 5, 200);
	board.seconds = 300;
	ok(dffs_rename(volume, "/a", "/b"));
	put_text("/a", "another file");
	expect_info(file, 5, 200);
	ok(dffs_remove(volume, "/b"));
	expect_info(file, 5, 200);
	ok(dffs_fset_modified(volume, file, 7));
	expect_info(file, 5, 7);
	ok(dffs_close(volume, file));
	ck_assert_int_eq(dffs_fstat(volume, file, &info), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_fstat(volume, -1, &info), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_fset_modified(volume, DFFS_OPEN_MAX, 7), DFFS_ERR_BAD_FILE);
	crash();
	ck_assert_int_eq(dffs_stat(volume, "/b", &info), DFFS_ERR_NOT_FOUND);
}
END_TEST

START_TEST(a_time_that_is_set_lasts_until_the_next_write)
{
	static const int64_t times[] = {0, -1, 1234567890, INT64_MIN, INT64_MAX};
	int file = dffs_open(volume, "/file", DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);

	/* These bytes are still in memory, and must not bring their own time when they follow. */
	board.seconds = 100;
	ck_assert_int_eq(dffs_write(volume, file, "12345", 5), 5);
	ok(dffs_set_modified(volume, "/file", times[_i]));
	ok(dffs_mkdir(volume, "/directory"));
	ok(dffs_set_modified(volume, "/directory", times[_i]));
	ok(dffs_set_modified(volume, "/", times[_i]));
	ok(dffs_sync(volume));
	crash();
	expect_text("/file", "12345");
	ck_assert_int_eq(modified("/file"), times[_i]);
	ck_assert_int_eq(modified("/directory"), times[_i]);
	ck_assert_int_eq(modified("/"), times[_i]);
	put_text("/file", "new");
	ck_assert_int_eq(modified("/file"), 100);
	ck_assert_int_eq(dffs_set_modified(volume, "/missing", 1), DFFS_ERR_NOT_FOUND);
}
END_TEST

START_TEST(closing_makes_a_time_durable_that_was_set_through_a_file_open_for_reading)
{
	put_text("/file", "text");

	int file = dffs_open(volume, "/file", DFFS_READ);

	ok(dffs_fset_modified(volume, file, 77));
	ok(dffs_close(volume, file));
	board.config.flags = DFFS_READ_ONLY;
	crash();
	ck_assert_int_eq(dffs_set_modified(volume, "/file", 88), DFFS_ERR_READ_ONLY);
	ck_assert_int_eq(modified("/file"), 77);
}
END_TEST

START_TEST(a_file_can_be_created_without_being_open_for_writing)
{
	const uint32_t create = DFFS_READ | DFFS_CREATE;
	int file = dffs_open(volume, "/lock", create | DFFS_EXCLUSIVE);

	ck_assert_int_eq(dffs_write(volume, file, "x", 1), DFFS_ERR_BAD_FILE);
	ok(dffs_close(volume, file));
	crash();
	expect_text("/lock", "");
	ck_assert_int_eq(dffs_open(volume, "/lock", create | DFFS_EXCLUSIVE), DFFS_ERR_EXISTS);

	put_text("/old", "kept");
	board.config.flags = DFFS_READ_ONLY;
	crash();
	ck_assert_int_ge(dffs_open(volume, "/old", create), 0);
	expect_text("/old", "kept");
	ck_assert_int_eq(dffs_open(volume, "/new", create), DFFS_ERR_READ_ONLY);
}
END_TEST

START_TEST(a_sync_covers_every_file_and_name_and_a_name_needs_one)
{
	struct dffs_info info;

	put_text("/old", "text");
	ok(dffs_mkdir(volume, "/lost"));
	ok(dffs_close(volume, dffs_open(volume, "/old", DFFS_WRITE)));
	crash();
	ck_assert_int_eq(dffs_stat(volume, "/lost", &info), DFFS_ERR_NOT_FOUND);

	int file = dffs_open(volume, "/open", DFFS_WRITE | DFFS_CREATE);

	ck_assert_int_eq(dffs_write(volume, file, "line", 4), 4);
	ok(dffs_mkdir(volume, "/kept"));
	ok(dffs_rename(volume, "/old", "/kept/new"));
	put_text("/other", "closing this syncs");
	crash();
	expect_text("/open", "line");
	expect_text("/kept/new", "text");
}
END_TEST

START_TEST(the_chip_sleeps_as_deeply_as_it_can_and_any_call_wakes_it)
{
	static const int depths[CHIPS] = {MODEL_AWAKE, MODEL_DEEP, MODEL_ULTRA_DEEP,
					  MODEL_ULTRA_DEEP, MODEL_DEEP};

	start_on(chips[_i], board_memory_for(chips[_i], 20));
	put("/cold", noise(), 30 * KIB);

	int file = dffs_open(volume, "/log", DFFS_WRITE | DFFS_CREATE);

	for (uint32_t line = 0; line < 4; line++) {
		ck_assert_int_eq(dffs_write(volume, file, noise() + line * 50, 50), 50);
		ok(dffs_sleep(volume));
		ok(dffs_sleep(volume));
		ck_assert_int_eq(board.model.state.sleep, depths[_i]);
		if (line % 2)
			expect("/cold", noise(), 30 * KIB);
		ok(dffs_sync(volume));
		ck_assert_int_eq(board.model.state.sleep, MODEL_AWAKE);
	}
	ok(dffs_sleep(volume));
	remount();
	/* The board is reset, and the chip is not. */
	ok(dffs_sleep(volume));
	ok(dffs_mount(&board.config, &volume));
	expect("/log", noise(), 4 * 50);
}
END_TEST

START_TEST(sleep_says_so_if_the_chip_does_not_answer)
{
	model_cut(&board.model);
	ck_assert_int_eq(dffs_sleep(volume), DFFS_ERR_IO);
}
END_TEST

static struct dffs_config plain;

static void expect_fit_for_dma(const uint8_t *buffer, size_t size)
{
	uintptr_t at = (uintptr_t)buffer, start = (uintptr_t)board.config.memory;

	if (size &&
	    (at % DFFS_DMA_ALIGNMENT || at < start || at + size > start + board.config.memory_size))
		ck_abort_msg("%zu bytes at %p are not fit for DMA", size, (const void *)buffer);
}

static int dma_transfer(void *context, const uint8_t *command, size_t command_size,
			const uint8_t *out, size_t out_size, uint8_t *in, size_t in_size)
{
	expect_fit_for_dma(command, command_size);
	expect_fit_for_dma(out, out_size);
	expect_fit_for_dma(in, in_size);
	return plain.transfer(context, command, command_size, out, out_size, in, in_size);
}

/* With a block at an odd address, odd limits, and sizes that give odd numbers of buffers. */
START_TEST(every_buffer_on_the_bus_is_aligned_and_inside_the_block)
{
	static const size_t limits[] = {0, 67, 131};
	const char *chip = chips[_i % CHIPS];

	start_on(chip, board_memory_for(chip, 20) + (size_t)_i * 9000);
	plain = board.config;
	board.config.transfer = dma_transfer;
	board.config.max_transfer = limits[_i / CHIPS];
	board.config.memory = (uint8_t *)plain.memory + 1;
	board.config.memory_size--;
	ok(dffs_format(&board.config, NULL));
	ok(dffs_mount(&board.config, &volume));
	for (uint32_t round = 0; round < 8; round++)
		put("/file", noise() + round, 40 * KIB);
	ok(dffs_sleep(volume));
	ok(dffs_unmount(volume));
	ok(dffs_repair(&board.config));
	ok(dffs_mount(&board.config, &volume));
	expect("/file", noise() + 7, 40 * KIB);
	board.config = plain;
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, fstat_follows_an_open_file_through_writes_a_rename_and_its_removal);
	tcase_add_loop_test(tests, a_time_that_is_set_lasts_until_the_next_write, 0, 5);
	tcase_add_test(tests,
		       closing_makes_a_time_durable_that_was_set_through_a_file_open_for_reading);
	tcase_add_test(tests, a_file_can_be_created_without_being_open_for_writing);
	tcase_add_test(tests, a_sync_covers_every_file_and_name_and_a_name_needs_one);
	tcase_add_loop_test(tests, the_chip_sleeps_as_deeply_as_it_can_and_any_call_wakes_it, 0,
			    CHIPS);
	tcase_add_test(tests, sleep_says_so_if_the_chip_does_not_answer);
	tcase_add_loop_test(tests, every_buffer_on_the_bus_is_aligned_and_inside_the_block, 0,
			    3 * CHIPS);
}
