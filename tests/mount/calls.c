/* Listings, fallocate, direct writes and times, run in the root of an empty AT45DB161D. */
#include <dirent.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/mount/expect.h"

#define PAGE 4096L
#define MIB (1L << 20)
#define NAMES 600
#define OLD 1000000000

/* It is gone when the test is. */
static int new_file(void)
{
	int fd = open("file", O_RDWR | O_CREAT | O_EXCL, 0644);

	expect_ok(fd);
	expect_ok(unlink("file"));
	return fd;
}

static struct stat status_of(int fd)
{
	struct stat status;

	expect_ok(fstat(fd, &status));
	return status;
}

static off_t free_bytes(void)
{
	struct statvfs volume;

	expect_ok(statvfs(".", &volume));
	return (off_t)(volume.f_bavail * volume.f_frsize);
}

static void write_noise(int fd, off_t size)
{
	char data[PAGE];

	for (off_t at = 0; at < size; at += PAGE) {
		size_t part = (size_t)(size - at < PAGE ? size - at : PAGE);

		expect_ok(getrandom(data, part, 0));
		ck_assert_int_eq(pwrite(fd, data, part, at), (ssize_t)part);
	}
}

/* Long, so that a listing takes many requests. */
static const char *name_of(int number)
{
	static char name[NAME_MAX];

	snprintf(name, sizeof(name), "%0150d", number);
	return name;
}

static DIR *open_names(const char *path)
{
	expect_ok(mkdir(path, 0755));

	DIR *listing = opendir(path);

	ck_assert_ptr_nonnull(listing);
	for (int i = 0; i < NAMES; i++)
		expect_ok(mkfifoat(dirfd(listing), name_of(i), 0644));
	return listing;
}

static int count_rest(DIR *listing)
{
	int count = 0;

	while (readdir(listing))
		count++;
	return count;
}

START_TEST(a_name_that_is_replaced_during_a_listing_is_listed_once)
{
	DIR *listing = open_names("replaced");
	int directory = dirfd(listing), seen[NAMES] = {0};
	const struct dirent *entry;
	struct stat status;

	for (int count = 0; (entry = readdir(listing)); count++) {
		/* The first name moves to the end, and the last into the place that it left. */
		for (int i = 0; i < 2 && count == 2; i++) {
			expect_ok(mkfifoat(directory, "new", 0644));
			expect_ok(renameat(directory, "new", directory, name_of(i * (NAMES - 1))));
		}
		if (entry->d_name[0] != '0')
			continue;
		seen[strtol(entry->d_name, NULL, 10)]++;
		expect_ok(fstatat(directory, entry->d_name, &status, 0));
		ck_assert(count == 2 || entry->d_ino == status.st_ino);
	}
	closedir(listing);
	for (int i = 0; i < NAMES; i++)
		ck_assert_msg(seen[i] == 1, "name %d was listed %d times", i, seen[i]);
}

START_TEST(a_listing_can_be_sought_and_shows_new_names_once_rewound)
{
	DIR *listing = open_names("sought");

	for (int i = 0; i < 100; i++)
		ck_assert_ptr_nonnull(readdir(listing));

	long place = telldir(listing);

	ck_assert_int_eq(count_rest(listing), NAMES + 2 - 100);
	expect_ok(unlinkat(dirfd(listing), name_of(0), 0));
	expect_ok(unlinkat(dirfd(listing), name_of(NAMES - 1), 0));
	seekdir(listing, place);
	ck_assert_int_eq(count_rest(listing), NAMES + 2 - 100 - 1);
	expect_ok(mkfifoat(dirfd(listing), "new", 0644));
	rewinddir(listing);
	ck_assert_int_eq(count_rest(listing), NAMES + 2 - 2 + 1);
	closedir(listing);
}

START_TEST(a_listing_keeps_its_place_while_others_begin)
{
	DIR *listing = open_names("shared"), *other = opendir("shared");
	int directory = dirfd(listing), seen[NAMES] = {0}, changes = 0;
	const struct dirent *entry;

	ck_assert_ptr_nonnull(other);
	for (int count = 0; (entry = readdir(listing)); count++) {
		/* One name is replaced and one is added, and the other listing sees it all. */
		if (count % 50 == 0) {
			expect_ok(mkfifoat(directory, "new", 0644));
			expect_ok(
				renameat(directory, "new", directory, name_of(count * 7 % NAMES)));
			expect_ok(mkfifoat(directory, name_of(NAMES + changes++), 0644));
			rewinddir(other);
			ck_assert_int_eq(count_rest(other), NAMES + 2 + changes);
		}

		long number = strtol(entry->d_name, NULL, 10);

		ck_assert_int_lt(number, NAMES);
		seen[number] += entry->d_name[0] == '0';
	}
	closedir(listing);
	closedir(other);
	for (int i = 0; i < NAMES; i++)
		ck_assert_msg(seen[i] == 1, "name %d was listed %d times", i, seen[i]);
}

