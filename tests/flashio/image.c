/* The image transport, and what happens when the host lets it down. */
#define _DEFAULT_SOURCE

#include "flashio/image.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/flashio/rig.h"

#define PATH "flash.img"
#define SIZE (2048 * 264)

static char directory[] = "image-test.XXXXXX";
static struct image *image;

static void attach(void)
{
	assert_ok(image_attach(image, chip_by_name("AT45DB041D"), 264, &rig.spi));
	assert_ok(rig_open());
}

static void reopen(bool read_only)
{
	image_close(image);
	assert_ok(image_open(PATH, read_only, &image));
	attach();
}

static void set_up(void)
{
	rig_make("AT45DB041D", 0);
	ck_assert_ptr_nonnull(mkdtemp(directory));
	assert_ok(chdir(directory));
	assert_ok(image_create(PATH, SIZE, &image));
	attach();
}

static void tear_down(void)
{
	image_close(image);
	assert_ok(unlink(PATH));
	assert_ok(chdir(".."));
	assert_ok(rmdir(directory));
}

/* Whether the file holds exactly what the rig's own, separate array does. */
static bool file_matches_rig(void)
{
	static uint8_t bytes[SIZE + 1];
	FILE *file = fopen(PATH, "rb");

	ck_assert_ptr_nonnull(file);

	size_t size = fread(bytes, 1, sizeof(bytes), file);

	fclose(file);
	return size == SIZE && memcmp(bytes, rig_page(0), SIZE) == 0;
}

START_TEST(the_file_is_the_raw_array_after_every_call)
{
	ck_assert(file_matches_rig());
	assert_ok(flash_program(&rig.flash, 2040, 8, rig.data));
	memcpy(rig_page(2040), rig.data, 8 * 264);
	ck_assert(file_matches_rig());
	assert_ok(flash_erase(&rig.flash, 2041, 1));
	memset(rig_page(2041), 0xff, 264);
	ck_assert(file_matches_rig());
	assert_ok(flash_sync(&rig.flash));
	ck_assert_uint_eq(image_model(image)->counters.programmed, 8);

	reopen(true);
	assert_ok(flash_read(&rig.flash, 2040, 8, rig.scratch));
	ck_assert_mem_eq(rig.scratch, rig_page(2040), 8 * 264);
}

START_TEST(a_read_only_image_cannot_change)
{
	reopen(true);
	ck_assert_int_eq(flash_program(&rig.flash, 0, 1, rig.data), -EIO);
	ck_assert_int_eq(image_error(image), -EROFS);
	ck_assert(file_matches_rig());
}

START_TEST(what_is_not_an_image_is_refused_by_cause)
{
	struct image *other;

	ck_assert_int_eq(image_open("missing", false, &other), -ENOENT);
	ck_assert_int_eq(image_open(".", true, &other), -EISDIR);
	ck_assert_int_eq(image_create(PATH, SIZE, &other), -EEXIST);
	ck_assert_int_eq(image_attach(image, chip_by_name("AT45DB041D"), 256, &rig.spi), -ENXIO);
	assert_ok(mkfifo("fifo", 0600));
	ck_assert_int_eq(image_open("fifo", true, &other), -ENODEV);
	assert_ok(unlink("fifo"));
	ck_assert(file_matches_rig());

	image_close(image);
	assert_ok(truncate(PATH, IMAGE_SIZE_MAX + 1));
	ck_assert_int_eq(image_open(PATH, true, &image), -EFBIG);
}

START_TEST(a_second_opener_waits_briefly_and_then_gives_up)
{
	struct image *other;

	ck_assert_int_eq(image_open(PATH, true, &other), -EBUSY);

	pid_t holder = fork();

	if (holder == 0) {
		usleep(100000);
		_exit(0);
	}
	reopen(false);
	ck_assert_int_eq(waitpid(holder, NULL, 0), holder);
}

START_TEST(a_shrunk_file_is_an_error_and_is_not_extended)
{
	struct stat status;

	assert_ok(truncate(PATH, 1000));
	ck_assert_int_eq(flash_program(&rig.flash, 100, 1, rig.data), -EIO);
	ck_assert_int_eq(image_error(image), -ESTALE);
	ck_assert_int_eq(flash_sync(&rig.flash), -EIO);
	assert_ok(stat(PATH, &status));
	ck_assert_int_eq(status.st_size, 1000);
}

