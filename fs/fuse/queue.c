/*
 * Changes take turns: a request, a piece of a write or a step of a purge at a time. After
 * each, readers have the volume for as long as that took: so `ls -l` waits for one piece,
 * and not for one with each of its requests.
 */
#include "fs/fuse/queue.h"

#include <errno.h>
#include <linux/fuse.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

/* The readers' turn ends early when none has asked anything for this share of it. */
#define LINGER_SHARE 16

struct job {
	TAILQ_ENTRY(job) link;
	struct long_write write;
	struct long_purge purge;
	struct fuse_in_header header; /* the rest of the request follows */
};

void queue_init(struct queue *queue, struct daemon *daemon)
{
	*queue = (struct queue){.daemon = daemon};
	for (int lane = 0; lane < LANES; lane++)
		TAILQ_INIT(&queue->lanes[lane]);
}

static enum lane lane_of(struct fs *fs, const struct fuse_in_header *header)
{
	switch (header->opcode) {
	case FUSE_FORGET:
	case FUSE_BATCH_FORGET:
		return LANE_FORGET;
	case FUSE_INIT:
	case FUSE_LOOKUP:
	case FUSE_GETATTR:
	case FUSE_STATFS:
	case FUSE_OPEN:
	case FUSE_RELEASE:
	case FUSE_OPENDIR:
	case FUSE_READDIR:
	case FUSE_READDIRPLUS:
	case FUSE_RELEASEDIR:
	case FUSE_POLL:
		return LANE_PROMPT;
	case FUSE_GETXATTR:
	case FUSE_LISTXATTR:
		return has_xattrs(fs, header->nodeid) ? LANE_READ : LANE_PROMPT;
	case FUSE_READ:
	case FUSE_READLINK:
	case FUSE_LSEEK:
		return LANE_READ;
	case FUSE_IOCTL:
		return purge_is_command(((const struct fuse_ioctl_in *)(header + 1))->cmd)
			       ? LANE_CHANGE
			       : LANE_READ;
	default:
		return LANE_CHANGE;
	}
}

/* Only a write or a purge heeds it, and the kernel wants no reply. */
static void note_interrupt(struct queue *queue, const struct fuse_in_header *header)
{
	uint64_t unique = ((const struct fuse_interrupt_in *)(header + 1))->unique;
	struct job *job;

	if (queue->in_hand && queue->in_hand->header.unique == unique)
		queue->in_hand->write.signalled = queue->in_hand->purge.signalled = true;
	TAILQ_FOREACH(job, &queue->lanes[LANE_CHANGE], link)
	if (job->header.unique == unique)
		job->write.signalled = job->purge.signalled = true;
}

/* This is not left to libfuse: 3.18, when it is built without statx, never answers that. */
static int refuse(const struct queue *queue, const struct fuse_in_header *header)
{
	const struct fuse_out_header reply = {sizeof(reply), -ENOSYS, header->unique};
	ssize_t size = write(fuse_session_fd(queue->daemon->session), &reply, sizeof(reply));

	/* The request is gone if the mount has ended. */
	return size < 0 && errno != ENOENT ? -errno : 0;
}

static int add(struct queue *queue, const struct fuse_in_header *header)
{
	if (header->opcode == FUSE_INTERRUPT) {
		note_interrupt(queue, header);
		return 0;
	}
	/* None that is newer than lseek has a handler. */
	if (header->opcode > FUSE_LSEEK)
		return refuse(queue, header);

	struct jobs *lane = &queue->lanes[lane_of(queue->daemon->fs, header)];
	char *block = malloc(offsetof(struct job, header) + header->len);
	struct job *job = (struct job *)block;

	if (!block)
		return -ENOMEM;
	job->write = (struct long_write){0};
	job->purge = (struct long_purge){0};
	memcpy(block + offsetof(struct job, header), header, header->len);
	TAILQ_INSERT_TAIL(lane, job, link);
	return 0;
}

static void dispatch(struct queue *queue, struct job *job)
{
	const struct fuse_buf request = {.mem = &job->header, .size = job->header.len};

	fuse_session_process_buf(queue->daemon->session, &request);
}

