/* How long ordinary commands take beside a steady writer, with the chip in real time. */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

#define FULL_PERCENT 85
#define HOT_PERCENT 60
#define SMALL_FILES 20
#define LAPS 2U /* of random overwrites, which leave the cleaner live data in every segment */
#define ROUNDS 10
#define PROBES_A_ROUND 3
#define PAUSE_US 300000U /* at most, before each command */

#define HOT MOUNTED_DIRECTORY "/hot"
#define SMALL MOUNTED_DIRECTORY "/small"

struct row {
	const char *name;
	double target;
	const char *words[4]; /* the command, if it is one */
	double worst, total;
	unsigned count;
};

struct writer {
	pid_t pid; /* or 0 */
	uint32_t size;
	pid_t (*start)(uint32_t size); /* a process that overwrites so much of HOT in one call */
};

static pid_t start(const char *const *words)
{
	posix_spawn_file_actions_t quiet;
	pid_t pid;

	posix_spawn_file_actions_init(&quiet);
	posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
	posix_spawn_file_actions_adddup2(&quiet, STDOUT_FILENO, STDERR_FILENO);
	report_must(
		-posix_spawnp(&pid, words[0], &quiet, NULL, (char *const *)words, (char *[]){NULL}),
		"run", words[0]);
	posix_spawn_file_actions_destroy(&quiet);
	return pid;
}

static void make_small_files(void)
{
	char path[FILES_PATH_SIZE];

	files_mkdir("small");
	for (int i = 0; i < SMALL_FILES; i++) {
		snprintf(path, sizeof(path), SMALL "/%d", i);

		struct file *file = files_create(path + sizeof(MOUNTED_DIRECTORY));

		files_write(file, 0, NULL, WORKLOAD_TINY_SIZE);
		files_close(file);
		/* `ls -l` asks for the attributes of each, and these need the volume for that. */
		if (i % 2 && setxattr(path, "user.note", "1", 1, 0))
			err(BENCH_BROKEN, "cannot tag %s", path);
	}
}

/* Returns the file that the writer is to overwrite. */
static struct file *fill_and_age(const struct bench *bench)
{
	struct fs_info info;

	make_small_files();
	bench->target->get_info(&info);

	struct file *hot = workload_stream("hot", info.capacity / 100 * HOT_PERCENT);
	struct file *cold = files_create("cold");

	while (info.used < info.capacity / 100 * FULL_PERCENT) {
		files_write(cold, files_size(cold), NULL, WORKLOAD_WRITE_SIZE);
		bench->target->get_info(&info);
	}
	for (uint32_t i = 0; i < LAPS * workload_raw(bench->chip) / WORKLOAD_WRITE_SIZE; i++) {
		struct file *file = files_random(FULL_PERCENT) < HOT_PERCENT ? hot : cold;
		uint32_t piece = files_random(files_size(file) / WORKLOAD_WRITE_SIZE);

		files_write(file, piece * WORKLOAD_WRITE_SIZE, NULL, WORKLOAD_WRITE_SIZE);
	}
	return hot;
}

/* dd catches SIGINT. */
static pid_t start_dd(uint32_t size)
{
	static const char output[] = "of=" HOT;
	char block_size[24];

	snprintf(block_size, sizeof(block_size), "bs=%u", size);
	return start((const char *const[]){"dd", "if=/dev/urandom", output, block_size, "count=1",
					   "conv=notrunc", NULL});
}

static pid_t start_plain_writer(uint32_t size)
{
	pid_t pid = fork();

	if (pid < 0)
		err(BENCH_BROKEN, "cannot start a writer");
	if (pid)
		return pid;
	signal(SIGINT, SIG_DFL);

	char *data = malloc(size);
	int fd = open(HOT, O_WRONLY | O_CLOEXEC);

	_exit(!data || getrandom(data, size, 0) != (ssize_t)size ||
	      write(fd, data, size) != (ssize_t)size);
}

