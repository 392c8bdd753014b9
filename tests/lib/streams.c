/* Takes the place of the stdio example's application, to try the whole of its port. */
#define _DEFAULT_SOURCE

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "examples/stdio/app.h"

#define NUMBERS 3000

#define CHECK(condition) check(condition, __LINE__)
#define CHECK_FAILS(failed, error) (errno = 0, check((failed) && errno == (error), __LINE__))

static void check(int condition, int line)
{
	if (!condition) {
		fprintf(stderr, "streams.c:%d failed, with errno %d\n", line, errno);
		exit(EXIT_FAILURE);
	}
}

static FILE *must_open(const char *path, const char *mode)
{
	FILE *file = fopen(path, mode);

	CHECK(file != NULL);
	return file;
}

/* The host has put the numbers from 1 in /numbers. This leaves their squares for it. */
static void copy_with_formats(void)
{
	FILE *in = must_open("/numbers", "r"), *out = must_open("/out/squares", "w");
	int number, count = 0;

	while (fscanf(in, "%d", &number) == 1 && number == ++count)
		CHECK(fprintf(out, "%d\n", number * number) > 0);
	CHECK(count == NUMBERS && feof(in) && !fclose(in) && !fclose(out));
}

static void seek_and_update(void)
{
	FILE *file = must_open("/out/edited", "w+");
	struct stat status;
	char text[16];

	CHECK(fputs("0123456789", file) >= 0 && !fseek(file, -4, SEEK_END) && ftell(file) == 6);
	CHECK(fputs("ab", file) >= 0 && !fseek(file, -3, SEEK_CUR) && fgets(text, 16, file));
	CHECK(!strcmp(text, "5ab89") && !ftruncate(fileno(file), 9));
	CHECK(!fstat(fileno(file), &status) && status.st_size == 9 && S_ISREG(status.st_mode));
	CHECK(!fclose(file));

	file = must_open("/out/edited", "a+");
	rewind(file);
	CHECK(fgetc(file) == '0' && !fseek(file, 0, SEEK_SET) && fputs("!", file) >= 0);
	CHECK(!fclose(file) && !stat("/out", &status) && S_ISDIR(status.st_mode));
}

static void fail_with_the_right_errno(void)
{
	int fd = open("/lock", O_RDONLY | O_CREAT | O_EXCL, 0644);

	CHECK(fd > STDERR_FILENO && lseek(fd, INT32_MAX, SEEK_SET) == INT32_MAX);
	CHECK_FAILS(lseek(fd, 1, SEEK_CUR) < 0, EOVERFLOW);
	CHECK_FAILS(write(fd, "x", 1) < 0, EBADF);
	CHECK(!close(fd));
	CHECK_FAILS(close(fd), EBADF);
	CHECK_FAILS(!fopen("/lock", "wx"), EEXIST);
	CHECK_FAILS(!fopen("/missing", "r"), ENOENT);
	CHECK_FAILS(!fopen("/out", "r"), EISDIR);
	CHECK_FAILS(remove("/out"), ENOTEMPTY);
	CHECK(!remove("/lock"));
}

static void fill_the_chip(void)
{
	static const char block[1000];
	FILE *file = must_open("/large", "w");

	while (fwrite(block, sizeof(block), 1, file) == 1)
		continue;
	CHECK(ferror(file) && errno == ENOSPC);
	fclose(file);
	CHECK(!remove("/large"));
}

/* The power goes when this returns. */
static void leave_a_stream_open(void)
{
	FILE *file = must_open("/out/open", "w");

	CHECK(fputs("synced", file) >= 0 && !fflush(file) && !fsync(fileno(file)));
	CHECK(!rename("/numbers", "/out/numbers"));
	CHECK(fputs(", and only flushed", file) >= 0 && !fflush(file));
}

int app_run(void)
{
	CHECK(!mkdir("/out", 0755));
	copy_with_formats();
	seek_and_update();
	fail_with_the_right_errno();
	fill_the_chip();
	leave_a_stream_open();
	return EXIT_SUCCESS;
}
