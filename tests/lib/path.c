#include <stdio.h>
#include <string.h>

#include "tests/lib/fixture.h"

static struct dffs_info info;

START_TEST(every_spelling_of_a_path_finds_the_file)
{
	static const char *const spellings[] = {"a/b/f", "/a/b/f", "//a///b/f", "./a/./b/../b/f",
						"/../a/b/f"};

	ok(dffs_mkdir(volume, "/a"));
	ok(dffs_mkdir(volume, "a/b/"));
	put_text("/a/b/f", "here");
	for (size_t i = 0; i < sizeof(spellings) / sizeof(spellings[0]); i++)
		expect_text(spellings[i], "here");
}
END_TEST

START_TEST(each_bad_path_has_its_own_error)
{
	put_text("/file", "x");
	ck_assert_int_eq(dffs_stat(volume, "", &info), DFFS_ERR_NOT_FOUND);
	ck_assert_int_eq(dffs_stat(volume, "/missing", &info), DFFS_ERR_NOT_FOUND);
	ck_assert_int_eq(dffs_mkdir(volume, "/missing/below"), DFFS_ERR_NOT_FOUND);
	ck_assert_int_eq(dffs_stat(volume, "/file/", &info), DFFS_ERR_NOT_DIRECTORY);
	ck_assert_int_eq(dffs_stat(volume, "/file/..", &info), DFFS_ERR_NOT_DIRECTORY);
	ck_assert_int_eq(dffs_mkdir(volume, "/file/below"), DFFS_ERR_NOT_DIRECTORY);
	ck_assert_int_eq(dffs_rename(volume, "/file", "/new/"), DFFS_ERR_NOT_DIRECTORY);
	ck_assert_int_eq(dffs_mkdir(volume, "/file"), DFFS_ERR_EXISTS);
	ck_assert_int_eq(dffs_mkdir(volume, "/"), DFFS_ERR_EXISTS);
	ck_assert_int_eq(dffs_open(volume, "/", DFFS_READ), DFFS_ERR_NOT_FILE);
	ck_assert_int_eq(dffs_open(volume, "/new/", DFFS_WRITE | DFFS_CREATE), DFFS_ERR_NOT_FILE);
}
END_TEST

START_TEST(the_root_and_dots_cannot_be_moved_or_removed)
{
	static const char *const paths[] = {"/", ".", "..", "/a/.", "/a/.."};

	ok(dffs_mkdir(volume, "/a"));
	ok(dffs_mkdir(volume, "/b"));
	for (size_t i = 0; i < sizeof(paths) / sizeof(paths[0]); i++) {
		ck_assert_int_eq(dffs_remove(volume, paths[i]), DFFS_ERR_INVALID);
		ck_assert_int_eq(dffs_rename(volume, paths[i], "/c"), DFFS_ERR_INVALID);
		ck_assert_int_eq(dffs_rename(volume, "/b", paths[i]), DFFS_ERR_INVALID);
	}
	ck_assert_int_eq(dffs_rename(volume, "/a", "/a/inside"), DFFS_ERR_INVALID);
}
END_TEST

START_TEST(names_go_up_to_255_bytes)
{
	char name[DFFS_NAME_MAX + 2] = {0};
	struct dffs_entry entry;
	uint32_t position = 0;

	memset(name, 0xe9, DFFS_NAME_MAX + 1);
	ck_assert_int_eq(dffs_mkdir(volume, name), DFFS_ERR_NAME_TOO_LONG);
	ok(dffs_mkdir(volume, name + 1));
	remount();
	ck_assert_int_eq(dffs_list(volume, "/", &position, &entry), 1);
	ck_assert_str_eq(entry.name, name + 1);
	ck_assert_uint_eq(entry.info.type, DFFS_DIRECTORY);
}
END_TEST

START_TEST(stat_gives_type_size_and_time)
{
	board.seconds = INT64_C(5000000000);
	put_text("/file", "12345");
	remount();
	ok(dffs_stat(volume, "/file", &info));
	ck_assert_uint_eq(info.type, DFFS_FILE);
	ck_assert_uint_eq(info.size, 5);
	ck_assert_int_eq(info.modified, board.seconds);
}
END_TEST

START_TEST(a_directory_can_be_emptied_while_it_is_listed)
{
	struct dffs_entry entry;
	uint32_t position = 0, seen = 0;
	char path[300];

	ok(dffs_mkdir(volume, "/d"));
	for (size_t i = 0; i < 20; i++) {
		snprintf(path, sizeof(path), "/d/%zu", i);
		put(path, noise(), i);
	}
	ck_assert_int_eq(dffs_remove(volume, "/d"), DFFS_ERR_NOT_EMPTY);
	ck_assert_int_eq(dffs_list(volume, "/d/0", &position, &entry), DFFS_ERR_NOT_DIRECTORY);
	while (dffs_list(volume, "/d", &position, &entry) == 1) {
		seen += 1U << entry.info.size;
		snprintf(path, sizeof(path), "/d/%s", entry.name);
		ok(dffs_remove(volume, path));
	}
	ck_assert_uint_eq(seen, (1U << 20) - 1);
	ok(dffs_remove(volume, "/d"));
}
END_TEST

START_TEST(rename_replaces_across_directories)
{
	ok(dffs_mkdir(volume, "/d"));
	put_text("/d/config", "old");
	put_text("/config.tmp", "new");
	ck_assert_int_eq(dffs_rename(volume, "/config.tmp", "/d"), DFFS_ERR_NOT_FILE);
	ok(dffs_rename(volume, "/config.tmp", "/d/config"));
	ok(dffs_sync(volume));
	crash();
	expect_text("/d/config", "new");
	ck_assert_int_eq(dffs_stat(volume, "/config.tmp", &info), DFFS_ERR_NOT_FOUND);
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, every_spelling_of_a_path_finds_the_file);
	tcase_add_test(tests, each_bad_path_has_its_own_error);
	tcase_add_test(tests, the_root_and_dots_cannot_be_moved_or_removed);
	tcase_add_test(tests, names_go_up_to_255_bytes);
	tcase_add_test(tests, stat_gives_type_size_and_time);
	tcase_add_test(tests, a_directory_can_be_emptied_while_it_is_listed);
	tcase_add_test(tests, rename_replaces_across_directories);
}
