#include "cli/mount/serve.h"

#include <errno.h>
#include <fcntl.h>
#include <fuse_log.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "cli/access.h"
#include "cli/history/open.h"
#include "cli/message.h"
#include "cli/mount/inherited.h"
#include "flashio/image.h"
#include "fs/fuse/daemon.h"

struct server {
	struct volume volume;
	int ready_fd; /* to the waiting parent; -1 in the foreground */
	bool read_only;
	bool failed;
	int last_error;
};

__attribute__((format(printf, 2, 0))) static void log_fuse(enum fuse_log_level level,
							   const char *format, va_list arguments)
{
	/* libfuse's levels are syslog's. */
	message_log((int)level, format, arguments);
}

static void on_ready(void *context)
{
	struct server *server = context;

	device_show_progress(&server->volume.device, false);
	if (server->ready_fd < 0)
		return;

	int null = open("/dev/null", O_RDWR | O_CLOEXEC);

	message_use_syslog();
	setsid();
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	close(null);
	if (chdir("/") || write(server->ready_fd, "", 1) != 1)
		message_warning("cannot detach from the caller: %s", strerror(errno));
	close(server->ready_fd);
}

/* Whether another program has replaced or overwritten an image that we have written to. */
static bool is_replaced(void *context)
{
	const struct server *server = context;
	struct image *image = server->volume.device.image;

	return image && image_check(image) == -ESTALE;
}

/* Says each thing once, however many requests run into it. */
static void on_trouble(void *context, int error)
{
	struct server *server = context;
	const struct device *device = &server->volume.device;

	if (server->failed)
		return;
	if (error == -EROFS) {
		if (!server->read_only)
			message_error("%s: the volume has turned read-only, after damage or for "
				      "want of a spare segment; unmount it and run 'dffs fsck'",
				      device->name);
		server->read_only = true;
		return;
	}

	if (is_replaced(server)) {
		message_error("%s: another program has replaced, overwritten or deleted the image, "
			      "so nothing more is written to it; unmount it",
			      device->name);
		server->failed = true;
		return;
	}

	/* The volume reports lost data by itself, with the path. */
	server->failed = !volume_is_reachable(&server->volume);
	if (server->failed || (error != -EIO && error != server->last_error))
		device_error(device, "use the volume", error);
	server->last_error = error;
}

static void describe(void *context, struct status *status)
{
	struct server *server = context;

	volume_describe(&server->volume, status);
	status->info.read_only = status->info.read_only || server->read_only;
	status->failed = server->failed;
}

static bool can_write(const struct device *device)
{
	int error = device->image ? image_make_writable(device->image) : 0;

	if (error)
		message_error("%s cannot be made writable: %s", device->name,
			      error == -ESTALE ? "another program has replaced, overwritten or "
						 "deleted it; unmount it and mount it again"
					       : strerror(-error));
	return !error;
}

static bool reopen(void *context, bool read_only, struct fs **fs)
{
	struct server *server = context;
	struct volume *volume = &server->volume;
	struct fs_info info;

	/* A volume that has met damage takes no changes, and might not mount again. */
	fs_get_info(volume->fs, &info);
	if (info.damaged || volume->config.salvage || volume->replica ||
	    (!read_only && !can_write(&volume->device)))
		return false;

	int error = volume_unmount(volume);

	*fs = NULL;
	if (error)
		device_error(&volume->device, "stop the volume", error);
	volume->config.read_only = read_only;
	if (error || volume_mount(volume)) {
		server->failed = true;
		return false;
	}
	*fs = volume->fs;
	fs_get_info(*fs, &info);
	server->read_only = volume->config.read_only || info.read_only;
	return !server->read_only;
}

static int open_volume(struct server *server, const struct serve_request *request)
{
	bool read_only = request->options.read_only;
	struct volume *volume = &server->volume;
	struct fs_info info;

	if (!read_only && device_is_image(request->device) && !access(request->device, R_OK) &&
	    access(request->device, W_OK)) {
		message_warning("%s is write-protected, so it is mounted read-only",
				request->device);
		read_only = true;
	}

	const struct device_request wanted = {.read_only = read_only,
					      .salvage = request->options.salvage};

	if (volume_claim(volume, request->device, &wanted))
		return EXIT_FAILED;
	volume->config.salvage = wanted.salvage;
	if (*request->options.at ? history_mount_at(volume, request->options.at)
				 : volume_mount(volume)) {
		volume_release(volume);
		return EXIT_FAILED;
	}

	fs_get_info(volume->fs, &info);
	server->read_only = volume->config.read_only || info.read_only;
	if (info.damaged && request->options.salvage)
		message_warning("%s is damaged: any file may be missing, or an old version",
				request->device);
	else if (info.damaged)
		message_warning("%s is damaged, so it is mounted read-only; what is lost reads as "
				"an I/O error until you run 'dffs fsck --repair'",
				request->device);
	else if (info.read_only && !volume->config.read_only)
		message_warning("%s has no spare segment left, so it is mounted read-only; copy "
				"the files to a new chip",
				request->device);
	return EXIT_OK;
}

