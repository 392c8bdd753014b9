/* What a user sees of damage, before and after a repair. The tortures try every page. */
#define _GNU_SOURCE
#include <stdio.h>

#include "tests/fs/fixture.h"
#include "wear/page.h"

enum { SIZE = 20000 };

/* Overwrites the first page that holds these bytes, and returns its number. */
static uint32_t destroy_page_with(const void *bytes, size_t size)
{
	const uint8_t *at = memmem(rig->model.array, rig_array_size(rig), bytes, size);

	ck_assert_ptr_nonnull(at);
	uint32_t page = (uint32_t)(at - rig->model.array) / rig->model.page_size;

	memset(rig_page(rig, page), 0x55, rig->model.page_size);
	return page;
}

static const struct fs_finding *finding_of(enum fs_finding_kind kind)
{
	for (size_t i = 0; i < rig->finding_count; i++)
		if (rig->findings[i].kind == kind)
			return &rig->findings[i];
	ck_abort_msg("nothing of kind %d was found", kind);
	return NULL;
}

/* The next mount then meets all damage itself. The last commit alone might pass for a cut one. */
static void stop_without_a_snapshot(void)
{
	expect(fs_sync(rig->fs), 0);
	make_file("last", 600);
	expect(fs_sync(rig->fs), 0);
	rig_power_cycle(rig);
}

START_TEST(lost_data_is_named_and_reads_as_eio_until_it_is_overwritten)
{
	static uint8_t data[SIZE];
	const uint32_t ino = make_file("hurt", SIZE), spot = 5000;
	uint8_t byte;

	make_file("whole", 3000);
	expect(fs_read(rig->fs, ino, 0, data, SIZE), SIZE);
	expect(rig_unmount(rig), 0);
	uint32_t page = destroy_page_with(data + spot, 8);

	ck_assert_int_gt(rig_check(rig, false), 0);
	const struct fs_finding lost = *finding_of(FS_FOUND_LOST_DATA);

	expect(lost.page, page);
	expect(lost.ino, ino);
	ck_assert(lost.offset <= spot && spot < lost.offset + lost.length);
	ck_assert_uint_le(lost.length, rig->model.page_size);
	expect(rig_mount(rig), 0);
	expect(fs_read(rig->fs, ino, spot, &byte, 1), -EIO);
	expect(fs_unlink(rig->fs, FS_ROOT, "whole"), -EROFS);
	expect_file("whole", 3000);
	expect(rig_unmount(rig), 0);

	ck_assert_int_gt(rig_check(rig, true), 0);
	expect(rig_mount(rig), 0);
	for (int round = 0; round < 3; round++) {
		write_until_full(make(FS_ROOT, "filler", FS_TYPE_REGULAR));
		expect(fs_unlink(rig->fs, FS_ROOT, "filler"), 0);
	}
	expect(fs_write(rig->fs, ino, lost.offset, data + lost.offset, 1), 1);
	expect_survives_remount();
	expect(fs_read(rig->fs, ino, lost.offset, &byte, 1), 1);
	expect(fs_read(rig->fs, ino, lost.offset + 1, &byte, 1), -EIO);
	expect(fs_write(rig->fs, ino, lost.offset, data + lost.offset, lost.length), lost.length);
	rig_remount(rig);
	expect_file("hurt", SIZE);
}
END_TEST

START_TEST(the_files_of_a_lost_directory_turn_up_in_lost_and_found)
{
	const uint32_t file = make_file("file", SIZE);
	char path[64], expected[64];

	expect(fs_sync(rig->fs), 0);
	const uint32_t directory = make(FS_ROOT, "only-here", FS_TYPE_DIRECTORY);

	expect(fs_sync(rig->fs), 0);
	expect(fs_rename(rig->fs, FS_ROOT, "file", directory, "child", 0), 0);
	stop_without_a_snapshot();
	uint32_t page = destroy_page_with("only-here", 9);

	expect(rig_mount(rig), -EUCLEAN);
	ck_assert_int_gt(rig_check(rig, true), 0);
	expect(finding_of(FS_FOUND_LOST_PAGE)->page, page);
	expect(finding_of(FS_FOUND_LOST_INODE)->ino, directory);
	expect(rig_mount(rig), 0);
	require_ok(fs_path(rig->fs, file, path, sizeof(path)));
	snprintf(expected, sizeof(expected), "/lost+found/#%u/child", directory);
	ck_assert_str_eq(path, expected);
	expect(fs_rename(rig->fs, directory, "child", FS_ROOT, "back", 0), 0);
	expect_survives_remount();
	expect_file("back", SIZE);
}
END_TEST