START_TEST(fallocate_refuses_what_cannot_fit_and_changes_nothing)
{
	static const int modes[] = {0, FALLOC_FL_KEEP_SIZE, FALLOC_FL_ZERO_RANGE};
	int fd = new_file();
	off_t before = free_bytes();

	ck_assert_int_eq(posix_fallocate(fd, 0, 3 * MIB), ENOSPC);
	for (size_t i = 0; i < sizeof(modes) / sizeof(*modes); i++) {
		expect_error(fallocate(fd, modes[i], 0, before + 1), ENOSPC);
		expect_error(fallocate(fd, modes[i], 4096 * MIB, 1), EFBIG);
	}
	expect_error(fallocate(fd, FALLOC_FL_INSERT_RANGE, 0, PAGE), EOPNOTSUPP);
	ck_assert_int_eq(status_of(fd).st_size, 0);
	ck_assert_int_eq(free_bytes(), before);
}

START_TEST(fallocate_spends_no_flash_and_keeps_the_data)
{
	int fd = new_file();
	char text[8] = "";

	expect_ok(write(fd, "data", 4));

	off_t before = free_bytes();

	expect_ok(fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, MIB));
	ck_assert_int_eq(status_of(fd).st_size, 4);
	ck_assert_int_eq(posix_fallocate(fd, 0, MIB), 0);
	expect_ok(fallocate(fd, 0, 0, 2));
	ck_assert_int_eq(status_of(fd).st_size, MIB);
	ck_assert_int_le(before - free_bytes(), 256);
	expect_ok(fcntl(fd, F_SETFL, O_DIRECT));
	expect_ok(pread(fd, text, sizeof(text), 0));
	ck_assert_mem_eq(text, "data\0\0\0\0", sizeof(text));
}

START_TEST(the_most_that_fallocate_accepts_can_be_written)
{
	int fd = new_file();
	off_t size = free_bytes();

	while (size > 0 && fallocate(fd, 0, 0, size))
		size -= 256;
	ck_assert_int_gt(size, free_bytes() / 100 * 98);
	write_noise(fd, size);

	/* What is there needs no more room. */
	expect_ok(fallocate(fd, 0, 0, size));
	expect_error(fallocate(fd, 0, 0, size + MIB), ENOSPC);
}

START_TEST(what_a_full_volume_refused_of_a_write_is_not_read_from_the_cache)
{
	static const char zeros[16 * PAGE];
	static char data[16 * PAGE];
	int filler = new_file(), fd = open("sparse", O_WRONLY | O_CREAT, 0644);

	expect_ok(ftruncate(fd, MIB));
	do
		expect_ok(getrandom(data, PAGE, 0));
	while (write(filler, data, PAGE) > 0);
	/* With no room the write fails, and with some it is short. */
	expect_ok(ftruncate(filler, status_of(filler).st_size - _i * 4 * PAGE));
	expect_ok(getrandom(data, sizeof(data), 0));

	ssize_t done = pwrite(fd, data, sizeof(data), 0);

	ck_assert(done < 8 * PAGE && (!_i || done > 0));
	done = done < 0 ? 0 : done;
	expect_ok(close(fd));
	/* The daemon learns of the close a little later, and does so before it answers this. */
	expect_ok(fsync(filler));
	fd = open("sparse", O_RDONLY);
	expect_ok(unlink("sparse"));
	ck_assert_int_eq(read(fd, data, sizeof(data)), sizeof(data));
	ck_assert(!memcmp(data + done, zeros, sizeof(data) - (size_t)done));
}

START_TEST(zeroing_a_range_frees_it_and_may_grow_the_file)
{
	static const char zeros[PAGE];
	char data[PAGE];
	int fd = new_file();

	write_noise(fd, 8 * PAGE);

	off_t before = free_bytes();

	expect_ok(fallocate(fd, FALLOC_FL_ZERO_RANGE | FALLOC_FL_KEEP_SIZE, 6 * PAGE, 4 * PAGE));
	ck_assert_int_eq(status_of(fd).st_size, 8 * PAGE);
	expect_ok(fallocate(fd, FALLOC_FL_ZERO_RANGE, 4 * PAGE, 5 * PAGE));
	expect_ok(fallocate(fd, FALLOC_FL_ZERO_RANGE, 20 * PAGE, 1));
	ck_assert_int_eq(status_of(fd).st_size, 20 * PAGE + 1);
	ck_assert_int_ge(free_bytes() - before, 4 * PAGE - 256);
	ck_assert_int_eq(lseek(fd, 0, SEEK_HOLE), 4 * PAGE);
	for (off_t at = 4 * PAGE; at < 20 * PAGE; at += PAGE) {
		ck_assert_int_eq(pread(fd, data, PAGE, at), PAGE);
		ck_assert_mem_eq(data, zeros, PAGE);
	}
}

