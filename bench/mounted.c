/* The shipped program, mounted in a scratch directory and reached by system calls. */
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/report.h"
#include "bench/target.h"
#include "fs/fuse/status.h"
#include "tests/transport/standin/standin.h"

#define IMAGE "chip.img"
#define STATE IMAGE ".state"
/* With the serial number, a preload that failed cannot lead to a real adapter. */
#define ADAPTER "ftdi:serial=STANDIN,speed=30M"

#define RUN(...) run((const char *const[]){__VA_ARGS__, NULL})

static char scratch[PATH_MAX];
static const char *device;
static volatile sig_atomic_t is_mounted;
static pid_t daemon_id;
static int root = -1;
static int state = -1;

/* Safe in a signal handler. */
static bool run(const char *const *arguments)
{
	int status;
	pid_t child = fork();

	if (!child) {
		dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
		execvp(arguments[0], (char *const *)arguments);
		_exit(127);
	}
	return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

static void clean_up(void)
{
	if (is_mounted)
		RUN("fusermount3", "-uzq", MOUNTED_DIRECTORY);
	rmdir(MOUNTED_DIRECTORY);
	unlink(IMAGE);
	unlink(STATE);
	rmdir(scratch);
}

static void stop(int number)
{
	clean_up();
	raise(number);
}

static void enter_scratch(void)
{
	const struct sigaction once = {.sa_handler = stop, .sa_flags = (int)SA_RESETHAND};
	const char *parent = getenv("TMPDIR");
	char pattern[PATH_MAX];

	/* On a disk, each fsync of an image would wait for something that is not measured. */
	snprintf(pattern, sizeof(pattern), "%s/dffs-bench.XXXXXX", parent ? parent : "/dev/shm");
	if (!mkdtemp(pattern) || !realpath(pattern, scratch) || chdir(scratch) ||
	    mkdir(MOUNTED_DIRECTORY, 0700))
		err(BENCH_BROKEN, "cannot make %s", pattern);
	atexit(clean_up);
	sigaction(SIGINT, &once, NULL);
	sigaction(SIGTERM, &once, NULL);
	sigaction(SIGPIPE, &once, NULL);
}

static void start_afresh(const char *new_device)
{
	if (!*scratch)
		enter_scratch();
	if (access("/dev/fuse", R_OK | W_OK))
		err(BENCH_CANNOT_RUN, "only --in-process works without /dev/fuse");
	if (state >= 0)
		close(state);
	state = -1;
	unlink(IMAGE);
	unlink(STATE);
	unsetenv("LD_PRELOAD");
	device = new_device;
}

static void format_image(const struct chip *chip)
{
	start_afresh(IMAGE);
	if (!RUN(DFFS_PATH, "mkfs", device, "--chip", chip->name))
		errx(BENCH_BROKEN, "mkfs failed");
}

void mounted_pace(bool real_time)
{
	setenv("LD_PRELOAD", real_time ? PACE_PATH " " STANDIN_USB_PATH : STANDIN_USB_PATH, 1);
}

static void format_adapter(const struct chip *chip)
{
	char text[PATH_MAX + sizeof("/" IMAGE)];

	start_afresh(ADAPTER);
	snprintf(text, sizeof(text), "chip=%s", chip->name);
	if (!RUN(STANDIN_PATH, "new", IMAGE, text))
		errx(BENCH_BROKEN, "cannot make the stand-in");
	state = open(STATE, O_RDONLY | O_CLOEXEC);
	snprintf(text, sizeof(text), "%s/" IMAGE, scratch);
	setenv("DFFS_STANDINS", text, 1);
	mounted_pace(false);
	if (!RUN(DFFS_PATH, "mkfs", device))
		errx(BENCH_BROKEN, "mkfs failed");
}

static const struct status *ask_daemon(void)
{
	static struct status status;

	report_must(status_query(MOUNTED_DIRECTORY, &status), "query", "the daemon");
	return &status;
}

static void mount(void)
{
	is_mounted = true;
	if (!RUN(DFFS_PATH, "mount", device, MOUNTED_DIRECTORY))
		errx(BENCH_BROKEN, "mount failed");
	root = open(MOUNTED_DIRECTORY, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	daemon_id = (pid_t)ask_daemon()->pid;
}

static void unmount(void)
{
	close(root);
	if (!RUN(DFFS_PATH, "unmount", MOUNTED_DIRECTORY))
		errx(BENCH_BROKEN, "unmount failed");
	is_mounted = false;
}

static void get_info(struct fs_info *info)
{
	*info = ask_daemon()->info;
}

int mounted_daemon(void)
{
	return daemon_id;
}

static double daemon_seconds(void)
{
	clockid_t clock;

	report_must(-clock_getcpuclockid(daemon_id, &clock), "read", "the daemon's CPU clock");
	return report_seconds(clock);
}

static void read_image_meter(struct meter *meter)
{
	const struct status_model *model = &ask_daemon()->model;

	*meter = (struct meter){model->now_ns, model->breaches, model->counters};
}

static void read_adapter_meter(struct meter *meter)
{
	struct standin standin;

	if (pread(state, &standin, sizeof(standin), 0) != sizeof(standin))
		errx(BENCH_BROKEN, "cannot read the stand-in's state");
	*meter = (struct meter){standin.model.now_ns, standin.model.breaches + standin.misuses,
				standin.model.counters};
}

static int result_of(ssize_t result)
{
	return result < 0 ? -errno : (int)result;
}

static int create_file(const char *path)
{
	return result_of(openat(root, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
}

static int open_file(const char *path, bool writing)
{
	return result_of(openat(root, path, (writing ? O_WRONLY : O_RDONLY) | O_CLOEXEC));
}

static int read_file(int handle, uint32_t offset, void *data, size_t size)
{
	return result_of(pread(handle, data, size, offset));
}

static int write_file(int handle, uint32_t offset, const void *data, size_t size)
{
	return result_of(pwrite(handle, data, size, offset));
}

static int sync_file(int handle)
{
	return result_of(fsync(handle));
}

static int sync_root(void)
{
	return sync_file(root);
}

static int close_file(int handle)
{
	return result_of(close(handle));
}

static int make_directory(const char *path)
{
	return result_of(mkdirat(root, path, 0755));
}

static int rename_file(const char *from, const char *to)
{
	return result_of(renameat(root, from, root, to));
}

static int unlink_file(const char *path)
{
	return result_of(unlinkat(root, path, 0));
}

static int is_not_dots(const struct dirent *entry)
{
	return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int list(const char *path)
{
	struct dirent **entries = NULL;
	int count = result_of(scandirat(root, path, &entries, is_not_dots, NULL));

	for (int i = 0; i < count; i++)
		free(entries[i]);
	free(entries);
	return count;
}

#define MOUNTED_CALLS                                                                              \
	.mount = mount, .unmount = unmount, .get_info = get_info,                                  \
	.daemon_seconds = daemon_seconds, .create = create_file, .open = open_file,                \
	.read = read_file, .write = write_file, .sync = sync_file, .close = close_file,            \
	.mkdir = make_directory, .rename = rename_file, .unlink = unlink_file, .list = list,       \
	.sync_root = sync_root

const struct target ftdi_target = {
	.description = "through FUSE and the ftdi transport, on a modelled FT232H",
	.format = format_adapter,
	.read_meter = read_adapter_meter,
	MOUNTED_CALLS,
};

const struct target image_target = {
	.description = "through FUSE, on an image",
	.format = format_image,
	.read_meter = read_image_meter,
	MOUNTED_CALLS,
};
