#include <stdlib.h>
#include <string.h>

#include "flashio/chip.h"
#include "tests/lib/fixture.h"

#define PAGE_SIZE 264U
#define SECTOR_SIZE (256 * PAGE_SIZE)
#define ARRAY_SIZE (8 * SECTOR_SIZE)

START_TEST(a_file_round_trips_on_every_chip)
{
	for (size_t i = 0; chip_at(i); i++) {
		start_on(chip_at(i)->name, 96 * KIB);
		put("/f", noise(), 20 * KIB);
		crash();
		expect("/f", noise(), 20 * KIB);
	}
}
END_TEST

START_TEST(a_blank_chip_is_named_and_left_alone)
{
	uint64_t operations = board.model.counters.operations;

	memset(board.model.array, 0xff, ARRAY_SIZE);
	ck_assert_int_eq(dffs_mount(&board.config, &volume), DFFS_ERR_NO_VOLUME);
	ck_assert_ptr_null(volume);
	ck_assert_int_eq(dffs_repair(&board.config), DFFS_ERR_NO_VOLUME);
	ck_assert_uint_eq(board.model.counters.operations, operations);
}
END_TEST

START_TEST(a_missing_chip_is_not_taken_for_a_blank_one)
{
	board.model.faults.miso = MODEL_MISO_STUCK_HIGH;
	ck_assert_int_eq(dffs_mount(&board.config, &volume), DFFS_ERR_NO_CHIP);
	board.model.faults.miso = MODEL_MISO_STUCK_LOW;
	ck_assert_int_eq(dffs_mount(&board.config, &volume), DFFS_ERR_NO_CHIP);
}
END_TEST

START_TEST(a_failed_transfer_is_reported)
{
	int file = dffs_open(volume, "/f", DFFS_WRITE | DFFS_CREATE);

	model_cut(&board.model);
	ck_assert_int_eq(dffs_close(volume, file), DFFS_ERR_IO);
	ck_assert_int_eq(dffs_close(volume, file), DFFS_ERR_BAD_FILE);
	ck_assert_int_eq(dffs_unmount(volume), DFFS_ERR_IO);
	ck_assert_int_eq(dffs_mount(&board.config, &volume), DFFS_ERR_IO);
}
END_TEST

START_TEST(what_this_version_does_not_know_is_refused)
{
	struct dffs_config bad[] = {board.config, board.config, board.config, board.config,
				    board.config, board.config, board.config};
	struct dffs_layout layout = {.reserved[3] = 1};

	bad[0].transfer = NULL;
	bad[1].delay = NULL;
	bad[2].memory = NULL;
	bad[3].flags = 8;
	bad[4].reserved[3] = 1;
	bad[5].flags = DFFS_REPAIR | DFFS_READ_ONLY;
	bad[6].max_transfer = 63;
	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++)
		ck_assert_int_eq(dffs_mount(&bad[i], &volume), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_format(&board.config, &layout), DFFS_ERR_INVALID);
}
END_TEST

START_TEST(an_odd_address_and_no_clock_will_do)
{
	struct dffs_config config = board.config;

	config.memory = (char *)config.memory + 1;
	config.memory_size--;
	config.now = NULL;
	ok(dffs_format(&config, NULL));
	ok(dffs_mount(&config, &volume));
	memset(&config, 0, sizeof(config));
	put_text("/f", "works");
	remount();
	expect_text("/f", "works");
}
END_TEST

START_TEST(read_only_writes_nothing_even_after_a_cut)
{
	put_text("/f", "kept");

	uint64_t operations = board.model.counters.operations;

	board.config.flags = DFFS_READ_ONLY;
	crash();
	expect_text("/f", "kept");
	ck_assert_int_eq(dffs_open(volume, "/f", DFFS_WRITE), DFFS_ERR_READ_ONLY);
	ck_assert_int_eq(dffs_remove(volume, "/f"), DFFS_ERR_READ_ONLY);
	ok(dffs_idle(volume));
	ok(dffs_unmount(volume));
	ok(dffs_repair(&board.config));
	ck_assert_int_eq(dffs_format(&board.config, NULL), DFFS_ERR_READ_ONLY);
	ck_assert_uint_eq(board.model.counters.operations, operations);
}
END_TEST

