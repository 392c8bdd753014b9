/* The boot reader on a live chip: what no image file can show, and each of its errors. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/include/dffs.h"
#include "tests/readers/port.h"
#include "tests/runner.h"
#include "tests/support/require.h"
#include "tests/support/rig.h"
#include "wear/page.h"

#define SIZE 20000U

_Static_assert(+DFFS_BOOT_ERR_IO == DFFS_ERR_IO && +DFFS_BOOT_ERR_NO_CHIP == DFFS_ERR_NO_CHIP &&
		       +DFFS_BOOT_ERR_NO_VOLUME == DFFS_ERR_NO_VOLUME &&
		       +DFFS_BOOT_ERR_FORMAT == DFFS_ERR_FORMAT &&
		       +DFFS_BOOT_ERR_DAMAGED == DFFS_ERR_DAMAGED &&
		       +DFFS_BOOT_ERR_NO_CODEC == DFFS_ERR_NO_CODEC &&
		       +DFFS_BOOT_ERR_NOT_FOUND == DFFS_ERR_NOT_FOUND &&
		       +DFFS_BOOT_ERR_NOT_DIRECTORY == DFFS_ERR_NOT_DIRECTORY &&
		       +DFFS_BOOT_ERR_NOT_FILE == DFFS_ERR_NOT_FILE &&
		       +DFFS_BOOT_ERR_BAD_FILE == DFFS_ERR_BAD_FILE &&
		       +DFFS_BOOT_ERR_INVALID == DFFS_ERR_INVALID,
	       "the two headers give an error the same value");

static struct rig *rig;
static struct dice dice;
static struct dffs_boot boot;
static struct dffs_boot_config config;
static uint8_t contents[SIZE], seen[SIZE];

static void start_with(const char *chip, uint32_t page_size, const struct fs_format *format)
{
	if (rig)
		rig_free(rig);
	rig = rig_new(chip, page_size, format->compress ? RIG_HOST : RIG_FIRMWARE);
	config = port_config(&rig->model);
	require_ok(rig_format(rig, format));
	require_ok(rig_mount(rig));
	dice_noise(&dice, contents, SIZE);
}

static void start(void)
{
	start_with("AT45DB021D", 0, &(struct fs_format){.lazy = true});
}

static void finish(void)
{
	if (rig)
		rig_free(rig);
	rig = NULL;
}

static uint32_t make(uint32_t directory, const char *name, uint32_t type)
{
	uint32_t ino;

	require_ok(fs_create(rig->fs, directory, name,
			     &(struct fs_new){.mode = type | 0755, .target = "app"}, &ino));
	return ino;
}

static uint32_t put(uint32_t directory, const char *name, uint32_t size)
{
	const uint32_t ino = make(directory, name, FS_TYPE_REGULAR);

	require_ok(fs_write(rig->fs, ino, 0, contents, size));
	require_ok(fs_sync(rig->fs));
	return ino;
}

/* Gives the first error, or 0 if the file begins as `contents` does and has that size. */
static int boot_from(const char *path, uint32_t size)
{
	uint32_t its_size = 0;
	uint8_t *data = NULL;
	int error = dffs_boot_mount(&boot, &config);

	if (!error)
		error = port_load(&boot, path, &dice, &data, &its_size);
	require(error || (its_size == size && !memcmp(data, contents, size)), "%s is wrong", path);
	free(data);
	return error;
}

/* The last page that holds these bytes of `contents`. */
static uint32_t page_with(uint32_t offset)
{
	for (size_t at = rig_array_size(rig) - 8; at; at--)
		if (!memcmp(rig->model.array + at, contents + offset, 8))
			return (uint32_t)(at / rig->model.page_size);
	return page_with(offset + 8);
}

