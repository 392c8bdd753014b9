/* Making and mounting volumes, and what happens when the flash fails. */
#include "tests/fs/fixture.h"

#define SECTOR_PAGES 128U /* of the AT45DB021D */

static void fill_with_junk(void)
{
	dice_noise(&(struct dice){7}, rig->model.array, rig_array_size(rig));
}

static uint64_t operations(void)
{
	return rig->model.counters.operations;
}

START_TEST(a_chip_with_no_volume_is_refused_and_left_alone)
{
	use_chip("AT45DB021D", 0, RIG_HOST);
	if (_i == 1)
		fill_with_junk();
	if (_i == 2)
		memset(rig->model.array, 0, rig_array_size(rig));
	expect(rig_mount(rig), -EMEDIUMTYPE);
	expect(rig_check(rig, true), -EMEDIUMTYPE);
	expect(operations(), 0);
}
END_TEST

START_TEST(formatting_erases_all_old_data_across_the_border_in_sector_0)
{
	use_chip(rig_chips[_i], 0, RIG_HOST);
	fill_with_junk();
	expect(rig_format(rig, NULL), 0);
	/* The original AT45DB041 has no erase, and overwrites instead. */
	for (uint32_t page = 0; rig->flash.chip->block_pages && page < rig->model.page_count;
	     page++)
		require(rig->model.pages[page].erases, "page %u was not erased", page);
	expect(rig_mount(rig), 0);
	write_until_full(make(FS_ROOT, "all", FS_TYPE_REGULAR));
	expect_survives_remount();
}
END_TEST

START_TEST(a_volume_describes_itself)
{
	const struct fs_format format = {.label = "a, \"b\" \xc3\xa9",
					 .volume_id = 77,
					 .rewrite_limit = 5000,
					 .uid = 3,
					 .gid = 4};
	struct wear_identity identity;

	use_chip("AT45DB161D", 512, RIG_HOST);
	expect(rig_format(rig, &format), 0);
	expect(wear_identify(rig->model.array, rig_array_size(rig), &identity), 0);
	expect(identity.chip_code, rig->flash.chip->code);
	expect(identity.page_size, 512);
	expect(rig_mount(rig), 0);
	struct fs_info info = rig_info(rig);

	ck_assert_str_eq(info.label, format.label);
	expect(info.identity.volume_id, 77);
	expect(info.identity.rewrite_limit, 5000);
	expect(info.identity.pages, 4096);
	expect(stat_of(FS_ROOT).uid, 3);
	expect(stat_of(FS_ROOT).gid, 4);
}
END_TEST

START_TEST(the_longest_label_outlasts_its_segment)
{
	char label[FS_LABEL_MAX + 2] = "";

	expect(rig_unmount(rig), 0);
	memset(label, 'L', FS_LABEL_MAX + 1);
	ck_assert_int_lt(rig_format(rig, &(struct fs_format){.label = label}), 0);
	expect(rig_format(rig, &(struct fs_format){.label = label + 1}), 0);
	expect(rig_mount(rig), 0);
	for (int round = 0; round < 3; round++) {
		write_until_full(make(FS_ROOT, "all", FS_TYPE_REGULAR));
		expect(fs_unlink(rig->fs, FS_ROOT, "all"), 0);
	}
	rig_remount(rig);
	struct fs_info info = rig_info(rig);

	ck_assert_str_eq(info.label, label + 1);
}
END_TEST

START_TEST(formatting_again_drops_the_files_and_keeps_the_erase_counts)
{
	struct wear_report before, after;

	use_chip(rig_chips[_i], 0, RIG_HOST);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	for (int round = 0; round < 3; round++) {
		write_until_full(make(FS_ROOT, "all", FS_TYPE_REGULAR));
		expect(fs_unlink(rig->fs, FS_ROOT, "all"), 0);
	}
	make_file("old", 50000);
	fs_get_wear(rig->fs, &before);
	expect(rig_unmount(rig), 0);
	expect(rig_format(rig, NULL), 0);
	expect(rig_check(rig, false), 0);
	expect(rig_mount(rig), 0);
	expect(rig_info(rig).inodes, 1);
	fs_get_wear(rig->fs, &after);
	ck_assert_uint_ne(after.identity.volume_id, before.identity.volume_id);
	ck_assert_uint_ge(before.segments[before.segment_count / 2].erases, 2);
	for (uint32_t i = 0; i < before.segment_count; i++)
		ck_assert_uint_ge(after.segments[i].erases, before.segments[i].erases);
}
END_TEST

