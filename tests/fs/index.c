/* A board's index fits in its memory and is quick to consult, whoever wrote the files and how. */
#include <stdio.h>

#include "tests/fs/fixture.h"
#include "tests/support/dice.h"

#define KIB 1024U

/* Less than DFFS_MEMORY_SIZE leaves the core on an AT45DB021D, with pointers of either size. */
#define BOARD_MEMORY (sizeof(void *) > 4 ? 16 * KIB : 12 * KIB + 512)

#define LOGS 4U
#define LINE 100U

static uint8_t contents[48 * KIB];

static void become_a_board(void)
{
	rig_power_cycle(rig);
	rig_set_style(rig, RIG_FIRMWARE);
	rig->heap.limit = BOARD_MEMORY;
}

static void start_as_a_board(void)
{
	become_a_board();
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	dice_noise(&(struct dice){1}, contents, sizeof(contents));
}

static uint64_t pages_read(void)
{
	return rig->model.counters.bytes_read / rig->model.page_size;
}

static uint64_t pages_read_by_a_mount(void)
{
	rig_power_cycle(rig);
	const uint64_t before = pages_read();

	expect(rig_mount(rig), 0);
	return pages_read() - before;
}

/* Reads 64 bytes at 100 places. Returns the pages that each took. */
static uint64_t pages_read_at_random(uint32_t ino, uint32_t size)
{
	const uint64_t before = pages_read();
	struct dice dice = {2};
	uint8_t seen[64];

	for (int i = 0; i < 100; i++) {
		const uint32_t at = dice_roll(&dice, size - 64);

		expect(fs_read(rig->fs, ino, at, seen, sizeof(seen)), sizeof(seen));
		ck_assert_mem_eq(seen, contents + at, sizeof(seen));
	}
	return (pages_read() - before) / 100;
}

static void expect_contents(uint32_t ino, uint32_t size)
{
	static uint8_t seen[sizeof(contents)];

	expect(fs_read(rig->fs, ino, 0, seen, sizeof(seen)), size);
	ck_assert_mem_eq(seen, contents, size);
}

static uint32_t log_named(uint32_t number)
{
	const char name[] = {(char)('a' + number), 0};

	return find(FS_ROOT, name) ? find(FS_ROOT, name) : make(FS_ROOT, name, FS_TYPE_REGULAR);
}

/* The logs take lines in turn, so each line is a piece of its own. */
static void write_logs(uint32_t size)
{
	for (uint32_t at = 0; at < size; at += LINE) {
		for (uint32_t log = 0; log < LOGS; log++)
			expect(fs_write(rig->fs, log_named(log), at, contents + at, LINE), LINE);
		expect(fs_sync(rig->fs), 0);
	}
}

static void idle_until_done(void)
{
	for (int calls = 0; require_ok(fs_idle(rig->fs)); calls++)
		ck_assert_int_lt(calls, 5000);
}

START_TEST(a_board_finds_any_line_of_its_logs_in_a_few_pages)
{
	start_as_a_board();
	write_logs(40000);
	ck_assert_uint_le(pages_read_by_a_mount(), 250);
	for (uint32_t log = 0; log < LOGS; log++)
		ck_assert_uint_le(pages_read_at_random(log_named(log), 40000), 8);
	expect_survives_remount();
}
END_TEST

START_TEST(what_a_host_wrote_in_small_pieces_is_quick_on_a_board)
{
	dice_noise(&(struct dice){1}, contents, sizeof(contents));
	write_logs(30000);
	if (_i)
		expect(rig_unmount(rig), 0);
	become_a_board();
	expect(rig_mount(rig), 0);
	expect_contents(log_named(0), 30000);
	/* A host that was cut has stored no index, and the board has to make one first. */
	if (!_i)
		idle_until_done();
	ck_assert_uint_le(pages_read_by_a_mount(), 70);
	ck_assert_uint_le(pages_read_at_random(log_named(1), 30000), 8);
	expect_survives_remount();
}
END_TEST

START_TEST(a_board_reads_a_host_s_single_bytes_between_holes)
{
	memset(contents, 0, sizeof(contents));
	const uint32_t ino = log_named(0);

	for (uint32_t step = 0; step < 6000; step++) {
		const uint32_t at = step * 7919 % 6000 * 4;

		contents[at] = (uint8_t)(step | 1);
		expect(fs_write(rig->fs, ino, at, contents + at, 1), 1);
	}
	expect(_i ? rig_unmount(rig) : fs_sync(rig->fs), 0);
	become_a_board();
	expect(rig_mount(rig), 0);
	expect_contents(ino, 6000 * 4 - 3);
	expect(resize(ino, 0), 0);
	expect_survives_remount();
}
END_TEST

