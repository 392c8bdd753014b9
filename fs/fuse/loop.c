/* The main thread's loop: requests, timers, signals, and the questions of unmount and remount. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "fs/fuse/attendant.h"

static bool differs(uint32_t asked, uint32_t shown)
{
	return asked != CONTROL_STORED_OWNER && asked != shown;
}

/*
 * The volume is stopped and mounted afresh. So one that is read-only is also clean,
 * and need not be written to when the mount ends.
 */
static enum control_outcome change_access(struct queue *queue, bool read_only)
{
	struct daemon *daemon = queue->daemon;
	const struct daemon_settings *settings = daemon->settings;

	if (schedule_sync(daemon))
		return daemon->owes_change ? CONTROL_LOST : CONTROL_FAILED;
	attendant_stop();
	daemon->read_only = !settings->reopen(settings->context, read_only, &daemon->fs);
	queue->error = daemon->fs ? attendant_start(queue) : -ENXIO;
	if (queue->error)
		return CONTROL_FAILED;
	known_hold_all(daemon);
	schedule_start(daemon);
	return daemon->read_only == read_only ? CONTROL_DONE : CONTROL_UNWRITABLE;
}

static enum control_outcome remount(struct queue *queue, const struct control_question *question)
{
	struct daemon *daemon = queue->daemon;
	enum control_outcome outcome = CONTROL_DONE;

	/* The kernel has cached the owners that were shown. */
	if (differs(question->uid, daemon->settings->uid) ||
	    differs(question->gid, daemon->settings->gid))
		return CONTROL_OTHER_OWNER;
	if (question->read_only != daemon->read_only)
		outcome = change_access(queue, question->read_only);
	if (outcome == CONTROL_DONE && (question->sync || question->async))
		daemon->sync = question->sync;
	if (outcome == CONTROL_DONE && (question->intr || question->nointr))
		daemon->intr = question->intr;
	return outcome;
}

static void answer(struct queue *queue, const struct control *control)
{
	struct control_question question;

	if (control_receive(control, &question))
		control_reply(control, question.ticket,
			      question.remount ? remount(queue, &question) : CONTROL_STILL_MOUNTED);
}

static void serve(struct queue *queue, const struct control *control, int signal_fd)
{
	/* In this order, a question is never seen before the unmount that it asks about. */
	enum { SIGNAL, DROP, QUESTION, KERNEL, SOURCES };
	struct daemon *daemon = queue->daemon;
	bool announced = false;

	schedule_start(daemon);
	while (!queue->error && !fuse_session_exited(daemon->session)) {
		int timeout = queue_timeout(queue);

		/* A signal waits for the drops, which end only if their writes are served. */
		struct pollfd sources[SOURCES] = {
			[SIGNAL] = {daemon->drop_count ? -1 : signal_fd, POLLIN, 0},
			[DROP] = {daemon->drops[0], POLLIN, 0},
			[QUESTION] = {control->questions[0], POLLIN, 0},
			[KERNEL] = {fuse_session_fd(daemon->session), POLLIN, 0},
		};

		if (poll(sources, SOURCES, timeout < 0 ? schedule_timeout(daemon) : timeout) < 0 &&
		    errno != EINTR)
			queue->error = -errno;
		if (sources[SIGNAL].revents || (sources[KERNEL].revents & POLLERR))
			break;
		if (sources[QUESTION].revents) {
			answer(queue, control);
			continue;
		}
		if (sources[DROP].revents)
			cache_finish_drop(daemon);
		queue_receive(queue, false);
		if (daemon->initialised && !announced && !fuse_session_exited(daemon->session)) {
			daemon->settings->ready(daemon->settings->context);
			announced = true;
		}
		queue_step(queue);
		schedule_run(daemon, queue_timeout(queue) >= 0);
	}
}

int loop_run(struct daemon *daemon, const struct control *control, int signal_fd)
{
	struct queue queue;

	if (fcntl(fuse_session_fd(daemon->session), F_SETFL, O_NONBLOCK) ||
	    pipe2(daemon->drops, O_CLOEXEC))
		return -errno;
	queue_init(&queue, daemon);
	queue.error = attendant_start(&queue);
	serve(&queue, control, signal_fd);
	attendant_stop();
	queue_release(&queue);
	while (daemon->drop_count)
		cache_finish_drop(daemon);
	close(daemon->drops[0]);
	close(daemon->drops[1]);
	return queue.error;
}