START_TEST(every_part_is_read_in_both_page_sizes)
{
	for (size_t i = 0; chip_at(i); i++) {
		const struct chip *chip = chip_at(i);
		const uint32_t sectors = chip->pages / chip->sector_pages;

		for (int binary = 0; binary <= !!chip->binary_page_size; binary++) {
			/* The top of the chip needs every bit of an address. */
			start_with(chip->name, binary ? chip->binary_page_size : 0,
				   &(struct fs_format){.lazy = true, .first_sector = sectors / 2});
			put(FS_ROOT, "app", SIZE);
			ck_assert_msg(!boot_from("/app", SIZE), "%s", chip->name);
		}
	}
}
END_TEST

START_TEST(a_chip_that_is_just_powered_or_asleep_or_busy_is_waited_for)
{
	static const char *const chips[] = {"AT45DB041", "AT45DB021D", "AT45DB041E", "AT25DF021A"};
	static const uint8_t ultra_deep_power_down = 0x79;

	start_with(chips[_i], 0, &(struct fs_format){.lazy = true});
	put(FS_ROOT, "app", SIZE);
	model_power_on(&rig->model);
	ck_assert_int_eq(boot_from("app", SIZE), 0);
	model_leave_asleep(&rig->model);
	ck_assert_int_eq(boot_from("app", SIZE), 0);
	model_leave_busy(&rig->model, 1000000);
	ck_assert_int_eq(boot_from("app", SIZE), 0);
	if (_i >= 2) {
		config.transfer(config.context, &ultra_deep_power_down, 1, NULL, 0, NULL, 0);
		config.delay(config.context, 100);
		ck_assert_int_eq(boot_from("app", SIZE), 0);
	}
}
END_TEST

static int limited(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		   size_t out_size, uint8_t *in, size_t in_size)
{
	return in_size > config.max_transfer ||
	       port_config(context).transfer(context, command, command_size, out, out_size, in,
					     in_size);
}

START_TEST(transfers_keep_to_their_limit_and_no_crc_unit_is_needed)
{
	start();
	put(FS_ROOT, "app", SIZE);
	config.transfer = limited;
	config.crc = NULL;
	for (config.max_transfer = 64; config.max_transfer < 270; config.max_transfer += 11)
		ck_assert_int_eq(boot_from("app", SIZE), 0);
}
END_TEST

START_TEST(a_chip_without_a_usable_volume_is_named_as_such)
{
	start();
	config.max_transfer = 63;
	ck_assert_int_eq(dffs_boot_mount(&boot, &config), DFFS_BOOT_ERR_INVALID);
	config.max_transfer = 0;
	for (enum model_miso miso = MODEL_MISO_STUCK_LOW; miso <= MODEL_MISO_STUCK_HIGH; miso++) {
		rig->model.faults.miso = miso;
		ck_assert_int_eq(dffs_boot_mount(&boot, &config), DFFS_BOOT_ERR_NO_CHIP);
	}
	rig->model.faults.miso = MODEL_MISO_SOUND;
	model_leave_busy(&rig->model, 60000000);
	ck_assert_int_eq(dffs_boot_mount(&boot, &config), DFFS_BOOT_ERR_IO);
	model_finish(&rig->model);

	rig_page(rig, 0)[PAGE_HEAD_SIZE + 8] = 1; /* an incompatible flag */
	page_seal(rig_page(rig, 0), rig->model.page_size, 0, 0);
	ck_assert_int_eq(dffs_boot_mount(&boot, &config), DFFS_BOOT_ERR_FORMAT);
	memset(rig->model.array, 0xff, rig_array_size(rig));
	ck_assert_int_eq(dffs_boot_mount(&boot, &config), DFFS_BOOT_ERR_NO_VOLUME);
	ck_assert_int_eq(dffs_boot_open(&boot, "app", &(uint32_t){0}), DFFS_BOOT_ERR_INVALID);
}
END_TEST