START_TEST(nothing_outside_the_sector_range_is_touched)
{
	use_chip("AT45DB021D", 0, _i ? RIG_FIRMWARE : RIG_HOST);
	fill_with_junk();
	struct rig *before = rig_clone(rig);

	expect(rig_format(rig, &(struct fs_format){.first_sector = 3, .sector_count = 4}), 0);
	expect(rig_mount(rig), 0);
	expect(rig_info(rig).identity.first_page, 3 * SECTOR_PAGES);
	struct trial *trial = trial_new(rig, &mix_everything, 1);

	trial_fill(trial, 30000);
	trial_run(trial, 1000);
	trial_verify(trial);
	for (uint32_t page = 0; page < rig->model.page_count; page++)
		if (page < 3 * SECTOR_PAGES || page >= 7 * SECTOR_PAGES)
			require(!rig->model.pages[page].erases &&
					!memcmp(rig_page(rig, page), rig_page(before, page), 264),
				"page %u was touched", page);
	trial_free(trial);
	rig_free(before);
}
END_TEST

START_TEST(a_format_that_cannot_work_writes_nothing)
{
	static const struct {
		struct fs_format format;
		int error;
	} cases[] = {
		{{.first_sector = 8}, -EINVAL},
		{{.first_sector = 4, .sector_count = 5}, -EINVAL},
		{{.first_sector = 1, .sector_count = UINT32_MAX}, -EINVAL},
		{{.rewrite_limit = WEAR_MIN_REWRITE_LIMIT - 1}, -EINVAL},
		{{.rewrite_limit = 10001}, -EINVAL},
		{{.sector_count = 1}, -ENOSPC},
		{{.sector_count = 4}, -EEXIST},
	};

	use_chip("AT45DB021D", 0, RIG_HOST);
	expect(rig_format(rig, &(struct fs_format){.first_sector = 4}), 0);
	expect(rig_mount(rig), 0);
	make_file("kept", 1000);
	expect(rig_unmount(rig), 0);
	uint64_t before = operations();

	expect(rig_format(rig, &cases[_i].format), cases[_i].error);
	expect(operations(), before);
	expect(rig_mount(rig), 0);
	expect_file("kept", 1000);
}
END_TEST

START_TEST(a_volume_replaces_one_whose_range_it_overlaps)
{
	static const struct fs_format ranges[] = {{.first_sector = 5}, {0}, {.sector_count = 6}};

	use_chip("AT45DB021D", 0, RIG_HOST);
	expect(rig_format(rig, &ranges[_i / 3]), 0);
	expect(rig_mount(rig), 0);
	write_until_full(make(FS_ROOT, "old", FS_TYPE_REGULAR));
	expect(rig_unmount(rig), 0);
	expect(rig_format(rig, &ranges[_i % 3]), 0);
	expect(rig_mount(rig), 0);
	expect(rig_info(rig).identity.first_page, ranges[_i % 3].first_sector * SECTOR_PAGES);
	expect(find(FS_ROOT, "old"), 0);
	write_until_full(make(FS_ROOT, "new", FS_TYPE_REGULAR));
	expect_survives_remount();
}
END_TEST

START_TEST(a_volume_copied_to_a_larger_chip_is_refused)
{
	struct rig *small = rig;

	expect(rig_unmount(rig), 0);
	rig = rig_new("AT45DB041D", 0, RIG_HOST);
	memcpy(rig->model.array, small->model.array, rig_array_size(small));
	expect(rig_mount(rig), -ENXIO);
	expect(rig_check(rig, true), -ENXIO);
	expect(operations(), 0);
	rig_free(small);
}
END_TEST

START_TEST(a_read_only_mount_refuses_every_change)
{
	uint32_t ino = make_file("file", 1000), made;

	make(FS_ROOT, "directory", FS_TYPE_DIRECTORY);
	expect(fs_set_xattr(rig->fs, ino, "user.a", "", 0, 0), 0);
	expect(fs_sync(rig->fs), 0);
	rig_power_cycle(rig);
	rig->config.read_only = true;
	uint64_t before = operations();

	expect(rig_mount(rig), 0);
	const int results[] = {
		fs_create(rig->fs, FS_ROOT, "a", &(struct fs_new){.mode = FS_TYPE_FIFO}, &made),
		fs_link(rig->fs, ino, FS_ROOT, "a"),
		fs_unlink(rig->fs, FS_ROOT, "file"),
		fs_rmdir(rig->fs, FS_ROOT, "directory"),
		fs_rename(rig->fs, FS_ROOT, "file", FS_ROOT, "a", 0),
		resize(ino, 0),
		fs_write(rig->fs, ino, 0, "a", 1),
		fs_punch(rig->fs, ino, 0, 1),
		fs_set_xattr(rig->fs, ino, "user.b", "", 0, 0),
		fs_remove_xattr(rig->fs, ino, "user.a"),
	};

	for (size_t i = 0; i < LENGTH_OF(results); i++)
		ck_assert_msg(results[i] == -EROFS, "call %zu gave %d", i, results[i]);
	expect(fs_idle(rig->fs), 0);
	expect(fs_sync(rig->fs), 0);
	expect_file("file", 1000);
	expect(rig_unmount(rig), 0);
	expect(operations(), before);
}
END_TEST