START_TEST(only_salvage_shows_what_a_lost_overwrite_had_replaced)
{
	static const char update[] = "the newer version";
	const uint32_t ino = make_file("file", SIZE);

	expect(fs_sync(rig->fs), 0);
	expect(fs_write(rig->fs, ino, 100, update, sizeof(update)), sizeof(update));
	stop_without_a_snapshot();
	destroy_page_with(update, sizeof(update));
	expect(rig_mount(rig), -EUCLEAN);
	rig->config.salvage = true;
	expect(rig_mount(rig), 0);
	ck_assert(rig_info(rig).damaged);
	expect_file("file", SIZE);
}
END_TEST

START_TEST(under_a_snapshot_a_lost_overwrite_reads_as_eio)
{
	static const char update[] = "the newer version";
	const uint32_t ino = make_file("file", SIZE);
	uint8_t byte;

	expect(fs_sync(rig->fs), 0);
	expect(fs_write(rig->fs, ino, 100, update, sizeof(update)), sizeof(update));
	make_file("last", SIZE);
	expect(rig_unmount(rig), 0);
	destroy_page_with(update, sizeof(update));
	expect(rig_mount(rig), 0);
	expect(fs_read(rig->fs, ino, 100, &byte, 1), -EIO);
	ck_assert(rig_info(rig).damaged);
}
END_TEST

/* A commit that was cut can read well for a time. What a repair has called sound must stay. */
START_TEST(a_repair_that_finds_nothing_makes_the_last_commit_sure)
{
	static const char text[] = "in the last commit";
	const uint32_t ino = make(FS_ROOT, "file", FS_TYPE_REGULAR);

	expect(fs_sync(rig->fs), 0);
	expect(fs_write(rig->fs, ino, 0, text, sizeof(text)), sizeof(text));
	expect(fs_sync(rig->fs), 0);
	rig_power_cycle(rig);
	expect(rig_check(rig, true), 0);
	destroy_page_with(text, sizeof(text));
	expect(rig_mount(rig), 0);
	expect(stat_of(ino).size, sizeof(text));
}
END_TEST

START_TEST(a_repair_gets_past_a_page_that_fails_beside_the_lost_one)
{
	static uint8_t data[2000];
	const uint32_t ino = make_file("hurt", sizeof(data));

	expect(fs_read(rig->fs, ino, 0, data, sizeof(data)), sizeof(data));
	make_file("whole", 300);
	expect(rig_unmount(rig), 0);
	const uint32_t page = destroy_page_with(data + 1000, 8);

	rig->model.pages[page - page % RIG_SEGMENT_PAGES + RIG_SEGMENT_PAGES - 4].bad = true;
	ck_assert_int_gt(rig_check(rig, true), 0);
	expect(rig_check(rig, false), 0);
	expect(rig_mount(rig), 0);
	expect(fs_read(rig->fs, ino, 1000, data, 1), -EIO);
	expect_file("whole", 300);
}
END_TEST

/* A board's cleaner copies a piece bit by bit, so it has begun the frame when it meets the loss. */
START_TEST(the_cleaner_does_not_give_lost_data_a_new_checksum)
{
	static uint8_t data[SIZE];
	struct dice dice = {1};
	int result;

	use_chip("AT45DB021D", 0, RIG_FIRMWARE);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	const uint32_t hurt = make_file("hurt", 2000), busy = make_file("busy", 200000);

	expect(fs_read(rig->fs, hurt, 0, data, 2000), 2000);
	expect(fs_sync(rig->fs), 0);
	destroy_page_with(data + 1700, 8);
	for (uint32_t writes = 0;
	     (result = fs_write(rig->fs, busy, dice_roll(&dice, 100) * 2000, data, 2000)) > 0;
	     writes++)
		ck_assert_uint_lt(writes, 10000);
	ck_assert(fs_is_damaged(rig->fs) && (result == -EIO || result == -EROFS));
	rig_unmount(rig);

	ck_assert_int_gt(rig_check(rig, true), 0);
	expect(rig_mount(rig), 0);
	expect(fs_read(rig->fs, hurt, 1700, data, 1), -EIO);
}
END_TEST