/* A scan meets small pieces first, and then a later one that reaches past where it had to stop. */
START_TEST(listing_a_span_cuts_no_piece_in_two)
{
	const uint32_t ino = log_named(0);
	struct dice dice = {(uint64_t)_i};

	dice_noise(&dice, contents, sizeof(contents));
	expect(fs_write(rig->fs, ino, 0, contents, sizeof(contents)), sizeof(contents));
	for (uint32_t step = 0; step < 1500; step++) {
		const uint32_t size = step < 1000 ? 5 : 40;
		const uint32_t at = dice_roll(&dice, sizeof(contents) - size);

		expect(fs_write(rig->fs, ino, at, contents + at, size), size);
	}
	expect(fs_sync(rig->fs), 0);
	become_a_board();
	expect(rig_mount(rig), 0);
	idle_until_done();
	expect_survives_remount();
	ck_assert_uint_le(pages_read_at_random(ino, sizeof(contents)), 12);
}
END_TEST

/* Returns the inode of a file that holds the first `size` bytes of `contents`. */
static uint32_t start_with_a_table(uint32_t size)
{
	start_as_a_board();
	const uint32_t ino = log_named(0);

	expect(fs_write(rig->fs, ino, 0, contents, size), size);
	return ino;
}

START_TEST(a_table_that_is_overwritten_at_random_stays_quick_to_read_through)
{
	const uint32_t size = 16 * KIB, ino = start_with_a_table(size);
	struct dice dice = {3};

	for (int i = 0; i < 500; i++) {
		const uint32_t at = dice_roll(&dice, size / 16) * 16;

		dice_noise(&dice, contents + at, 16);
		expect(fs_write(rig->fs, ino, at, contents + at, 16), 16);
		expect(fs_sync(rig->fs), 0);
	}
	const uint64_t before = pages_read();

	expect_contents(ino, size);
	ck_assert_uint_le(pages_read() - before, size / KIB * 12);
}
END_TEST

/* The cleaner moves lists and the snapshot, and each mount must still use what is stored. */
START_TEST(the_stored_index_keeps_its_place_on_a_full_volume)
{
	const uint32_t size = 32 * KIB, ino = start_with_a_table(size);
	const uint32_t cold = make(FS_ROOT, "cold", FS_TYPE_REGULAR);
	struct dice dice = {4};

	expect(resize(cold, write_until_full(cold) - 12 * KIB), 0);
	for (int i = 1; i <= 1500; i++) {
		const uint32_t at = dice_roll(&dice, size / 256) * 256;

		dice_noise(&dice, contents + at, 256);
		expect(fs_write(rig->fs, ino, at, contents + at, 256), 256);
		expect(fs_sync(rig->fs), 0);
		if (i % 97 == 0)
			ck_assert_uint_le(pages_read_by_a_mount(), rig->model.page_count / 3);
	}
	expect_contents(ino, size);
	expect_survives_remount();
}
END_TEST

/* A frame may end anywhere in a page, and a snapshot anywhere in a segment. */
START_TEST(wherever_the_log_ends_the_mount_finds_the_snapshot)
{
	struct dice dice = {5};

	start_as_a_board();
	make_file("cold", 180 * KIB);
	for (int i = 0; i < 900; i++) {
		const uint32_t size = dice_between(&dice, 1400, 2000);

		expect(fs_write(rig->fs, log_named(0), 0, contents, size), size);
		expect(fs_sync(rig->fs), 0);
		ck_assert_uint_le(pages_read_by_a_mount(), rig->model.page_count / 2);
	}
}
END_TEST