START_TEST(reading_a_clean_volume_writes_nothing)
{
	make_file("file", 30000);
	while (require_ok(fs_idle(rig->fs)))
		continue;
	expect(rig_unmount(rig), 0);
	uint64_t before = operations();

	expect(rig_check(rig, true), 0);
	expect(rig_mount(rig), 0);
	expect_file("file", 30000);
	expect(fs_sync(rig->fs), 0);
	expect(fs_idle(rig->fs), 0);
	expect(rig_unmount(rig), 0);
	expect(operations(), before);
}
END_TEST

START_TEST(a_mount_knows_whether_the_last_stop_was_clean)
{
	ck_assert(rig_info(rig).was_clean);
	make_file("file", 10);
	expect(fs_sync(rig->fs), 0);
	rig_power_cycle(rig);
	expect(rig_mount(rig), 0);
	ck_assert(!rig_info(rig).was_clean);
	make_file("another", 10);
	rig_remount(rig);
	ck_assert(rig_info(rig).was_clean);
}
END_TEST

START_TEST(idle_work_erases_ahead_and_comes_to_an_end)
{
	int steps = 0;

	write_until_full(make(FS_ROOT, "all", FS_TYPE_REGULAR));
	expect(fs_unlink(rig->fs, FS_ROOT, "all"), 0);
	expect(fs_sync(rig->fs), 0);
	while (require_ok(fs_idle(rig->fs)))
		ck_assert_int_lt(steps++, 1000);
	uint64_t erased = rig->model.counters.erased;

	make_file("next", 100000);
	expect(fs_sync(rig->fs), 0);
	expect(rig->model.counters.erased, erased);
}
END_TEST

/* The sweeps never let the core see a cut. Here it does, in each operation in turn. */
START_TEST(when_the_chip_goes_away_calls_fail_and_synced_files_stay)
{
	static uint8_t data[20000];
	uint32_t ino = make_file("busy", 1);

	dice_noise(&(struct dice){1}, data, sizeof(data));
	make_file("safe", 5000);
	expect(rig_unmount(rig), 0);
	struct rig *start = rig;

	for (uint32_t cut = 1; cut < sizeof(data) / 264; cut++) {
		rig = rig_clone(start);
		expect(rig_mount(rig), 0);
		rig->model.faults.cut_at_operation = cut;
		fs_write(rig->fs, ino, 0, data, sizeof(data));
		expect(fs_sync(rig->fs), -EIO);
		/* Even if the chip comes back, what it holds is no longer known. */
		model_power_on(&rig->model);
		uint64_t before = operations();

		ck_assert_int_lt(fs_unlink(rig->fs, FS_ROOT, "safe"), 0);
		expect(rig_unmount(rig), -EIO);
		expect(operations(), before);
		rig_power_cycle(rig);
		expect(rig_mount(rig), 0);
		expect_file("safe", 5000);
		rig_free(rig);
	}
	rig = start;
}
END_TEST

START_TEST(a_dead_link_is_never_taken_for_a_blank_chip_or_for_damage)
{
	make_file("file", 30000);
	rig->config.cache_pages = 2;
	rig_remount(rig);
	uint64_t before = operations();
	uint32_t ino = find(FS_ROOT, "file");
	char byte;

	model_cut(&rig->model);
	expect(fs_read(rig->fs, ino, 10000, &byte, 1), -EIO);
	ck_assert(!rig_info(rig).damaged);
	rig_unmount(rig);
	expect(rig_mount(rig), -EIO);
	expect(rig_check(rig, true), -EIO);
	expect(operations(), before);
}
END_TEST

void add_volume_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_chip_with_no_volume_is_refused_and_left_alone, 0, 3);
	tcase_add_loop_test(tests, formatting_erases_all_old_data_across_the_border_in_sector_0, 0,
			    4);
	tcase_add_test(tests, a_volume_describes_itself);
	tcase_add_test(tests, the_longest_label_outlasts_its_segment);
	tcase_add_loop_test(tests, formatting_again_drops_the_files_and_keeps_the_erase_counts, 0,
			    3);
	tcase_add_loop_test(tests, nothing_outside_the_sector_range_is_touched, 0, 2);
	tcase_add_loop_test(tests, a_format_that_cannot_work_writes_nothing, 0, 7);
	tcase_add_loop_test(tests, a_volume_replaces_one_whose_range_it_overlaps, 0, 9);
	tcase_add_test(tests, a_volume_copied_to_a_larger_chip_is_refused);
	tcase_add_test(tests, a_read_only_mount_refuses_every_change);
	tcase_add_test(tests, reading_a_clean_volume_writes_nothing);
	tcase_add_test(tests, a_mount_knows_whether_the_last_stop_was_clean);
	tcase_add_test(tests, idle_work_erases_ahead_and_comes_to_an_end);
	tcase_add_test(tests, when_the_chip_goes_away_calls_fail_and_synced_files_stay);
	tcase_add_test(tests, a_dead_link_is_never_taken_for_a_blank_chip_or_for_damage);
}
