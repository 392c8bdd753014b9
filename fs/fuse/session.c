/* The life of a mount: what is agreed with the kernel, and the loop that serves it. */
#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"

/* About a second of programming, which is as long as other requests should wait. */
#define MAX_WRITE (128U << 10)

static void handle_init(void *context, struct fuse_conn_info *connection)
{
	struct daemon *daemon = context;

	/*
	 * Without the first two, the kernel clears set-ID bits and truncates on open by
	 * ordinary setattr requests. The third would drop the page cache at each write.
	 */
	connection->want &= ~(unsigned)(FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_ATOMIC_O_TRUNC |
					FUSE_CAP_AUTO_INVAL_DATA);
	connection->want |= connection->capable & FUSE_CAP_CACHE_SYMLINKS;
	connection->max_write = MAX_WRITE;
	connection->max_read = daemon->max_read;
	daemon->initialised = true;
}

static const struct fuse_lowlevel_ops operations = {
	.init = handle_init,
	.lookup = handle_lookup,
	.forget = handle_forget,
	.getattr = handle_getattr,
	.setattr = handle_setattr,
	.readlink = handle_readlink,
	.mknod = handle_mknod,
	.mkdir = handle_mkdir,
	.unlink = handle_unlink,
	.rmdir = handle_rmdir,
	.symlink = handle_symlink,
	.rename = handle_rename,
	.link = handle_link,
	.open = handle_open,
	.read = handle_read,
	.write = handle_write,
	.flush = handle_flush,
	.fsync = handle_fsync,
	.readdir = handle_readdir,
	.fsyncdir = handle_fsync,
	.statfs = handle_statfs,
	.setxattr = handle_setxattr,
	.getxattr = handle_getxattr,
	.listxattr = handle_listxattr,
	.removexattr = handle_removexattr,
	.create = handle_create,
	.ioctl = handle_ioctl,
	.fallocate = handle_fallocate,
	.readdirplus = handle_readdirplus,
	.lseek = handle_lseek,
};

/* A signal that was inherited as ignored, as under nohup, stays ignored. */
static void stop_signals(sigset_t *signals)
{
	static const int numbers[] = {SIGHUP, SIGINT, SIGTERM};
	struct sigaction action;

	sigemptyset(signals);
	for (size_t i = 0; i < sizeof(numbers) / sizeof(*numbers); i++)
		if (!sigaction(numbers[i], NULL, &action) && action.sa_handler != SIG_IGN)
			sigaddset(signals, numbers[i]);
}

void daemon_block_signals(void)
{
	sigset_t signals;

	stop_signals(&signals);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);
}

/* The last of an option wins: the user may rename the source, but not change the type. */
static char *join_options(const struct daemon_settings *settings)
{
	const char *chosen = settings->fuse_options;
	char *options = NULL;
	char *source;

	if (asprintf(&source, "fsname=%s", settings->source) < 0)
		return NULL;
	if (fuse_opt_add_opt_escaped(&options, source) ||
	    (chosen && fuse_opt_add_opt(&options, chosen)) ||
	    fuse_opt_add_opt(&options, settings->read_only ? "ro" : "rw") ||
	    fuse_opt_add_opt(&options, "subtype=dffs,default_permissions,noatime")) {
		free(options);
		options = NULL;
	}
	free(source);
	return options;
}

static struct fuse_session *new_session(struct daemon *daemon)
{
	/* libfuse wants max_read both as an option and in the answer to INIT. */
	static const struct fuse_opt wanted[] = {
		{"max_read=%u", offsetof(struct daemon, max_read), 0},
		FUSE_OPT_KEY("max_read=", FUSE_OPT_KEY_KEEP),
		FUSE_OPT_END,
	};
	char *words[] = {"dffs", "-o", join_options(daemon->settings), NULL};
	struct fuse_args arguments = FUSE_ARGS_INIT(3, words);
	struct fuse_session *session = NULL;

	if (words[2] && !fuse_opt_parse(&arguments, daemon, wanted, NULL))
		session = fuse_session_new(&arguments, &operations, sizeof(operations), daemon);
	fuse_opt_free_args(&arguments);
	free(words[2]);
	return session;
}

