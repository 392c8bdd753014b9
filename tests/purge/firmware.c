/*
 * dffs_purge() and dffs_format_and_erase(), through dffs.h and in the least memory.
 * PURGE_SEEDS=N runs the first test on N seeds, which also reach the larger chips.
 */
#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/lib/board.h"
#include "tests/purge/marks.h"
#include "tests/runner.h"
#include "tests/support/dice.h"

#define ok(call) ck_assert_int_eq(call, 0)
#define FILES 20U
#define CHUNK 4096U

static struct board board;
static struct dffs *volume;
static struct dice dice;
static uint32_t marks;

static size_t deflate(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(1);
	size_t done = libdeflate_deflate_compress(compressor, in, size, out, room);

	(void)context;
	libdeflate_free_compressor(compressor);
	return done;
}

static size_t inflate(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	struct libdeflate_decompressor *decompressor = libdeflate_alloc_decompressor();
	size_t done = 0;

	(void)context;
	if (libdeflate_deflate_decompress(decompressor, in, size, out, room, &done))
		done = 0;
	libdeflate_free_decompressor(decompressor);
	return done;
}

static void start(const char *chip, bool has_codec)
{
	board_init(&board, chip,
		   board_memory_for(chip, FILES) +
			   (has_codec ? DFFS_MEMORY_INFLATE + DFFS_MEMORY_DEFLATE : 0));
	board.config.inflate = has_codec ? inflate : NULL;
	board.config.deflate = has_codec ? deflate : NULL;
	ok(dffs_format(&board.config, NULL));
	ok(dffs_mount(&board.config, &volume));
}

static void finish(void)
{
	ck_assert_msg(!board.model.breaches, "%s", board.model.first_breach);
	board_free(&board);
}

static int open_file(uint32_t number)
{
	char name[16];

	snprintf(name, sizeof(name), "%u", number);
	return dffs_open(volume, name, DFFS_READ | DFFS_WRITE | DFFS_CREATE);
}

/* Writes marked text at `offset`, or at the end if that is negative. */
static bool write_marked(int file, int64_t offset, uint32_t size)
{
	uint8_t data[CHUNK];

	dice_text(&dice, data, size);
	for (uint32_t at = 0; at + MARK_SIZE <= size; at += 200)
		mark_put(data + at, marks++);
	dffs_seek(volume, file, offset < 0 ? 0 : offset, offset < 0 ? DFFS_FROM_END : 0);
	return dffs_write(volume, file, data, size) == (int)size;
}

/* Returns a checksum of the first `count` files, and adds their marks to `live`. */
static uint32_t read_files(uint32_t count, struct marks *live)
{
	uint8_t *data = malloc(32 << 20);
	uint32_t sum = 0;

	for (uint32_t i = 0; i < count; i++) {
		int file = open_file(i), size = dffs_read(volume, file, data, 32 << 20);

		ck_assert_int_ge(size, 0);
		marks_add(live, data, (size_t)size);
		sum = libdeflate_crc32(sum, data, (size_t)size);
		ok(dffs_close(volume, file));
	}
	free(data);
	return sum;
}

static uint32_t secrets(uint32_t files)
{
	static struct marks live;
	uint32_t page;

	memset(&live, 0, sizeof(live));
	read_files(files, &live);
	return marks_search(&board.model, &live, marks, &page);
}

static struct dffs_purging purging;
static uint64_t longest_step_ns;

static int purge(void)
{
	int result;

	purging = (struct dffs_purging){0};
	do {
		uint64_t began = board.model.now_ns;

		result = dffs_purge(volume, &purging);
		if (board.model.now_ns - began > longest_step_ns)
			longest_step_ns = board.model.now_ns - began;
	} while (result > 0);
	return result;
}

/* On a volume that is full and fragmented, each small write can move a chipful. */
static bool has_time(void)
{
	return board.model.now_ns < board.model.page_count * UINT64_C(400000000);
}

/* Files grow side by side until `percent` is used, and small writes are then scattered in them. */
static void fragment(uint32_t count, uint32_t percent)
{
	uint32_t longest = 16U << dice_roll(&dice, 9), writes = dice_size(&dice, 3000);
	struct dffs_usage usage;
	int files[DFFS_OPEN_MAX];

	for (uint32_t i = 0; i < count; i++)
		files[i] = open_file(i);
	do
		ok(dffs_space(volume, &usage));
	while (has_time() && usage.free >= usage.capacity / 100 * (100 - percent) &&
	       write_marked(files[dice_roll(&dice, count)], -1, dice_between(&dice, 1, longest)));
	while (writes-- && has_time()) {
		int file = files[dice_roll(&dice, count)];
		int64_t size = dffs_seek(volume, file, 0, DFFS_FROM_END);

		write_marked(file, dice_roll(&dice, (uint32_t)size + 1), dice_size(&dice, 100));
	}
	for (uint32_t i = 0; i < count; i++)
		ok(dffs_close(volume, files[i]));
}