static void poke(off_t offset)
{
	int fd = open(PATH, O_WRONLY);

	ck_assert_int_eq(pwrite(fd, "other", 5, offset), 5);
	close(fd);
}

START_TEST(a_file_that_another_has_changed_anywhere_is_not_written_to)
{
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	memcpy(rig_page(0), rig.data, 264);
	/* Before Linux 6.13, a file's times move only with each tick of the clock. */
	usleep(20000);
	poke(1000 * 264L);
	memcpy(rig_page(1000), "other", 5);
	ck_assert_int_eq(flash_program(&rig.flash, 1, 1, rig.data), -EIO);
	ck_assert_int_eq(image_error(image), -ESTALE);
	ck_assert(file_matches_rig());
}

/* A second store to a mapped page moves no time, like a copy that crosses a write of ours. */
START_TEST(a_copy_that_the_times_do_not_show_is_noticed)
{
	int fd = open(PATH, O_RDWR);
	volatile uint8_t *file = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	ck_assert(file != MAP_FAILED);
	file[0] = 0xff;
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	for (int i = 0; i < 264; i++)
		file[i] = 0xff;
	ck_assert_int_eq(image_check(image), -ESTALE);
	ck_assert_int_eq(flash_sync(&rig.flash), -EIO);
}

START_TEST(a_file_that_had_no_name_to_begin_with_can_be_written)
{
	int fd = open(PATH, O_RDONLY);
	char path[32];

	image_close(image);
	assert_ok(unlink(PATH));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	assert_ok(image_open(path, false, &image));
	attach();
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	assert_ok(flash_sync(&rig.flash));
	assert_ok(mkfifo(PATH, 0600)); /* for tear_down() */
}

START_TEST(a_write_that_the_host_refuses_is_an_error_for_good)
{
	struct rlimit limit = {100000, 100000};
	struct image *other;

	/* As a full disk would, this fails writes past some point. */
	signal(SIGXFSZ, SIG_IGN);
	assert_ok(setrlimit(RLIMIT_FSIZE, &limit));
	ck_assert_int_eq(flash_program(&rig.flash, 2000, 1, rig.data), -EIO);
	ck_assert_int_eq(image_error(image), -EFBIG);
	ck_assert_int_eq(flash_read(&rig.flash, 2000, 1, rig.data), -EIO);
	ck_assert_int_eq(image_create("new.img", SIZE, &other), -EFBIG);
	ck_assert_int_ne(access("new.img", F_OK), 0);
}

START_TEST(a_killed_writer_leaves_a_prefix_of_its_work)
{
	int ready[2];
	char byte;

	assert_ok(pipe(ready));

	pid_t writer = fork();

	for (uint32_t page = 0; writer == 0; page++)
		if (page == 2048 ? pause()
				 : flash_program(&rig.flash, page, 1, rig.data) ||
					   (page == 100 && write(ready[1], "", 1) != 1))
			_exit(1);
	ck_assert_int_eq(read(ready[0], &byte, 1), 1);
	assert_ok(kill(writer, SIGKILL));
	ck_assert_int_eq(waitpid(writer, NULL, 0), writer);
	reopen(true);

	size_t size;
	const uint8_t *array = image_array(image, &size);
	size_t whole = 0;

	while (whole < 2048 && memcmp(array + whole * 264, rig.data, 264) == 0)
		whole++;
	ck_assert_uint_gt(whole, 100);
	for (size_t page = whole + 1; page < 2048; page++)
		ck_assert_mem_eq(array + page * 264, rig_page(0), 264);
}

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, set_up, tear_down);
	tcase_add_test(tests, the_file_is_the_raw_array_after_every_call);
	tcase_add_test(tests, a_read_only_image_cannot_change);
	tcase_add_test(tests, what_is_not_an_image_is_refused_by_cause);
	tcase_add_test(tests, a_second_opener_waits_briefly_and_then_gives_up);
	tcase_add_test(tests, a_shrunk_file_is_an_error_and_is_not_extended);
	tcase_add_test(tests, a_file_that_another_has_changed_anywhere_is_not_written_to);
	tcase_add_test(tests, a_copy_that_the_times_do_not_show_is_noticed);
	tcase_add_test(tests, a_file_that_had_no_name_to_begin_with_can_be_written);
	tcase_add_test(tests, a_write_that_the_host_refuses_is_an_error_for_good);
	tcase_add_test(tests, a_killed_writer_leaves_a_prefix_of_its_work);
}