static bool is_forget(const struct fuse_buf *request)
{
	uint32_t opcode = ((const struct fuse_in_header *)request->mem)->opcode;

	return opcode == FUSE_FORGET || opcode == FUSE_BATCH_FORGET;
}

/*
 * A deleted file keeps its room until the kernel forgets it, and the kernel lets later
 * requests overtake that message. So each request waits while we look at the next one.
 */
struct queue {
	struct fuse_buf waiting, arriving;
	bool has_waiting;
};

static int advance(struct fuse_session *session, struct queue *queue, bool readable)
{
	int size = readable ? fuse_session_receive_buf(session, &queue->arriving) : 0;

	if (size < 0 && size != -EAGAIN && size != -EINTR)
		return size;
	if (size > 0 && is_forget(&queue->arriving)) {
		fuse_session_process_buf(session, &queue->arriving);
		return 0;
	}
	if (queue->has_waiting)
		fuse_session_process_buf(session, &queue->waiting);
	*queue = (struct queue){queue->arriving, queue->waiting, size > 0};
	return 0;
}

static int serve(struct daemon *daemon, struct fuse_session *session, int signal_fd,
		 struct farewell *farewell)
{
	/* In this order, a waiter is never seen before the unmount that it reports. */
	enum { SIGNAL, FAREWELL, KERNEL, SOURCES };
	struct queue queue = {0};
	bool announced = false;
	int error = 0;

	schedule_start(daemon);
	while (!error && !fuse_session_exited(session)) {
		struct pollfd sources[SOURCES] = {
			[SIGNAL] = {.fd = signal_fd, .events = POLLIN},
			[FAREWELL] = {.fd = farewell_fd(farewell), .events = POLLIN},
			[KERNEL] = {.fd = fuse_session_fd(session), .events = POLLIN},
		};
		int timeout = queue.has_waiting ? 0 : schedule_timeout(daemon);

		if (poll(sources, SOURCES, timeout) < 0 && errno != EINTR)
			error = -errno;
		if (error || sources[SIGNAL].revents || (sources[KERNEL].revents & POLLERR))
			break;
		if (sources[FAREWELL].revents)
			farewell_attend(farewell);
		error = advance(session, &queue, sources[KERNEL].revents);
		if (daemon->initialised && !announced && !fuse_session_exited(session)) {
			daemon->settings->ready(daemon->settings->context);
			announced = true;
		}
		schedule_run(daemon, queue.has_waiting);
	}
	free(queue.waiting.mem);
	free(queue.arriving.mem);
	return error;
}

static int serve_mounted(struct daemon *daemon, struct fuse_session *session,
			 struct farewell *farewell)
{
	int error = farewell_listen(farewell, daemon->settings->directory);
	sigset_t signals;

	if (error)
		fuse_log(FUSE_LOG_WARNING, "'dffs unmount' will not be able to wait: %s",
			 strerror(-error));

	stop_signals(&signals);

	int signal_fd = signalfd(-1, &signals, SFD_CLOEXEC);

	/* A request can be withdrawn between poll() and read(). */
	if (signal_fd < 0 || fcntl(fuse_session_fd(session), F_SETFL, O_NONBLOCK))
		error = -errno;
	else
		error = serve(daemon, session, signal_fd, farewell);
	if (error)
		fuse_log(FUSE_LOG_ERR, "cannot serve the mount: %s", strerror(-error));
	if (signal_fd >= 0)
		close(signal_fd);
	return error;
}

int daemon_serve(struct fs *fs, const struct daemon_settings *settings, struct farewell *farewell)
{
	struct daemon daemon = {.fs = fs, .settings = settings};
	struct fuse_session *session = new_session(&daemon);

	if (!session)
		return -EINVAL;

	int error = fuse_session_mount(session, settings->directory) ? -ENODEV : 0;

	if (!error) {
		error = serve_mounted(&daemon, session, farewell);
		/* After a signal, the mount should not vanish before its data is safe. */
		schedule_sync(&daemon);
		fuse_session_unmount(session);
		if (daemon.owes_change)
			error = -EIO;
	}
	fuse_session_destroy(session);
	return error;
}