/* Returns NULL if the lane is empty. */
static struct job *take(struct jobs *lane)
{
	struct job *job = TAILQ_FIRST(lane);

	if (job)
		TAILQ_REMOVE(lane, job, link);
	return job;
}

static bool serve_first(struct queue *queue, enum lane lane)
{
	struct job *job = take(&queue->lanes[lane]);

	if (!job)
		return false;
	dispatch(queue, job);
	free(job);
	queue->answered_at = schedule_now();
	return true;
}

void queue_receive(struct queue *queue, bool volume_is_busy)
{
	while (!queue->error) {
		int size = fuse_session_receive_buf(queue->daemon->session, &queue->arriving);

		if (!size || size == -EAGAIN || size == -EINTR)
			break;
		queue->error = size < 0 ? size : add(queue, queue->arriving.mem);
	}

	/*
	 * A deleted file keeps its room until it is forgotten, and the kernel lets later
	 * requests overtake that message. That is why all are taken before any is served.
	 */
	while (!volume_is_busy && serve_first(queue, LANE_FORGET))
		continue;
	while (serve_first(queue, LANE_PROMPT))
		continue;
}

/* When the first change has its turn, if no reader comes before. */
static int64_t change_at(const struct queue *queue)
{
	return MIN(queue->turn_ends, queue->answered_at + queue->turn_length / LINGER_SHARE);
}

int queue_timeout(const struct queue *queue)
{
	if (!TAILQ_EMPTY(&queue->lanes[LANE_FORGET]) || !TAILQ_EMPTY(&queue->lanes[LANE_READ]))
		return 0;
	if (TAILQ_EMPTY(&queue->lanes[LANE_CHANGE]))
		return -1;

	int64_t wait = change_at(queue) - schedule_now();

	return (int)MAX(wait, 0);
}

/* Sends a write to the back, and behind it whatever else is to change the same file. */
static void postpone(struct jobs *lane, struct job *write)
{
	struct job *next = TAILQ_FIRST(lane);

	TAILQ_INSERT_TAIL(lane, write, link);
	while (next && next != write) {
		struct job *job = next;

		next = TAILQ_NEXT(job, link);
		if (job->header.nodeid == write->header.nodeid) {
			TAILQ_REMOVE(lane, job, link);
			TAILQ_INSERT_TAIL(lane, job, link);
		}
	}
}

static void serve_change(struct queue *queue)
{
	struct jobs *lane = &queue->lanes[LANE_CHANGE];
	struct job *job = take(lane);
	int64_t began = schedule_now();

	queue->in_hand = job;
	queue->daemon->write = &job->write;
	queue->daemon->purge = &job->purge;
	if (job->write.request)
		write_continue(&job->write);
	else if (job->purge.request)
		purge_continue(&job->purge);
	else
		dispatch(queue, job);
	queue->in_hand = NULL;
	if (job->write.request)
		postpone(lane, job);
	else if (job->purge.request)
		TAILQ_INSERT_TAIL(lane, job, link);
	else
		free(job);
	queue->turn_length = schedule_now() - began;
	queue->turn_ends = 0;
	queue->reader_waited = !TAILQ_EMPTY(&queue->lanes[LANE_READ]);
}

void queue_step(struct queue *queue)
{
	bool change_waits = !TAILQ_EMPTY(&queue->lanes[LANE_CHANGE]);
	int64_t now = schedule_now();
	bool turn_is_over = change_waits && queue->turn_ends && now >= queue->turn_ends;

	if (!turn_is_over && serve_first(queue, LANE_READ)) {
		if (!queue->turn_ends && (change_waits || queue->reader_waited))
			queue->turn_ends = now + queue->turn_length;
	} else if (change_waits && now >= change_at(queue)) {
		serve_change(queue);
	}
}

void queue_release(struct queue *queue)
{
	struct job *job;

	for (int lane = 0; lane < LANES; lane++) {
		while ((job = take(&queue->lanes[lane]))) {
			if (job->write.request)
				write_end(&job->write, -EIO);
			if (job->purge.request)
				purge_end(&job->purge, -EIO);
			free(job);
		}
	}
	free(queue->arriving.mem);
}