static enum control_outcome close_volume(struct server *server, bool lost)
{
	struct volume *volume = &server->volume;
	enum control_outcome outcome = CONTROL_DONE;
	int error = volume->fs ? volume_unmount(volume) : 0;

	if (is_replaced(server)) {
		on_trouble(server, -EIO);
		volume_release(volume);
		return CONTROL_REPLACED;
	}
	if (error)
		device_error(&volume->device, lost ? "write the last changes" : "unmount cleanly",
			     error);
	if (error || lost || server->failed)
		outcome = lost ? CONTROL_LOST : CONTROL_FAILED;
	if (volume_check_model(volume))
		outcome = CONTROL_BREACH;
	volume_release(volume);
	return outcome;
}

static int serve(const struct serve_request *request, int ready_fd)
{
	struct server server = {.ready_fd = ready_fd};
	struct control control = CONTROL_CLOSED;
	struct inherited inherited = {0};
	char image[PATH_MAX];

	/*
	 * Once it is mounted, the daemon must open nothing by a path that may lead into the
	 * mount, where it would wait for itself. syslog() would read the time zone from /etc.
	 */
	tzset();
	daemon_block_signals();
	fuse_set_log_func(log_fuse);

	/* The device may be one of the caller's descriptors, as /dev/fd/3 is. */
	if (ready_fd >= 0)
		inherited_list(&inherited);

	int status = open_volume(&server, request);
	bool has_path = device_is_image(request->device) && realpath(request->device, image);

	inherited_close(&inherited);
	if (status)
		return status;

	const struct daemon_settings settings = {
		.source = has_path ? image : request->device,
		.directory = request->directory,
		.fuse_options = request->options.for_fuse,
		.spi = &server.volume.device.flash.spi,
		.uid = request->options.uid,
		.gid = request->options.gid,
		.read_only = server.read_only,
		.sync = request->options.sync,
		.intr = request->options.intr,
		.nosymfollow = request->options.set & MS_NOSYMFOLLOW,
		.ready = on_ready,
		.trouble = on_trouble,
		.is_replaced = is_replaced,
		.describe = describe,
		.reopen = reopen,
		.context = &server,
	};
	int error = daemon_serve(server.volume.fs, &settings, &control);

	if (error == -ENODEV || error == -EINVAL)
		message_error(
			"cannot mount on %s; 'dffs extract' copies the files out without FUSE",
			request->directory);

	enum control_outcome outcome = close_volume(&server, error == -EIO);

	control_close(&control, outcome);
	return error || outcome != CONTROL_DONE ? EXIT_FAILED : EXIT_OK;
}

int serve_in_foreground(const struct serve_request *request)
{
	return serve(request, -1);
}

/* Until it is ready the child shares our standard error, and explains its own failure. */
static int wait_until_ready(pid_t child, int ready_fd)
{
	char byte;
	int status = 0;

	if (TEMP_FAILURE_RETRY(read(ready_fd, &byte, 1)) == 1)
		return EXIT_OK;
	if (waitpid(child, &status, 0) == child && WIFSIGNALED(status))
		message_error("the daemon died while starting: %s", strsignal(WTERMSIG(status)));
	return EXIT_FAILED;
}

int serve_in_background(const struct serve_request *request)
{
	int ready[2];

	if (pipe2(ready, O_CLOEXEC))
		return message_error("cannot start the daemon: %s", strerror(errno));

	/* libusb does not survive a fork, so only the child opens the device. */
	pid_t child = fork();

	if (child == 0) {
		close(ready[0]);
		return serve(request, ready[1]);
	}
	if (child < 0)
		message_error("cannot start the daemon: %s", strerror(errno));
	close(ready[1]);

	int status = child < 0 ? EXIT_FAILED : wait_until_ready(child, ready[0]);

	close(ready[0]);
	return status;
}
