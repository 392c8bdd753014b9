#include "fs/fuse/attendant.h"

#include <errno.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* Static, because the transport's context stays the transport's. */
static struct {
	struct queue *queue;  /* NULL if there is no thread */
	struct spi transport; /* as it was */
	pthread_t thread;
	pthread_mutex_t lock;
	/* Watches the kernel only during a wait, so that no other request wakes the thread. */
	int watch;
	int dismissal;
	bool dismissed;
} attendant = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void *attend(void *context)
{
	struct queue *queue = context;
	struct epoll_event event;
	bool leaves = false;

	while (!leaves) {
		epoll_wait(attendant.watch, &event, 1, -1);
		pthread_mutex_lock(&attendant.lock);
		leaves = attendant.dismissed || queue->error ||
			 fuse_session_exited(queue->daemon->session);
		if (!leaves)
			queue_receive(queue, true);
		pthread_mutex_unlock(&attendant.lock);
	}
	return NULL;
}

static int watch(int operation, int fd)
{
	return epoll_ctl(attendant.watch, operation, fd, &(struct epoll_event){.events = EPOLLIN});
}

static void begin_wait(void)
{
	pthread_mutex_unlock(&attendant.lock);
	watch(EPOLL_CTL_ADD, fuse_session_fd(attendant.queue->daemon->session));
}

static int end_wait(int result)
{
	watch(EPOLL_CTL_DEL, fuse_session_fd(attendant.queue->daemon->session));
	pthread_mutex_lock(&attendant.lock);
	return result;
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	begin_wait();
	return end_wait(attendant.transport.run(context, transfers, count));
}

static int synchronise(void *context)
{
	begin_wait();
	return end_wait(attendant.transport.sync(context));
}

static void close_descriptors(void)
{
	if (attendant.watch >= 0)
		close(attendant.watch);
	if (attendant.dismissal >= 0)
		close(attendant.dismissal);
}

int attendant_start(struct queue *queue)
{
	struct spi *spi = queue->daemon->settings->spi;
	int error;

	attendant.dismissed = false;
	attendant.watch = epoll_create1(EPOLL_CLOEXEC);
	attendant.dismissal = attendant.watch < 0 ? -1 : eventfd(0, EFD_CLOEXEC);
	if (attendant.dismissal < 0 || watch(EPOLL_CTL_ADD, attendant.dismissal))
		error = errno;
	else
		error = pthread_create(&attendant.thread, NULL, attend, queue);
	if (error) {
		close_descriptors();
		return -error;
	}
	pthread_mutex_lock(&attendant.lock);
	attendant.queue = queue;
	attendant.transport = *spi;
	spi->run = run;
	if (spi->sync)
		spi->sync = synchronise;
	return 0;
}

void attendant_stop(void)
{
	if (!attendant.queue)
		return;

	struct spi *spi = attendant.queue->daemon->settings->spi;

	spi->run = attendant.transport.run;
	spi->sync = attendant.transport.sync;
	attendant.queue = NULL;
	attendant.dismissed = true;
	pthread_mutex_unlock(&attendant.lock);
	eventfd_write(attendant.dismissal, 1);
	pthread_join(attendant.thread, NULL);
	close_descriptors();
}