/* Lets the writer run for a while, starting it again if it is done. */
static void keep_writing(struct writer *writer)
{
	int status = 0;

	do {
		if (status)
			errx(BENCH_BROKEN, "the writer failed");
		if (!writer->pid)
			writer->pid = writer->start(writer->size);
		usleep(PAUSE_US / 4 + files_random(PAUSE_US * 3 / 4));
		if (waitpid(writer->pid, &status, WNOHANG))
			writer->pid = 0;
	} while (!writer->pid);
}

static void record(struct row *row, double began)
{
	double taken = report_seconds(CLOCK_MONOTONIC) - began;

	row->worst = MAX(row->worst, taken);
	row->total += taken;
	row->count++;
}

static void time_command(struct row *row)
{
	int status, fd = open(SMALL "/0", O_RDONLY | O_CLOEXEC);

	/* Otherwise the kernel would answer `cat` by itself. */
	report_must(-posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), "uncache", SMALL "/0");
	close(fd);

	double began = report_seconds(CLOCK_MONOTONIC);

	if (waitpid(start(row->words), &status, 0) < 0 || status)
		errx(BENCH_BROKEN, "%s failed", row->words[0]);
	record(row, began);
}

static void time_interrupt(struct row *row, struct writer *writer)
{
	keep_writing(writer);

	double began = report_seconds(CLOCK_MONOTONIC);

	kill(writer->pid, SIGINT);
	waitpid(writer->pid, NULL, 0);
	writer->pid = 0;
	record(row, began);
}

/* Returns false if it cannot, since a remount needs root. */
static bool turn_intr_on(void)
{
	const char *const words[] = {DFFS_PATH, "mount",	"chip", MOUNTED_DIRECTORY,
				     "-o",	"remount,intr", NULL};
	int status;

	if (geteuid() != 0)
		return false;
	if (waitpid(start(words), &status, 0) < 0 || status)
		errx(BENCH_BROKEN, "the remount failed");
	return true;
}

void section_response(const struct bench *bench)
{
	struct row rows[] = {
		{"stat", 0.25, .words = {"stat", "--cached=never", HOT}},
		{"df", 0.25, .words = {"df", MOUNTED_DIRECTORY}},
		{"ls -l of 20 files", 1, .words = {"ls", "-l", SMALL}},
		{"cat of a small file", 1, .words = {"cat", SMALL "/0"}},
		{"Ctrl-C, not caught", 1, .words = {NULL}},
		{"Ctrl-C of dd, -o intr", 1, .words = {NULL}},
	};
	const size_t count = sizeof(rows) / sizeof(*rows), commands = count - 2;

	files_begin(bench->target, bench->chip);

	struct file *hot = fill_and_age(bench);
	struct writer writer = {.size = files_size(hot), .start = start_plain_writer};

	mounted_pace(true);
	files_remount();

	uint64_t began_ns = files_clock_ns();
	double began = report_seconds(CLOCK_MONOTONIC);

	for (int round = 0; round < ROUNDS; round++) {
		for (size_t i = 0; i < PROBES_A_ROUND * commands; i++) {
			keep_writing(&writer);
			time_command(&rows[i % commands]);
		}
		time_interrupt(&rows[commands], &writer);
	}
	writer.start = start_dd;
	if (turn_intr_on())
		for (int round = 0; round < ROUNDS; round++)
			time_interrupt(&rows[commands + 1], &writer);

	double busy = (double)(files_clock_ns() - began_ns) / 1e9 /
		      (report_seconds(CLOCK_MONOTONIC) - began);

	if (busy > 1)
		errx(BENCH_BROKEN, "the chip ran faster than real time");
	files_unlink(hot);
	mounted_pace(false);
	files_end();

	printf("%-23s %5s %8s %8s %7s\n", "With a writer, 85% full", "times", "mean s", "worst s",
	       "target");
	for (const struct row *row = rows; row < rows + count; row++)
		if (row->count)
			printf("%-23s %5u %8.3f %8.3f %7g  %s\n", row->name, row->count,
			       row->total / row->count, row->worst, row->target,
			       report_verdict(row->worst <= row->target));
		else
			printf("%-23s is measured only for root\n", row->name);
	printf("The chip was busy for %.0f%% of the host's time.\n", busy * 100);
}
