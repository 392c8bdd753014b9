/*
 * Calls that a shell cannot make.
 *
 *   caller write PATH SIZE   writes random bytes in one call, during which SIGUSR1, SIGHUP
 *                            and SIGINT are caught, and prints the count that it returns
 *   caller list DIR COUNT    begins COUNT listings, with a new name before each
 *   caller name PATH         prints a handle to PATH
 *   caller open DIR HANDLE   prints the start of the file that the handle opens
 *   caller squat DIR         poses as the daemon of DIR, until it is killed
 */
#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fs/fuse/control.h"

#define CHECKED(call) checked((int)(call), #call)

union handle {
	struct file_handle head;
	unsigned char bytes[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

static int checked(int result, const char *call)
{
	if (result < 0)
		err(1, "%s", call);
	return result;
}

static void ignore(int number)
{
	(void)number;
}

static void write_once(const char *path, size_t size)
{
	static char data[1 << 20];
	const struct sigaction caught = {.sa_handler = ignore};
	int fd = CHECKED(open(path, O_WRONLY | O_CREAT, 0644));

	CHECKED(getrandom(data, sizeof(data), 0));
	sigaction(SIGUSR1, &caught, NULL);
	sigaction(SIGHUP, &caught, NULL);
	sigaction(SIGINT, &caught, NULL);
	printf("%d\n", CHECKED(write(fd, data, size)));
	fflush(stdout);
}

static void begin_listings(const char *path, unsigned long count)
{
	DIR **listings = calloc(count, sizeof(DIR *));
	char name[32];

	for (unsigned long i = 0; i < count; i++) {
		if (!listings || !(listings[i] = opendir(path)))
			err(1, "%s", path);
		snprintf(name, sizeof(name), "new%lu", i);
		CHECKED(mkfifoat(dirfd(listings[i]), name, 0644));
		if (!readdir(listings[i]))
			err(1, "%s", path);
	}
	while (count)
		closedir(listings[--count]);
	free(listings);
}

static void print_handle(const char *path)
{
	union handle handle = {.head.handle_bytes = MAX_HANDLE_SZ};
	int mount;

	CHECKED(name_to_handle_at(AT_FDCWD, path, &handle.head, &mount, 0));
	for (size_t i = 0; i < sizeof(handle.head) + handle.head.handle_bytes; i++)
		printf("%02x", handle.bytes[i]);
}

static void open_handle(const char *directory, const char *text)
{
	union handle handle = {0};
	char data[64] = "";

	for (size_t i = 0; i < strlen(text) / 2 && i < sizeof(handle.bytes); i++)
		handle.bytes[i] = (unsigned char)strtoul(
			(char[]){text[2 * i], text[2 * i + 1], '\0'}, NULL, 16);

	int fd = CHECKED(open_by_handle_at(open(directory, O_RDONLY), &handle.head, O_RDONLY));

	CHECKED(read(fd, data, sizeof(data) - 1));
	fputs(data, stdout);
}

static void squat(const char *directory)
{
	struct stat mount;
	char name[96];
	int questions[2], answers[2];

	CHECKED(stat(directory, &mount));
	CHECKED(pipe(questions));
	CHECKED(pipe(answers));
	snprintf(name, sizeof(name), CONTROL_NAME, (uintmax_t)mount.st_dev, INTMAX_MAX,
		 questions[0], answers[0]);
	CHECKED(memfd_create(name, 0));
	puts("posing");
	fflush(stdout);
	pause();
}

int main(int argc, char **argv)
{
	if (argc == 4 && !strcmp(argv[1], "write"))
		write_once(argv[2], strtoul(argv[3], NULL, 10));
	else if (argc == 4 && !strcmp(argv[1], "list"))
		begin_listings(argv[2], strtoul(argv[3], NULL, 10));
	else if (argc == 3 && !strcmp(argv[1], "name"))
		print_handle(argv[2]);
	else if (argc == 4 && !strcmp(argv[1], "open"))
		open_handle(argv[2], argv[3]);
	else if (argc == 3 && !strcmp(argv[1], "squat"))
		squat(argv[2]);
	else
		errx(2, "see tests/mount/caller.c");
	return 0;
}