START_TEST(a_volume_stays_within_its_sectors)
{
	struct dffs_layout layout = {.label = "logs", .first_sector = 2, .sector_count = 5};
	uint8_t *last = board.model.array + 7 * SECTOR_SIZE;

	memset(board.model.array, 0xff, ARRAY_SIZE);
	memcpy(board.model.array, noise(), 2 * SECTOR_SIZE);
	memcpy(last, noise(), SECTOR_SIZE);
	ok(dffs_format(&board.config, &layout));
	ok(dffs_mount(&board.config, &volume));
	for (size_t i = 0; i < 8; i++)
		put("/f", noise() + i, 100 * KIB);
	ok(dffs_unmount(volume));
	ok(memcmp(board.model.array, noise(), 2 * SECTOR_SIZE));
	ok(memcmp(last, noise(), SECTOR_SIZE));
}
END_TEST

START_TEST(idle_work_ends_and_leaves_segments_erased)
{
	int result, steps = 0;

	for (size_t i = 0; i < 6; i++)
		put("/f", noise() + i, 100 * KIB);
	while ((result = dffs_idle(volume)) == 1)
		ck_assert_int_lt(++steps, 1000);
	ok(result);

	uint64_t erased = board.model.counters.erased;

	/* Of 400 pages, only the rest of the segment in use may still need erasing. */
	put("/g", noise(), 100 * KIB);
	ck_assert_uint_lt(board.model.counters.erased - erased, 32);
}
END_TEST

static void destroy_page_with(const void *bytes, size_t size)
{
	uint8_t *at = board.model.array;

	while (memcmp(at, bytes, size) != 0)
		ck_assert(++at < board.model.array + ARRAY_SIZE - size);
	memset(at - (size_t)(at - board.model.array) % PAGE_SIZE, 0x55, PAGE_SIZE);
}

START_TEST(lost_data_is_an_error_and_repair_saves_the_rest)
{
	static uint8_t data[20 * KIB];

	put("/hit", noise(), sizeof(data));
	put_text("/whole", "kept");
	ok(dffs_unmount(volume));
	destroy_page_with(noise() + 9000, 8);

	ok(dffs_mount(&board.config, &volume));

	int file = dffs_open(volume, "/hit", DFFS_READ);

	dffs_seek(volume, file, 9000, DFFS_FROM_START);
	ck_assert_int_eq(dffs_read(volume, file, data, 8), DFFS_ERR_IO);
	dffs_unmount(volume);

	ck_assert_int_gt(dffs_repair(&board.config), 0);
	ok(dffs_repair(&board.config));
	ok(dffs_mount(&board.config, &volume));
	expect_text("/whole", "kept");
	put_text("/more", "writable");
}
END_TEST

START_TEST(a_lost_change_refuses_the_mount_until_salvaged_or_repaired)
{
	put_text("/whole", "kept");
	put_text("/doomed-name", "lost");
	put("/later", noise(), 2 * KIB);
	board_restart(&board);
	destroy_page_with("doomed-name", 11);

	ck_assert_int_eq(dffs_mount(&board.config, &volume), DFFS_ERR_DAMAGED);
	board.config.flags = DFFS_SALVAGE;
	ok(dffs_mount(&board.config, &volume));
	expect_text("/whole", "kept");
	ck_assert_int_eq(dffs_mkdir(volume, "/d"), DFFS_ERR_READ_ONLY);
	ok(dffs_unmount(volume));

	board.config.flags = 0;
	ck_assert_int_gt(dffs_repair(&board.config), 0);
	ok(dffs_mount(&board.config, &volume));
	expect("/later", noise(), 2 * KIB);
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, a_file_round_trips_on_every_chip);
	tcase_add_test(tests, a_blank_chip_is_named_and_left_alone);
	tcase_add_test(tests, a_missing_chip_is_not_taken_for_a_blank_one);
	tcase_add_test(tests, a_failed_transfer_is_reported);
	tcase_add_test(tests, what_this_version_does_not_know_is_refused);
	tcase_add_test(tests, an_odd_address_and_no_clock_will_do);
	tcase_add_test(tests, read_only_writes_nothing_even_after_a_cut);
	tcase_add_test(tests, a_volume_stays_within_its_sectors);
	tcase_add_test(tests, idle_work_ends_and_leaves_segments_erased);
	tcase_add_test(tests, lost_data_is_an_error_and_repair_saves_the_rest);
	tcase_add_test(tests, a_lost_change_refuses_the_mount_until_salvaged_or_repaired);
}
