/* Names, inodes and their attributes: the edges that random operations do not reach. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fs/fixture.h"

static const struct fs_new plain_file = {.mode = FS_TYPE_REGULAR | 0644};

START_TEST(a_name_may_hold_any_byte_but_slash_and_nul)
{
	char name[FS_NAME_MAX + 1] = "";

	for (unsigned i = 0; i < FS_NAME_MAX; i++)
		name[i] = (char)(i + 1 == '/' ? '.' : i + 1);
	uint32_t ino = make(FS_ROOT, name, FS_TYPE_REGULAR);

	expect_survives_remount();
	expect(find(FS_ROOT, name), ino);
}
END_TEST

START_TEST(bad_names_are_refused_by_every_call)
{
	char too_long[FS_NAME_MAX + 2] = "";
	const char *const names[] = {too_long, "", "a/b", ".", ".."};
	uint32_t file = make_file("file", 1), ino;

	memset(too_long, 'x', FS_NAME_MAX + 1);
	const int results[] = {
		fs_create(rig->fs, FS_ROOT, names[_i], &plain_file, &ino),
		fs_link(rig->fs, file, FS_ROOT, names[_i]),
		fs_rename(rig->fs, FS_ROOT, "file", FS_ROOT, names[_i], 0),
		fs_rename(rig->fs, FS_ROOT, names[_i], FS_ROOT, "other", 0),
		fs_unlink(rig->fs, FS_ROOT, names[_i]),
		fs_rmdir(rig->fs, FS_ROOT, names[_i]),
	};

	for (size_t i = 0; i < LENGTH_OF(results); i++)
		ck_assert_msg(_i ? results[i] < 0 : results[i] == -ENAMETOOLONG, "call %zu gave %d",
			      i, results[i]);
	expect(rig_info(rig).inodes, 2);
	expect_file("file", 1);
}
END_TEST

START_TEST(calls_refuse_inodes_that_do_not_exist)
{
	const uint32_t deleted = make_file("gone", 10), numbers[] = {0, deleted, 9999, UINT32_MAX};
	const uint32_t ino = numbers[_i];
	struct fs_stat stat = {0};
	struct fs_entry entry;
	uint32_t made;
	char bytes[8] = "";

	expect(fs_unlink(rig->fs, FS_ROOT, "gone"), 0);
	const int64_t results[] = {
		fs_stat(rig->fs, ino, &stat),
		fs_set(rig->fs, ino, &stat, FS_SET_UID),
		fs_path(rig->fs, ino, bytes, sizeof(bytes)),
		fs_lookup(rig->fs, ino, "a", &made),
		fs_create(rig->fs, ino, "a", &plain_file, &made),
		fs_link(rig->fs, ino, FS_ROOT, "a"),
		fs_unlink(rig->fs, ino, "a"),
		fs_rename(rig->fs, ino, "a", FS_ROOT, "b", 0),
		fs_list(rig->fs, ino, 0, &entry),
		fs_read(rig->fs, ino, 0, bytes, 1),
		fs_write(rig->fs, ino, 0, bytes, 1),
		fs_punch(rig->fs, ino, 0, 1),
		fs_seek(rig->fs, ino, 0, true),
		fs_get_xattr(rig->fs, ino, "a", bytes, 1),
		fs_list_xattrs(rig->fs, ino, bytes, 1),
		fs_set_xattr(rig->fs, ino, "a", bytes, 1, 0),
		fs_remove_xattr(rig->fs, ino, "a"),
	};

	for (size_t i = 0; i < LENGTH_OF(results); i++)
		ck_assert_msg(results[i] == -ENOENT, "call %zu gave %d", i, (int)results[i]);
}
END_TEST

START_TEST(calls_refuse_inodes_of_the_wrong_type)
{
	uint32_t file = make_file("file", 10), fifo = make(FS_ROOT, "fifo", FS_TYPE_FIFO), ino;
	struct fs_entry entry;
	char byte = 0;

	expect(fs_lookup(rig->fs, file, "a", &ino), -ENOTDIR);
	expect(fs_create(rig->fs, file, "a", &plain_file, &ino), -ENOTDIR);
	expect(fs_rename(rig->fs, FS_ROOT, "fifo", file, "a", 0), -ENOTDIR);
	expect(fs_list(rig->fs, file, 0, &entry), -ENOTDIR);
	expect(fs_read(rig->fs, FS_ROOT, 0, &byte, 1), -EISDIR);
	expect(fs_write(rig->fs, FS_ROOT, 0, &byte, 1), -EISDIR);
	expect(resize(FS_ROOT, 1), -EISDIR);
	expect(fs_write(rig->fs, fifo, 0, &byte, 1), -EINVAL);
	expect(resize(fifo, 1), -EINVAL);
	expect(fs_create(rig->fs, FS_ROOT, "a", &(struct fs_new){.mode = 0030644}, &ino), -EINVAL);
	expect(fs_rename(rig->fs, FS_ROOT, "file", FS_ROOT, "fifo",
			 FS_RENAME_NOREPLACE | FS_RENAME_EXCHANGE),
	       -EINVAL);
	expect_survives_remount();
}
END_TEST

START_TEST(a_link_target_has_a_limit)
{
	static char target[FS_TARGET_MAX + 2], seen[FS_TARGET_MAX + 2];
	const struct fs_new link = {.mode = FS_TYPE_SYMLINK | 0777, .target = target};
	uint32_t ino;

	ck_assert_int_lt(fs_create(rig->fs, FS_ROOT, "link", &link, &ino), 0);
	memset(target, 't', FS_TARGET_MAX + 1);
	expect(fs_create(rig->fs, FS_ROOT, "link", &link, &ino), -ENAMETOOLONG);
	target[FS_TARGET_MAX] = '\0';
	expect(fs_create(rig->fs, FS_ROOT, "link", &link, &ino), 0);
	expect_survives_remount();
	expect(fs_read(rig->fs, ino, 0, seen, sizeof(seen)), FS_TARGET_MAX);
	ck_assert_str_eq(seen, target);
}
END_TEST

START_TEST(the_number_of_links_has_a_limit)
{
	char name[16];

	use_chip("AT45DB642D", 0, RIG_HOST);
	expect(rig_format(rig, &(struct fs_format){.blank = true}), 0);
	expect(rig_mount(rig), 0);
	uint32_t ino = make_file("0", 1);

	for (uint32_t i = 1; i < FS_LINK_MAX; i++) {
		snprintf(name, sizeof(name), "%x", i);
		require_ok(fs_link(rig->fs, ino, FS_ROOT, name));
	}
	expect(fs_link(rig->fs, ino, FS_ROOT, "one more"), -EMLINK);
	rig_remount(rig);
	expect(stat_of(ino).links, FS_LINK_MAX);
}
END_TEST

START_TEST(depth_has_no_limit)
{
	enum { DEPTH = 3000 };
	static char path[2 * DEPTH + 1];
	uint32_t ino = FS_ROOT;

	for (int i = 0; i < DEPTH; i++)
		ino = make(ino, "d", FS_TYPE_DIRECTORY);
	expect(fs_rename(rig->fs, FS_ROOT, "d", ino, "loop", 0), -EINVAL);
	expect(rig_unmount(rig), 0);
	expect(rig_check(rig, false), 0);
	expect(rig_mount(rig), 0);
	expect(fs_path(rig->fs, ino, path, sizeof(path) - 1), -ENAMETOOLONG);
	expect(fs_path(rig->fs, ino, path, sizeof(path)), 2 * DEPTH);
}
END_TEST

START_TEST(a_path_follows_renames)
{
	uint32_t directory = make(FS_ROOT, "a", FS_TYPE_DIRECTORY);
	uint32_t file = make(directory, "file", FS_TYPE_REGULAR);
	char path[32];

	expect(fs_path(rig->fs, FS_ROOT, path, sizeof(path)), 1);
	ck_assert_str_eq(path, "/");
	expect(fs_rename(rig->fs, FS_ROOT, "a", FS_ROOT, "bb", 0), 0);
	expect(fs_path(rig->fs, file, path, sizeof(path)), 8);
	ck_assert_str_eq(path, "/bb/file");
	expect(fs_link(rig->fs, file, FS_ROOT, "second"), 0);
	expect(fs_unlink(rig->fs, directory, "file"), 0);
	expect(fs_path(rig->fs, file, path, sizeof(path)), 7);
	ck_assert_str_eq(path, "/second");
	expect(find(FS_ROOT, ".."), FS_ROOT);
	expect(find(directory, "."), directory);
}
END_TEST

START_TEST(a_listing_sees_each_lasting_entry_once_while_others_come_and_go)
{
	enum { LASTING = 200 };
	unsigned seen[LASTING] = {0}, made = 0;
	struct fs_entry entry = {0};
	char name[16];

	for (unsigned i = 0; i < 2 * LASTING; i++) {
		snprintf(name, sizeof(name), "%c%u", i % 2 ? 'x' : 'k', i / 2);
		make(FS_ROOT, name, FS_TYPE_FIFO);
	}
	while (require_ok(fs_list(rig->fs, FS_ROOT, entry.next, &entry))) {
		ck_assert_uint_gt(entry.next, 1);
		if (entry.name[0] != 'k') {
			expect(fs_unlink(rig->fs, FS_ROOT, entry.name), 0);
			continue;
		}
		seen[strtoul(entry.name + 1, NULL, 10)]++;
		for (int i = 0; i < 3; i++) {
			snprintf(name, sizeof(name), "new%u", made++);
			make(FS_ROOT, name, FS_TYPE_FIFO);
		}
	}
	for (unsigned i = 0; i < LASTING; i++)
		expect(seen[i], 1);
}
END_TEST

START_TEST(a_removed_directory_takes_no_entries)
{
	uint32_t directory = make(FS_ROOT, "d", FS_TYPE_DIRECTORY), file = make_file("f", 1), ino;
	struct fs_entry entry;

	fs_hold(rig->fs, directory);
	expect(fs_rmdir(rig->fs, FS_ROOT, "d"), 0);
	expect(stat_of(directory).links, 0);
	expect(fs_list(rig->fs, directory, 0, &entry), 0);
	expect(fs_create(rig->fs, directory, "a", &plain_file, &ino), -ENOENT);
	expect(fs_link(rig->fs, file, directory, "a"), -ENOENT);
	expect(fs_rename(rig->fs, FS_ROOT, "f", directory, "a", 0), -ENOENT);
	expect_survives_remount();
}
END_TEST

START_TEST(a_number_is_reused_only_when_nothing_holds_it)
{
	uint32_t ino = make_file("old", 5000);

	fs_hold(rig->fs, ino);
	fs_hold(rig->fs, ino);
	expect(fs_unlink(rig->fs, FS_ROOT, "old"), 0);
	fs_drop(rig->fs, ino, 1);
	ck_assert_uint_ne(make_file("other", 1), ino);
	expect(stat_of(ino).size, 5000);
	fs_drop(rig->fs, ino, 1);
	expect(make_file("new", 7), ino);
	expect_survives_remount();
	expect_file("new", 7);
}
END_TEST

START_TEST(the_most_distant_times_are_kept)
{
	const struct fs_stat times = {.atime = {INT64_MIN, 0}, .mtime = {INT64_MAX, 999999999}};
	uint32_t ino = make_file("file", 1);

	rig->now = (struct fs_time){-1, 1};
	expect(fs_set(rig->fs, ino, &times, FS_SET_ATIME | FS_SET_MTIME), 0);
	expect_survives_remount();
	expect(stat_of(ino).atime.seconds, INT64_MIN);
	expect(stat_of(ino).mtime.seconds, INT64_MAX);
	expect(stat_of(ino).mtime.nanoseconds, 999999999);
	expect(stat_of(ino).ctime.seconds, -1);
}
END_TEST

START_TEST(without_a_clock_every_time_is_zero)
{
	rig->config.now = NULL;
	rig_remount(rig);
	expect(stat_of(make_file("file", 1)).mtime.seconds, 0);
	expect_survives_remount();
}
END_TEST

START_TEST(xattrs_report_their_sizes_and_have_a_limit)
{
	static uint8_t value[FS_XATTR_SPACE];
	const int most = FS_XATTR_SPACE - 3 - 6;
	char name[FS_NAME_MAX + 2] = "";

	expect(fs_set_xattr(rig->fs, FS_ROOT, "user.a", value, most, 0), 0);
	expect(fs_set_xattr(rig->fs, FS_ROOT, "user.a", value, most + 1, 0), -ENOSPC);
	expect(fs_set_xattr(rig->fs, FS_ROOT, "b", value, 0, 0), -ENOSPC);
	expect(fs_get_xattr(rig->fs, FS_ROOT, "user.a", NULL, 0), most);
	expect(fs_get_xattr(rig->fs, FS_ROOT, "user.a", value, most - 1), -ERANGE);
	expect(fs_get_xattr(rig->fs, FS_ROOT, "user.", value, most), -ENODATA);
	expect(fs_list_xattrs(rig->fs, FS_ROOT, NULL, 0), 7);
	expect(fs_list_xattrs(rig->fs, FS_ROOT, name, 6), -ERANGE);
	expect_survives_remount();
	expect(fs_remove_xattr(rig->fs, FS_ROOT, "user.a"), 0);
	memset(name, 'n', FS_NAME_MAX + 1);
	expect(fs_set_xattr(rig->fs, FS_ROOT, name, value, 1, 0), -ERANGE);
	expect(fs_set_xattr(rig->fs, FS_ROOT, name + 1, value, 1, 0), 0);
	expect_survives_remount();
}
END_TEST

void add_name_tests(TCase *tests)
{
	tcase_add_test(tests, a_name_may_hold_any_byte_but_slash_and_nul);
	tcase_add_loop_test(tests, bad_names_are_refused_by_every_call, 0, 5);
	tcase_add_loop_test(tests, calls_refuse_inodes_that_do_not_exist, 0, 4);
	tcase_add_test(tests, calls_refuse_inodes_of_the_wrong_type);
	tcase_add_test(tests, a_link_target_has_a_limit);
	tcase_add_test(tests, the_number_of_links_has_a_limit);
	tcase_add_test(tests, depth_has_no_limit);
	tcase_add_test(tests, a_path_follows_renames);
	tcase_add_test(tests, a_listing_sees_each_lasting_entry_once_while_others_come_and_go);
	tcase_add_test(tests, a_removed_directory_takes_no_entries);
	tcase_add_test(tests, a_number_is_reused_only_when_nothing_holds_it);
	tcase_add_test(tests, the_most_distant_times_are_kept);
	tcase_add_test(tests, without_a_clock_every_time_is_zero);
	tcase_add_test(tests, xattrs_report_their_sizes_and_have_a_limit);
}