/* The page that fails is in the head, which then gets a new sequence number. */
START_TEST(a_page_that_fails_while_the_index_is_stored_brings_no_file_back)
{
	start_as_a_board();
	rig->heap.limit += 8 * KIB; /* for more than 20 files */
	make_file("secret", 20);
	make_file("kept", 100000);
	/* Enough that some pages of the snapshot are programmed before its bookmark is set. */
	for (char name[] = "aa"; name[0] < 'z'; name[0]++, name[1] = 'a')
		for (; name[1] < 'c'; name[1]++)
			make_file(name, 10);
	expect(rig_unmount(rig), 0);
	expect(rig_mount(rig), 0);
	make_file("scratch", 6000 + 1000 * (uint32_t)_i);
	expect(fs_unlink(rig->fs, FS_ROOT, "scratch"), 0);
	expect(fs_unlink(rig->fs, FS_ROOT, "secret"), 0);
	expect(fs_sync(rig->fs), 0);
	rig_power_cycle(rig);

	struct rig *start = rig_clone(rig), *stored = rig_clone(rig);
	uint32_t outlasted = 0; /* snapshots that a mount could use all the same */

	expect(rig_mount(stored), 0);
	require_ok(fs_idle(stored->fs));
	while (require_ok(fs_idle(stored->fs)))
		continue;
	for (uint32_t page = 0; page < start->model.page_count; page++) {
		if (!model_holds_data(&stored->model, page) ||
		    !memcmp(rig_page(start, page), rig_page(stored, page), rig->model.page_size))
			continue;
		rig_free(rig);
		rig = rig_clone(start);
		rig->model.pages[page].bad = true;
		expect(rig_mount(rig), 0);
		idle_until_done();
		const bool has_failed = rig_retired_segments(rig);

		outlasted += pages_read_by_a_mount() < 200 && has_failed;
		/* The record of the deletion is cleaned, and nothing else is made or deleted. */
		for (int round = 0; round < 150; round++)
			expect(fs_write(rig->fs, find(FS_ROOT, "aa"), 0, contents, 2000), 2000);
		expect_survives_remount();
		expect(find(FS_ROOT, "secret"), 0);
	}
	ck_assert_uint_ge(outlasted, 1);
	rig_free(start);
	rig_free(stored);
}
END_TEST

/* Such a page may be part of a frame that began in the segment before. */
START_TEST(a_board_repairs_a_lost_page_at_the_start_of_any_segment)
{
	start_as_a_board();
	write_logs(8000);
	for (uint32_t at = 8000; at < 26000; at += 900)
		for (uint32_t log = 0; log < LOGS; log++)
			expect(fs_write(rig->fs, log_named(log), at, contents + at, 900), 900);
	expect(rig_unmount(rig), 0);

	struct rig *sound = rig_clone(rig);

	for (uint32_t page = (uint32_t)_i; page < sound->model.page_count;
	     page += RIG_SEGMENT_PAGES) {
		if (!model_holds_data(&sound->model, page))
			continue;
		rig_free(rig);
		rig = rig_clone(sound);
		rig->heap.limit = BOARD_MEMORY;
		memset(rig_page(rig, page), 0x55, rig->model.page_size);
		ck_assert_int_ge(rig_check(rig, true), 0);
		expect(rig_check(rig, false), 0);
		expect(rig_mount(rig), 0);
		make_file("new", 1000);
	}
	rig_free(sound);
}
END_TEST

START_TEST(idle_work_ends_at_any_fill)
{
	start_as_a_board();
	const uint32_t capacity = rig_info(rig).capacity,
		       cold = make(FS_ROOT, "cold", FS_TYPE_REGULAR);

	write_logs(2000);
	write_until_full(cold);
	for (uint32_t percent = 100; percent >= 86; percent--) {
		expect(fs_write(rig->fs, log_named(0), 0, contents, LINE) < 0 && percent < 100, 0);
		expect(fs_sync(rig->fs), 0);
		const uint64_t before = rig->model.counters.programmed;

		idle_until_done();
		ck_assert_uint_le(rig->model.counters.programmed - before, rig->model.page_count);
		expect(fs_idle(rig->fs), 0);
		expect(resize(cold, stat_of(cold).size - capacity / 100), 0);
	}
}
END_TEST

void add_index_tests(TCase *tests)
{
	tcase_add_test(tests, a_board_finds_any_line_of_its_logs_in_a_few_pages);
	tcase_add_loop_test(tests, what_a_host_wrote_in_small_pieces_is_quick_on_a_board, 0, 2);
	tcase_add_loop_test(tests, a_board_reads_a_host_s_single_bytes_between_holes, 0, 2);
	tcase_add_loop_test(tests, listing_a_span_cuts_no_piece_in_two, 0, 3);
	tcase_add_test(tests, a_table_that_is_overwritten_at_random_stays_quick_to_read_through);
	tcase_add_test(tests, the_stored_index_keeps_its_place_on_a_full_volume);
	tcase_add_loop_test(tests, a_page_that_fails_while_the_index_is_stored_brings_no_file_back,
			    0, 3);
	tcase_add_loop_test(tests, a_board_repairs_a_lost_page_at_the_start_of_any_segment, 0, 3);
	tcase_add_test(tests, wherever_the_log_ends_the_mount_finds_the_snapshot);
	tcase_add_test(tests, idle_work_ends_at_any_fill);
}
