/* The life of a mount: its options, mounting and unmounting. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "fs/fuse/handlers.h"

/* queue.c says which of these may use the flash. */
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
	.release = handle_release,
	.fsync = handle_fsync,
	.opendir = handle_opendir,
	.readdir = handle_readdir,
	.releasedir = handle_releasedir,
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

/* Not every libfuse knows this option. */
static int forbid_symlinks(const char *directory)
{
	struct mount_attr attributes = {.attr_set = MOUNT_ATTR_NOSYMFOLLOW};

	if (!mount_setattr(AT_FDCWD, directory, 0, &attributes, sizeof(attributes)))
		return 0;
	fuse_log(FUSE_LOG_ERR, "cannot apply nosymfollow, which needs root and Linux 5.14: %s",
		 strerror(errno));
	return -ENODEV;
}

static int serve_mounted(struct daemon *daemon, struct control *control)
{
	sigset_t signals;

	stop_signals(&signals);

	int signal_fd = signalfd(-1, &signals, SFD_CLOEXEC);
	int error = signal_fd < 0 ? -errno : control_open(control, daemon->mount);

	if (!error)
		error = init_prepare(daemon);
	if (!error)
		error = known_start(daemon);
	if (!error)
		error = loop_run(daemon, control, signal_fd);
	if (error)
		fuse_log(FUSE_LOG_ERR, "cannot serve the mount: %s", strerror(-error));
	if (signal_fd >= 0)
		close(signal_fd);
	release_listings(daemon);
	free(daemon->inodes);
	return error;
}

int daemon_serve(struct fs *fs, const struct daemon_settings *settings, struct control *control)
{
	struct daemon daemon = {
		.fs = fs,
		.settings = settings,
		.read_only = settings->read_only,
		.sync = settings->sync,
		.intr = settings->intr,
		.period = 1,
	};

	daemon.session = new_session(&daemon);
	if (!daemon.session)
		return -EINVAL;

	int error = fuse_session_mount(daemon.session, settings->directory) ? -ENODEV : 0;

	if (!error) {
		daemon.mount = place_device(&daemon);
		if (settings->nosymfollow)
			error = forbid_symlinks(settings->directory);
		if (!error)
			error = serve_mounted(&daemon, control);
		/* After a signal, the mount should not vanish before its data is safe. */
		if (daemon.fs)
			schedule_sync(&daemon);
		place_leave(&daemon);
		if (daemon.owes_change)
			error = -EIO;
	}
	fuse_session_destroy(daemon.session);
	return error;
}