START_TEST(each_bad_path_has_its_own_error)
{
	start();
	make(FS_ROOT, "link", FS_TYPE_SYMLINK);
	require_ok(fs_link(rig->fs, put(make(FS_ROOT, "d", FS_TYPE_DIRECTORY), "app", 9), FS_ROOT,
			   "hard"));
	require_ok(fs_sync(rig->fs));
	ck_assert_int_eq(boot_from("//d///app", 9), 0);
	ck_assert_int_eq(boot_from("hard", 9), 0);
	ck_assert_int_eq(boot_from("/app", 9), DFFS_BOOT_ERR_NOT_FOUND);
	ck_assert_int_eq(boot_from("/d/ap", 9), DFFS_BOOT_ERR_NOT_FOUND);
	ck_assert_int_eq(boot_from("/d/apps", 9), DFFS_BOOT_ERR_NOT_FOUND);
	ck_assert_int_eq(boot_from("/d/app/", 9), DFFS_BOOT_ERR_NOT_DIRECTORY);
	ck_assert_int_eq(boot_from("/hard/app", 9), DFFS_BOOT_ERR_NOT_DIRECTORY);
	ck_assert_int_eq(boot_from("/d", 9), DFFS_BOOT_ERR_NOT_FILE);
	ck_assert_int_eq(boot_from("/", 9), DFFS_BOOT_ERR_NOT_FILE);
	ck_assert_int_eq(boot_from("/link", 3), DFFS_BOOT_ERR_NOT_FILE);
	ck_assert_int_eq(dffs_boot_read(&boot, 0, seen, 1), DFFS_BOOT_ERR_BAD_FILE);
}
END_TEST

START_TEST(paths_may_be_deep_and_their_names_common)
{
	enum { DEPTH = 2 * 16 + 3 };
	char path[4 * DEPTH + 8];
	uint32_t directory = FS_ROOT;
	int length = 0;

	start();
	for (uint32_t depth = 0; depth < DEPTH; depth++) {
		char name[4];

		snprintf(name, sizeof(name), "%u", depth);
		directory = make(directory, name, FS_TYPE_DIRECTORY);
		length += sprintf(path + length, "/%s", name);
		/* At first the names are rare, and then every directory has one of them. */
		for (uint32_t round = 0; round <= (depth > 20); round++)
			put(round ? make(directory, "x", FS_TYPE_DIRECTORY) : directory,
			    depth > 20 ? "app" : "rare", depth + round);
		sprintf(path + length, "/%s", depth > 20 ? "app" : "rare");
		ck_assert_int_eq(boot_from(path, depth), 0);
		sprintf(path + length, "/none/app");
		ck_assert_int_eq(boot_from(path, 0), DFFS_BOOT_ERR_NOT_FOUND);
	}
}
END_TEST

START_TEST(a_file_in_more_runs_than_the_map_holds_is_read_whole)
{
	start();

	const uint32_t ino = make(FS_ROOT, "app", FS_TYPE_REGULAR);

	/* From the end, so that no piece continues the one before, and with holes in between. */
	for (uint32_t at = SIZE; at; at -= 40) {
		memset(contents + at - 40, 0, 20);
		require_ok(fs_write(rig->fs, ino, at - 20, contents + at - 20, 20));
	}
	require_ok(fs_sync(rig->fs));
	ck_assert_int_eq(boot_from("app", SIZE), 0);
	ck_assert_int_eq(dffs_boot_read(&boot, 0, seen, 1), 1);
	ck_assert_uint_lt(boot.memory.runs[boot.run_count - 1].start, SIZE / 2);
}
END_TEST

START_TEST(only_data_that_is_still_compressed_needs_an_inflate)
{
	start_with("AT45DB021D", 0, &(struct fs_format){.compress = true});
	dice_text(&dice, contents, SIZE);

	const uint32_t ino = put(FS_ROOT, "app", SIZE);

	ck_assert_int_eq(boot_from("app", SIZE), 0);
	config.inflate = NULL;
	ck_assert_int_eq(boot_from("app", SIZE), DFFS_BOOT_ERR_NO_CODEC);
	dice_noise(&dice, contents, SIZE);
	require_ok(fs_write(rig->fs, ino, 0, contents, SIZE));
	require_ok(fs_sync(rig->fs));
	ck_assert_int_eq(boot_from("app", SIZE), 0);
}
END_TEST

