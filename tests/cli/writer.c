/*
 * Uses a file in ways that a shell cannot.
 *
 *   writer churn PATH COUNT   replaces PATH by rename, COUNT times
 *   writer map PATH SIZE      fills PATH with noise through a shared mapping
 *   writer nibble PATH MS     reads PATH every MS milliseconds, until that fails
 *   writer HOW PATH PID       writes the word HOW, ends as it says, and kills the daemon
 *                             at once, so that no timer can have done the work
 */
#include <err.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define CHECKED(call) checked((int)(call), #call)

static int checked(int result, const char *call)
{
	if (result < 0)
		err(1, "%s", call);
	return result;
}

static int start_file(const char *path, const char *text)
{
	int fd = CHECKED(open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644));

	CHECKED(write(fd, text, strlen(text)));
	return fd;
}

static void churn(const char *path, const char *other, long count)
{
	char text[201];

	for (long round = 0; round < count; round++) {
		for (size_t i = 0; i < sizeof(text) - 1; i++)
			text[i] = (char)(1 + random() % 255);
		text[sizeof(text) - 1] = '\0';
		CHECKED(close(start_file(other, text)));
		CHECKED(rename(other, path));
	}
}

static void fill_mapping(const char *path, size_t size)
{
	int fd = CHECKED(open(path, O_RDWR | O_CREAT, 0644));

	CHECKED(ftruncate(fd, (off_t)size));

	char *map = mmap(NULL, size, PROT_WRITE, MAP_SHARED, fd, 0);

	if (map == MAP_FAILED)
		err(1, "mmap");
	for (size_t i = 0; i < size; i++)
		map[i] = (char)random();
	CHECKED(msync(map, size, MS_SYNC));
}

static void nibble(const char *path, int pause_ms)
{
	int fd = CHECKED(open(path, O_RDONLY | O_DIRECT));
	char byte;

	while (pread(fd, &byte, 1, 0) == 1)
		poll(NULL, 0, pause_ms);
}

static double seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Changes that fail keep the volume from being quiet, yet fill no page. */
static void stay_busy(const char *other)
{
	char child[PATH_MAX + 16];

	snprintf(child, sizeof(child), "%s/child", other);
	CHECKED(mkdir(other, 0755));
	CHECKED(mkdir(child, 0755));
	for (double start = seconds(); seconds() < start + 1;)
		if (!rmdir(other))
			errx(1, "removed a directory that is not empty");
}

static void write_and_kill(const char *how, char *path, const char *other, pid_t daemon)
{
	int fd = start_file(path, how);

	if (!strcmp(how, "close"))
		CHECKED(close(fd));
	else if (!strcmp(how, "fsync"))
		CHECKED(fsync(fd));
	else if (!strcmp(how, "fsyncdir"))
		CHECKED(fsync(open(dirname(path), O_RDONLY)));
	else if (!strcmp(how, "rename"))
		CHECKED(rename(path, other));
	else if (!strcmp(how, "busy"))
		stay_busy(other);
	else
		errx(2, "unknown way %s", how);
	CHECKED(kill(daemon, SIGKILL));
}

int main(int argc, char **argv)
{
	char other[PATH_MAX];

	if (argc != 4)
		errx(2, "usage: writer HOW PATH NUMBER");

	const char *how = argv[1];
	char *path = argv[2];
	long number = strtol(argv[3], NULL, 10);

	if (number < 1)
		errx(2, "bad number %s", argv[3]);
	snprintf(other, sizeof(other), "%s.renamed", path);
	if (!strcmp(how, "churn"))
		churn(path, other, number);
	else if (!strcmp(how, "map"))
		fill_mapping(path, (size_t)number);
	else if (!strcmp(how, "nibble"))
		nibble(path, (int)number);
	else
		write_and_kill(how, path, other, (pid_t)number);
	return 0;
}