START_TEST(a_full_and_fragmented_board_is_purged_in_the_least_memory)
{
	static const char *const chips[] = {"AT45DB011D", "AT45DB021D", "AT25DF021A", "AT45DB041D",
					    "AT45DB041",  "AT45DB081E", "AT45DB161D"};
	static struct marks unused;
	const char *chip = chips[(size_t)_i % (sizeof(chips) / sizeof(*chips))];
	uint32_t count, percent, sum;
	uint64_t programmed, began;
	double chipfuls;

	dice.state = (uint64_t)_i;
	count = dice_size(&dice, DFFS_OPEN_MAX);
	percent = _i % 2 ? dice_between(&dice, 50, 99) : 100;
	start(chip, dice_one_in(&dice, 3));
	fragment(count, percent);
	sum = read_files(count, &unused);

	board.model.faults.cut_at_operation = dice_between(&dice, 1, board.model.page_count / 2);
	ck_assert_int_eq(purge(), board.model.powered ? 0 : DFFS_ERR_IO);
	board.model.faults.cut_at_operation = 0;
	board_restart(&board);
	ok(dffs_mount(&board.config, &volume));

	programmed = board.model.counters.programmed + board.model.counters.rewritten;
	began = board.model.now_ns;
	ok(purge());
	ok(dffs_unmount(volume));
	chipfuls = (double)(board.model.counters.programmed + board.model.counters.rewritten -
			    programmed) /
		   board.model.page_count;
	printf("seed %d, %s, %u%% full: %.2f chipfuls in %.0f s, longest step %.0f ms\n", _i, chip,
	       percent, chipfuls, (double)(board.model.now_ns - began) / 1e9,
	       (double)longest_step_ns / 1e6);
	ck_assert_double_le(chipfuls, 1.5);
	ok(dffs_repair(&board.config));
	ok(dffs_mount(&board.config, &volume));
	ck_assert_uint_eq(read_files(count, &unused), sum);
	ck_assert_uint_eq(secrets(count), 0);
	finish();
}
END_TEST

static void make_secret(void)
{
	int file = open_file(0);

	for (int i = 0; i < 8; i++)
		ck_assert(write_marked(file, -1, CHUNK));
	ok(dffs_close(volume, file));
}

START_TEST(a_factory_reset_leaves_nothing_where_a_format_leaves_it_all)
{
	start("AT45DB011D", false);
	make_secret();
	ok(dffs_unmount(volume));
	ok(dffs_format(&board.config, NULL));
	ok(dffs_mount(&board.config, &volume));
	ck_assert_uint_gt(secrets(0), 100);
	ok(dffs_unmount(volume));
	ok(dffs_format_and_erase(&board.config, NULL));
	ok(dffs_mount(&board.config, &volume));
	ck_assert_uint_eq(secrets(0), 0);
	finish();
}
END_TEST

/* An E part says that an erase has failed, and a D part does not. */
START_TEST(a_page_that_will_not_erase_is_reported_and_all_others_are_erased)
{
	start(_i ? "AT45DB021E" : "AT45DB021D", false);
	make_secret();
	ok(dffs_remove(volume, "0"));
	board.model.pages[2 * 32 + 3].bad_erase = true;
	for (int round = 0; round < 2; round++) {
		ck_assert_int_eq(purge(), DFFS_ERR_IO);
		ck_assert_uint_eq(purging.unerased_pages, 1);
		ck_assert_uint_eq(secrets(0), 0);
	}
	ok(dffs_unmount(volume));
	ck_assert_int_eq(dffs_format_and_erase(&board.config, NULL), DFFS_ERR_IO);
	finish();
}
END_TEST

START_TEST(a_removed_file_that_is_open_is_reported)
{
	int file;

	start("AT45DB011D", false);
	make_secret();
	file = open_file(0);
	ok(dffs_remove(volume, "0"));
	ck_assert_int_eq(purge(), DFFS_ERR_EXISTS);
	ok(dffs_close(volume, file));
	ok(purge());
	ck_assert_uint_eq(secrets(0), 0);
	finish();
}
END_TEST

START_TEST(the_cut_end_of_a_deflated_extent_needs_an_inflater)
{
	int file;

	start("AT45DB011D", true);
	make_secret();
	file = open_file(0);
	ok(dffs_truncate(volume, file, 8 * CHUNK - 500));
	ok(dffs_unmount(volume));
	board.config.inflate = board.config.deflate = NULL;
	ok(dffs_mount(&board.config, &volume));
	ck_assert_int_eq(purge(), DFFS_ERR_NO_CODEC);
	ok(dffs_unmount(volume));
	board.config.inflate = inflate;
	ok(dffs_mount(&board.config, &volume));
	ck_assert_uint_gt(secrets(1), 0);
	ok(purge());
	ck_assert_uint_eq(secrets(1), 0);
	finish();
}
END_TEST

void add_tests(TCase *tests)
{
	const char *seeds = getenv("PURGE_SEEDS");

	tcase_add_loop_test(tests, a_full_and_fragmented_board_is_purged_in_the_least_memory, 0,
			    seeds ? (int)strtol(seeds, NULL, 10) : 3);
	tcase_add_test(tests, a_factory_reset_leaves_nothing_where_a_format_leaves_it_all);
	tcase_add_loop_test(tests, a_page_that_will_not_erase_is_reported_and_all_others_are_erased,
			    0, 2);
	tcase_add_test(tests, a_removed_file_that_is_open_is_reported);
	tcase_add_test(tests, the_cut_end_of_a_deflated_extent_needs_an_inflater);
}