START_TEST(a_page_lost_inside_a_payload_costs_only_those_bytes)
{
	start();
	put(FS_ROOT, "app", SIZE);
	put(FS_ROOT, "other", 1000);
	rig_ruin_page(rig, page_with(5000), RIG_RUIN_RANDOM, &dice);
	ck_assert_int_eq(boot_from("other", 1000), 0);
	ck_assert_int_eq(boot_from("app", SIZE), DFFS_BOOT_ERR_IO);
	ck_assert_int_eq(dffs_boot_read(&boot, 5300, seen, SIZE), SIZE - 5300);
	ck_assert_mem_eq(seen, contents + 5300, SIZE - 5300);

	/* This one holds the start of a frame, which could have said anything. */
	rig_ruin_page(rig, page_with(8192), RIG_RUIN_RANDOM, &dice);
	ck_assert_int_eq(boot_from("other", 1000), DFFS_BOOT_ERR_DAMAGED);
}
END_TEST

START_TEST(a_head_that_has_lost_its_first_pages_does_not_bring_back_an_old_version)
{
	start();

	const uint32_t ino = put(FS_ROOT, "app", 100);

	/* The new version is committed only in the segment after that of the old. */
	dice_noise(&dice, contents, SIZE);
	require_ok(fs_write(rig->fs, ino, 0, contents, 12000));
	require_ok(fs_sync(rig->fs));

	const uint32_t last = page_with(11980);

	ck_assert_uint_gt(last, RIG_SEGMENT_PAGES + 16);
	for (uint32_t page = last - last % RIG_SEGMENT_PAGES; page < last; page++) {
		rig_ruin_page(rig, page, page % 2 ? RIG_RUIN_BLANK : RIG_RUIN_RANDOM, &dice);
		ck_assert_int_eq(boot_from("app", 12000), DFFS_BOOT_ERR_DAMAGED);
	}
}
END_TEST

START_TEST(a_burst_on_the_wires_gives_the_newest_bytes_or_an_error)
{
	struct model_faults *faults;
	uint32_t errors = 0;

	start();
	faults = &rig->model.faults;

	const uint32_t ino = put(FS_ROOT, "app", 600);

	dice_noise(&dice, contents, SIZE);
	require_ok(fs_write(rig->fs, ino, 0, contents, 600));
	require_ok(fs_sync(rig->fs));
	for (uint32_t after = 0; !faults->burst_after; after++) {
		faults->burst_after = after;
		faults->burst_length = dice_size(&dice, 40);
		faults->burst_level = _i ? MODEL_MISO_STUCK_HIGH : MODEL_MISO_STUCK_LOW;

		const int error = boot_from("app", 600);

		ck_assert_int_ne(error, DFFS_BOOT_ERR_NOT_FOUND);
		errors += error != 0;
	}
	ck_assert_uint_gt(errors, 100);
}
END_TEST

/* Writes the next version of "app" under another name, and renames it. */
static int replace(uint32_t size)
{
	uint32_t ino;
	int result;

	fs_unlink(rig->fs, FS_ROOT, "new");
	result =
		fs_create(rig->fs, FS_ROOT, "new", &(struct fs_new){.mode = FS_TYPE_REGULAR}, &ino);
	if (result >= 0)
		result = fs_write(rig->fs, ino, 0, contents, size);
	if (result >= 0)
		result = fs_rename(rig->fs, FS_ROOT, "new", FS_ROOT, "app", 0);
	return result < 0 ? result : fs_sync(rig->fs);
}

