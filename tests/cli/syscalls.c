/* System calls that no shell command makes, run in a directory on a mounted volume. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "tests/mount/expect.h"

static int make_file(const char *name, const char *text)
{
	int fd = open(name, O_RDWR | O_CREAT | O_EXCL, 0644);

	expect_ok(fd);
	ck_assert_int_eq(write(fd, text, strlen(text)), (ssize_t)strlen(text));
	return fd;
}

/* Asks the daemon, not the page cache. */
static void expect_text(const char *name, off_t offset, const char *text)
{
	char found[64] = "";
	int fd = open(name, O_RDONLY | O_DIRECT);

	expect_ok(pread(fd, found, sizeof(found) - 1, offset));
	ck_assert_str_eq(found, text);
	close(fd);
}

START_TEST(rename_can_refuse_to_replace_and_can_exchange)
{
	close(make_file("left", "L"));
	close(make_file("right", "R"));
	expect_error(renameat2(AT_FDCWD, "left", AT_FDCWD, "right", RENAME_NOREPLACE), EEXIST);
	expect_ok(renameat2(AT_FDCWD, "left", AT_FDCWD, "right", RENAME_EXCHANGE));
	expect_ok(renameat2(AT_FDCWD, "left", AT_FDCWD, "free", RENAME_NOREPLACE));
	expect_text("free", 0, "R");
	expect_text("right", 0, "L");
}

START_TEST(a_punched_hole_reads_as_zeros_and_can_be_sought)
{
	static char data[5 * 4096];
	int fd = make_file("holes", "");

	memset(data, 'x', sizeof(data));
	expect_ok(write(fd, data, sizeof(data)));
	expect_ok(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 4096, 8192));
	ck_assert_int_eq(lseek(fd, 0, SEEK_HOLE), 4096);
	ck_assert_int_eq(lseek(fd, 4096, SEEK_DATA), 12288);
	ck_assert_int_eq(lseek(fd, 12288, SEEK_HOLE), sizeof(data));
	expect_error(lseek(fd, sizeof(data), SEEK_DATA), ENXIO);
	expect_error(lseek(fd, -1, SEEK_DATA), ENXIO);
	expect_text("holes", 4094, "xx");
	close(fd);
}

START_TEST(an_unlinked_file_lives_while_it_is_open)
{
	int fd = make_file("gone", "still");
	char path[32];
	struct stat status;

	expect_ok(unlink("gone"));
	close(make_file("gone", "another"));
	expect_ok(write(fd, " here", 5));
	expect_ok(fstat(fd, &status));
	ck_assert_uint_eq(status.st_nlink, 0);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	expect_text(path, 0, "still here");
	close(fd);
}

START_TEST(a_shared_mapping_reaches_the_volume)
{
	int fd = make_file("mapped", "........");
	char *map = mmap(NULL, 8, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	ck_assert_ptr_ne(map, MAP_FAILED);
	close(fd);
	memset(map + 2, 'm', 3);
	expect_ok(msync(map, 8, MS_SYNC));
	expect_ok(munmap(map, 8));
	expect_text("mapped", 0, "..mmm...");
}

START_TEST(open_truncates_and_moves_the_time)
{
	const struct timespec old[] = {{.tv_sec = 1}, {.tv_sec = 1}};
	struct stat status;

	close(make_file("shortened", "a long text"));
	expect_ok(utimensat(AT_FDCWD, "shortened", old, 0));
	close(open("shortened", O_WRONLY | O_TRUNC));
	expect_ok(stat("shortened", &status));
	ck_assert_int_eq(status.st_size, 0);
	ck_assert_int_gt(status.st_mtime, 1);
	ck_assert_int_eq(status.st_atime, 1);
}

START_TEST(a_socket_has_a_name)
{
	const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "socket"};
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	struct stat status;

	expect_ok(bind(fd, (const struct sockaddr *)&address, sizeof(address)));
	expect_ok(stat("socket", &status));
	ck_assert(S_ISSOCK(status.st_mode));
	close(fd);
}

START_TEST(xattrs_follow_their_flags_and_sizes)
{
	int fd = make_file("tagged", "");
	char found[16] = "";

	expect_error(fsetxattr(fd, "user.a", "one", 3, XATTR_REPLACE), ENODATA);
	expect_ok(fsetxattr(fd, "user.a", "one", 3, XATTR_CREATE));
	expect_error(fsetxattr(fd, "user.a", "two", 3, XATTR_CREATE), EEXIST);
	expect_error(fsetxattr(fd, "other.a", "two", 3, 0), EOPNOTSUPP);
	ck_assert_int_eq(fgetxattr(fd, "user.a", NULL, 0), 3);
	expect_error(fgetxattr(fd, "user.a", found, 2), ERANGE);
	ck_assert_int_eq(fgetxattr(fd, "user.a", found, sizeof(found)), 3);
	ck_assert_str_eq(found, "one");
	ck_assert_int_eq(flistxattr(fd, found, sizeof(found)), sizeof("user.a"));
	ck_assert_str_eq(found, "user.a");
	expect_ok(fremovexattr(fd, "user.a"));
	ck_assert_int_eq(flistxattr(fd, NULL, 0), 0);
	close(fd);
}

START_TEST(a_name_of_256_bytes_is_too_long)
{
	char name[257] = "";

	memset(name, 'n', 256);
	expect_error(mkdir(name, 0755), ENAMETOOLONG);
	expect_error(access(name, F_OK), ENAMETOOLONG);
}

START_TEST(a_listing_shows_each_entry_once_while_others_come_and_go)
{
	enum { COUNT = 600 };
	int seen[COUNT] = {0};
	int dots = 0;
	char name[PATH_MAX];
	const struct dirent *entry;

	expect_ok(mkdir("many", 0755));
	for (int i = 0; i < COUNT; i++) {
		/* Long enough that the listing takes several requests. */
		snprintf(name, sizeof(name), "many/%0150d", i);
		expect_ok(mkfifo(name, 0644));
	}

	DIR *listing = opendir("many");

	while ((entry = readdir(listing))) {
		dots += entry->d_name[0] == '.';
		if (entry->d_name[0] != '0')
			continue;

		long number = strtol(entry->d_name, NULL, 10);

		seen[number]++;
		ck_assert_int_eq(entry->d_type, DT_FIFO);
		expect_ok(unlinkat(dirfd(listing), entry->d_name, 0));
		snprintf(name, sizeof(name), "many/new%ld", number);
		if (number % 3 == 0)
			expect_ok(mkfifo(name, 0644));
	}
	closedir(listing);
	ck_assert_int_eq(dots, 2);
	for (int i = 0; i < COUNT; i++)
		ck_assert_int_eq(seen[i], 1);
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, rename_can_refuse_to_replace_and_can_exchange);
	tcase_add_test(tests, a_punched_hole_reads_as_zeros_and_can_be_sought);
	tcase_add_test(tests, an_unlinked_file_lives_while_it_is_open);
	tcase_add_test(tests, a_shared_mapping_reaches_the_volume);
	tcase_add_test(tests, open_truncates_and_moves_the_time);
	tcase_add_test(tests, a_socket_has_a_name);
	tcase_add_test(tests, xattrs_follow_their_flags_and_sizes);
	tcase_add_test(tests, a_name_of_256_bytes_is_too_long);
	tcase_add_test(tests, a_listing_shows_each_entry_once_while_others_come_and_go);
}
