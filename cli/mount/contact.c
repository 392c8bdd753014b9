#include "cli/mount/contact.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

/* A new mount namespace may hold a copy of the mount for a moment. */
#define GRACE_MS 2000

/* A daemon, as the name of its memory file describes it. */
struct candidate {
	intmax_t mounted_at;
	int questions, answers;
	int descriptors; /* its /proc/PID/fd, or -1 */
};

static int sync_directory(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error = fd < 0 || fsync(fd) ? errno : 0;

	if (fd >= 0)
		close(fd);
	return error;
}

/*
 * Also waits for a daemon that is only just starting. Returns 0 or an errno. A user's
 * mount is closed even to root, who therefore asks in that user's name.
 */
static int sync_mount(const struct mount_point *point)
{
	int error = sync_directory(point->path);
	int status;

	if (error != EACCES || geteuid() != 0)
		return error;

	pid_t child = fork();

	if (!child)
		_exit(setgid(point->group) || setuid(point->owner) ? EACCES
								   : sync_directory(point->path));
	if (child < 0 || waitpid(child, &status, 0) < 0 || !WIFEXITED(status))
		return error;
	return WEXITSTATUS(status);
}

static bool belongs_to(int directory, const char *name, uid_t owner)
{
	struct statx file;

	return !statx(directory, name, AT_STATX_DONT_SYNC | AT_EMPTY_PATH, STATX_UID, &file) &&
	       file.stx_uid == owner;
}

/* Anyone can give a file such a name, but not such an owner. */
static bool read_name(int descriptors, const char *fd, const struct mount_point *point,
		      struct candidate *found)
{
	char name[128] = "";
	uintmax_t device;

	return readlinkat(descriptors, fd, name, sizeof(name) - 1) > 0 &&
	       /* NOLINTNEXTLINE(cert-err34-c): the pipes are checked when they are opened */
	       sscanf(name, "/memfd:" CONTROL_NAME, &device, &found->mounted_at, &found->questions,
		      &found->answers) == 4 &&
	       device == point->device && belongs_to(descriptors, fd, point->owner);
}

/* A daemon that is still finishing may have had the same device number, so the newest wins. */
static void search_process(int processes, const char *pid, const struct mount_point *point,
			   struct candidate *best)
{
	char path[NAME_MAX + sizeof("/fd")];
	const struct dirent *entry;
	struct candidate found;

	snprintf(path, sizeof(path), "%s/fd", pid);

	int fd = openat(processes, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	DIR *descriptors = fd < 0 ? NULL : fdopendir(fd);

	if (!descriptors)
		return;
	while ((entry = readdir(descriptors))) {
		if (!read_name(fd, entry->d_name, point, &found) ||
		    found.mounted_at <= best->mounted_at)
			continue;
		if (best->descriptors >= 0)
			close(best->descriptors);
		*best = found;
		best->descriptors = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	}
	closedir(descriptors);
}

static struct candidate find_daemon(const struct mount_point *point)
{
	struct candidate best = {.descriptors = -1};
	DIR *processes = opendir("/proc");
	const struct dirent *entry;

	if (!processes)
		return best;
	while ((entry = readdir(processes)))
		if (entry->d_name[0] >= '1' && entry->d_name[0] <= '9' &&
		    belongs_to(dirfd(processes), entry->d_name, point->owner))
			search_process(dirfd(processes), entry->d_name, point, &best);
	closedir(processes);
	return best;
}

/* Root must not be led to write to whatever else a user holds open. */
static int open_pipe(int descriptors, int number, uid_t owner, int flags)
{
	struct statfs filesystem;
	char path[32];
	int fd = -1;

	snprintf(path, sizeof(path), "%d", number);

	int held = openat(descriptors, path, O_PATH | O_CLOEXEC);

	if (held < 0)
		return -1;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", held);
	if (belongs_to(held, "", owner) && !fstatfs(held, &filesystem) &&
	    filesystem.f_type == PIPEFS_MAGIC)
		fd = open(path, flags | O_CLOEXEC);
	close(held);
	return fd;
}

int contact_open(struct contact *contact, const struct mount_point *point)
{
	bool has_ended = sync_mount(point) == ENOTCONN;
	struct candidate daemon = find_daemon(point);

	*contact = (struct contact){-1, -1};
	if (daemon.descriptors >= 0) {
		/* While we could read the questions too, asking a dead daemon raises no SIGPIPE. */
		contact->questions =
			open_pipe(daemon.descriptors, daemon.questions, point->owner, O_RDWR);
		contact->answers =
			open_pipe(daemon.descriptors, daemon.answers, point->owner, O_RDONLY);
		close(daemon.descriptors);
	}
	if (contact->questions < 0 || contact->answers < 0)
		return has_ended ? -ENOTCONN : -ESRCH;
	flock(contact->answers, LOCK_EX);
	return 0;
}

void contact_close(struct contact *contact)
{
	if (contact->questions >= 0)
		close(contact->questions);
	if (contact->answers >= 0)
		close(contact->answers);
}

enum control_outcome contact_ask(const struct contact *contact, struct control_question question)
{
	size_t size = question.intr || question.nointr ? sizeof(question) : CONTROL_SHORT_QUESTION;
	struct control_answer answer;

	question.ticket = (uint32_t)getpid();
	if (write(contact->questions, &question, size) < 0)
		return CONTROL_DIED;

	/* Other answers are to clients that gave up. */
	while (TEMP_FAILURE_RETRY(read(contact->answers, &answer, sizeof(answer))) ==
	       sizeof(answer))
		if (!answer.ticket || answer.ticket == question.ticket)
			return answer.outcome < CONTROL_OUTCOMES ? answer.outcome : CONTROL_DIED;
	return CONTROL_DIED;
}

enum control_outcome contact_await_end(const struct contact *contact)
{
	/* With no events, this waits for the daemon to close the pipe. */
	poll(&(struct pollfd){.fd = contact->answers}, 1, GRACE_MS);
	return contact_ask(contact, (struct control_question){0});
}