/* Torn pages may read differently each time, so the reader runs on the chip as the cut left it. */
START_TEST(after_any_cut_the_file_is_the_last_that_was_synced_or_the_next)
{
	const enum model_tear tear = (enum model_tear)_i;
	uint32_t synced = 1, size = 0, torn_rewrites = 0;

	start_with("AT45DB011D", 0, &(struct fs_format){.rewrite_limit = WEAR_MIN_REWRITE_LIMIT});
	for (char name[] = "a"; name[0] < 'f'; name[0]++)
		put(FS_ROOT, name, SIZE - 2000);
	require_ok(replace(synced));
	for (uint32_t cut = 0; cut < 150; cut++) {
		const bool in_a_rewrite = cut % 10 == 0;
		uint32_t next;

		rig->model.faults = (struct model_faults){
			.cut_at_operation = in_a_rewrite ? 20000 : 8 + dice_size(&dice, 60),
			.cut_at_rewrite = in_a_rewrite ? dice_size(&dice, RIG_SEGMENT_PAGES) : 0,
			.tear = tear,
			.fading = true};
		while (!replace(next = 1 + (synced + 211) % 3000))
			synced = next;
		torn_rewrites += in_a_rewrite && !rig->model.faults.cut_at_rewrite;
		rig_power_cycle(rig);

		ck_assert_int_eq(dffs_boot_mount(&boot, &config), 0);
		ck_assert_int_eq(dffs_boot_open(&boot, "app", &size), 0);
		ck_assert(size == synced || size == next);
		ck_assert_int_eq(dffs_boot_read(&boot, 0, seen, SIZE), size);
		ck_assert_mem_eq(seen, contents, size);
		for (char name[] = "a"; in_a_rewrite && name[0] < 'f'; name[0]++)
			ck_assert_int_eq(boot_from(name, SIZE - 2000), 0);
		require_ok(rig_mount(rig));
		require_ok(replace(synced));
	}
	ck_assert_uint_ge(torn_rewrites, 5);
}
END_TEST

START_TEST(a_cut_in_mkfs_leaves_the_old_volume_or_an_error)
{
	uint32_t old = 0;

	for (uint32_t cut = 1, is_done = false; !is_done; cut++) {
		start();
		put(FS_ROOT, "app", SIZE);
		require_ok(rig_unmount(rig));
		rig->model.faults.cut_at_operation = cut;
		is_done = !rig_format(rig, &(struct fs_format){.volume_id = 7, .lazy = true});
		rig_power_cycle(rig);

		const int error = boot_from("app", SIZE);
		const bool has_it =
			!rig_mount(rig) && !fs_lookup(rig->fs, FS_ROOT, "app", &(uint32_t){0});

		ck_assert_int_eq(!error, has_it);
		ck_assert(!is_done || error == DFFS_BOOT_ERR_NOT_FOUND);
		old += !error;
	}
	ck_assert_uint_gt(old, 1);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, NULL, finish);
	tcase_add_test(tests, every_part_is_read_in_both_page_sizes);
	tcase_add_loop_test(tests, a_chip_that_is_just_powered_or_asleep_or_busy_is_waited_for, 0,
			    4);
	tcase_add_test(tests, transfers_keep_to_their_limit_and_no_crc_unit_is_needed);
	tcase_add_test(tests, a_chip_without_a_usable_volume_is_named_as_such);
	tcase_add_test(tests, each_bad_path_has_its_own_error);
	tcase_add_test(tests, paths_may_be_deep_and_their_names_common);
	tcase_add_test(tests, a_file_in_more_runs_than_the_map_holds_is_read_whole);
	tcase_add_test(tests, only_data_that_is_still_compressed_needs_an_inflate);
	tcase_add_test(tests, a_page_lost_inside_a_payload_costs_only_those_bytes);
	tcase_add_test(tests,
		       a_head_that_has_lost_its_first_pages_does_not_bring_back_an_old_version);
	tcase_add_loop_test(tests, a_burst_on_the_wires_gives_the_newest_bytes_or_an_error, 0, 2);
	tcase_add_loop_test(tests, after_any_cut_the_file_is_the_last_that_was_synced_or_the_next,
			    0, MODEL_TEAR_STYLES);
	tcase_add_test(tests, a_cut_in_mkfs_leaves_the_old_volume_or_an_error);
}