START_TEST(a_hole_ends_with_a_block)
{
	int fd = new_file();

	expect_ok(pwrite(fd, "a", 1, 100));
	expect_ok(pwrite(fd, "b", 1, 200));
	expect_ok(pwrite(fd, "c", 1, 3 * PAGE + 7));
	ck_assert_int_eq(lseek(fd, 0, SEEK_DATA), 0);
	ck_assert_int_eq(lseek(fd, 0, SEEK_HOLE), 201);
	ck_assert_int_eq(lseek(fd, 201, SEEK_DATA), 3 * PAGE);
	ck_assert_int_eq(lseek(fd, 3 * PAGE, SEEK_HOLE), 3 * PAGE + 8);
}

START_TEST(a_read_after_an_asynchronous_direct_write_is_not_stale)
{
	enum { SIZE = 40 * PAGE };
	static _Alignas(PAGE) char data[SIZE];
	static char found[SIZE];
	aio_context_t context = 0;
	int fd = open("direct", O_RDWR | O_CREAT | O_DIRECT, 0644);
	int cached = open("direct", O_RDONLY);
	struct iocb request = {.aio_lio_opcode = IOCB_CMD_PWRITE,
			       .aio_fildes = (uint32_t)fd,
			       .aio_buf = (uintptr_t)data,
			       .aio_nbytes = SIZE};
	struct io_event event;

	expect_ok(unlink("direct"));
	expect_ok(ftruncate(fd, SIZE));
	expect_ok(syscall(SYS_io_setup, 1, &context));
	for (int round = 0; round < 10; round++) {
		expect_ok(getrandom(data, SIZE, 0));
		expect_ok(syscall(SYS_io_submit, context, 1, (struct iocb *[]){&request}));
		/* This fills the page cache while the write may still be under way. */
		expect_ok(pread(cached, found, PAGE, SIZE - PAGE));
		ck_assert_int_eq(syscall(SYS_io_getevents, context, 1, 1, &event, NULL), 1);
		ck_assert_int_eq(event.res, SIZE);
		ck_assert_int_eq(pread(cached, found, SIZE, 0), SIZE);
		ck_assert_msg(!memcmp(found, data, SIZE), "stale data in round %d", round);
	}
}

START_TEST(the_blocks_of_a_file_are_right_after_a_close_that_compresses)
{
	static const char zeros[PAGE];
	int fd = new_file();

	expect_ok(write(fd, zeros, sizeof(zeros)));
	ck_assert_int_ge(status_of(fd).st_blocks, 1);
	expect_ok(close(dup(fd)));
	ck_assert_int_eq(status_of(fd).st_blocks, 1);
}

static char *map_page(int fd)
{
	expect_ok(ftruncate(fd, PAGE));

	char *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	ck_assert_ptr_ne(page, MAP_FAILED);
	return page;
}

/* Asks the daemon. */
static int64_t modified_at(int fd)
{
	struct statx status;

	expect_ok(statx(fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_MTIME, &status));
	return status.stx_mtime.tv_sec;
}

START_TEST(a_time_that_is_set_after_a_store_lasts_until_the_next_store)
{
	const struct timespec old[] = {{.tv_sec = OLD}, {.tv_sec = OLD}};
	int fd = new_file();
	char *page = map_page(fd);
	char found[3] = "";

	page[0] = 'a';
	expect_ok(futimens(fd, old));
	expect_ok(close(dup(fd)));
	ck_assert_int_eq(modified_at(fd), OLD);

	expect_ok(futimens(fd, old));
	page[1] = 'b';
	expect_ok(close(dup(fd)));
	ck_assert_int_gt(modified_at(fd), OLD);

	expect_ok(fcntl(fd, F_SETFL, O_DIRECT));
	expect_ok(pread(fd, found, 2, 0));
	ck_assert_str_eq(found, "ab");
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_name_that_is_replaced_during_a_listing_is_listed_once);
	tcase_add_test(tests, a_listing_can_be_sought_and_shows_new_names_once_rewound);
	tcase_add_test(tests, a_listing_keeps_its_place_while_others_begin);
	tcase_add_test(tests, fallocate_refuses_what_cannot_fit_and_changes_nothing);
	tcase_add_test(tests, fallocate_spends_no_flash_and_keeps_the_data);
	tcase_add_test(tests, the_most_that_fallocate_accepts_can_be_written);
	tcase_add_loop_test(tests, what_a_full_volume_refused_of_a_write_is_not_read_from_the_cache,
			    0, 2);
	tcase_add_test(tests, zeroing_a_range_frees_it_and_may_grow_the_file);
	tcase_add_test(tests, a_hole_ends_with_a_block);
	tcase_add_test(tests, a_read_after_an_asynchronous_direct_write_is_not_stale);
	tcase_add_test(tests, the_blocks_of_a_file_are_right_after_a_close_that_compresses);
	tcase_add_test(tests, a_time_that_is_set_after_a_store_lasts_until_the_next_store);
}