START_TEST(extended_attributes_that_make_no_sense_are_found_and_dropped)
{
	static const char name[] = "user.forged";
	const uint32_t ino = make_file("file", 10), size = rig->model.page_size;

	expect(fs_set_xattr(rig->fs, ino, name, "value", 5, 0), 0);
	stop_without_a_snapshot();
	uint8_t *at = memmem(rig->model.array, rig_array_size(rig), name, strlen(name));
	const uint32_t page = (uint32_t)(at - rig->model.array) / size;
	const uint32_t key = page_syndrome(rig_page(rig, page), size, page);

	*at = 0;
	page_seal(rig_page(rig, page), size, page, key);
	expect(rig_check(rig, true), 1);
	expect(finding_of(FS_FOUND_LOST_XATTRS)->ino, ino);
	expect(rig_mount(rig), 0);
	expect(fs_list_xattrs(rig->fs, ino, NULL, 0), 0);
	expect_file("file", 10);
}
END_TEST

START_TEST(damage_under_a_live_mount_gives_eio_and_stops_changes)
{
	uint8_t data[8];
	const uint32_t ino = make_file("file", SIZE);

	expect(fs_read(rig->fs, ino, 5000, data, sizeof(data)), sizeof(data));
	rig->config.cache_pages = 2;
	rig_remount(rig);
	destroy_page_with(data, sizeof(data));
	expect(fs_read(rig->fs, ino, 5000, data, sizeof(data)), -EIO);
	expect(fs_read(rig->fs, ino, 15000, data, sizeof(data)), sizeof(data));
	ck_assert(rig_info(rig).damaged);
	expect(fs_unlink(rig->fs, FS_ROOT, "file"), -EROFS);
}
END_TEST

/* The page that is lost held the rename that made the name free. A clock may go back. */
START_TEST(of_two_files_with_one_name_the_later_keeps_it)
{
	static const char away[] = "moved-out-of-the-way";
	const uint32_t first = make_file(_i ? "draft" : "name", 100);
	const uint32_t second = make_file(_i ? "name" : "draft", 200);

	make_file("before", 600);
	expect(fs_sync(rig->fs), 0);
	expect(fs_rename(rig->fs, FS_ROOT, "name", FS_ROOT, away, 0), 0);
	expect(fs_sync(rig->fs), 0);
	make_file("after", 600);
	rig->now.seconds -= 1000;
	expect(fs_rename(rig->fs, FS_ROOT, "draft", FS_ROOT, "name", 0), 0);
	stop_without_a_snapshot();
	destroy_page_with(away, strlen(away));

	ck_assert_int_gt(rig_check(rig, true), 0);
	expect(finding_of(FS_FOUND_MISPLACED)->ino, _i ? second : first);
	expect(rig_mount(rig), 0);
	expect(find(FS_ROOT, "name"), _i ? first : second);
}
END_TEST

void add_repair_tests(TCase *tests)
{
	tcase_add_test(tests, lost_data_is_named_and_reads_as_eio_until_it_is_overwritten);
	tcase_add_test(tests, the_files_of_a_lost_directory_turn_up_in_lost_and_found);
	tcase_add_loop_test(tests, of_two_files_with_one_name_the_later_keeps_it, 0, 2);
	tcase_add_test(tests, only_salvage_shows_what_a_lost_overwrite_had_replaced);
	tcase_add_test(tests, under_a_snapshot_a_lost_overwrite_reads_as_eio);
	tcase_add_test(tests, a_repair_that_finds_nothing_makes_the_last_commit_sure);
	tcase_add_test(tests, a_repair_gets_past_a_page_that_fails_beside_the_lost_one);
	tcase_add_test(tests, the_cleaner_does_not_give_lost_data_a_new_checksum);
	tcase_add_test(tests, extended_attributes_that_make_no_sense_are_found_and_dropped);
	tcase_add_test(tests, damage_under_a_live_mount_gives_eio_and_stops_changes);
}
