#include "fs/fuse/farewell.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define BACKLOG 16
#define BIND_TRIES 500
#define BIND_PAUSE_MS 10
#define GRACE_MS 2000

/* Makes a socket, and the address in the abstract namespace that belongs to a mount. */
static int make_socket(const char *directory, struct sockaddr_un *address)
{
	struct statx mount;

	/* Asking for no field gets the device number without a request to the daemon. */
	if (statx(AT_FDCWD, directory, AT_STATX_DONT_SYNC, 0, &mount))
		return -1;
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	snprintf(address->sun_path + 1, sizeof(address->sun_path) - 1, "dffs/%u:%u",
		 mount.stx_dev_major, mount.stx_dev_minor);
	return socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static uid_t peer_of(int fd)
{
	struct ucred peer;
	socklen_t size = sizeof(peer);

	return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) ? (uid_t)-1 : peer.uid;
}

static void hang_up(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

int farewell_listen(struct farewell *farewell, const char *directory)
{
	struct sockaddr_un address;
	int fd = make_socket(directory, &address);

	if (fd < 0)
		return -errno;

	/* A daemon that is still finishing may have had the same device number. */
	for (int tries = 0; tries < BIND_TRIES; tries++) {
		if (!bind(fd, (struct sockaddr *)&address, sizeof(address)) &&
		    !listen(fd, BACKLOG)) {
			farewell->listener = fd;
			return 0;
		}
		if (errno != EADDRINUSE || tries == BIND_TRIES - 1)
			break;
		poll(NULL, 0, BIND_PAUSE_MS);
	}

	int error = -errno;

	close(fd);
	return error;
}

int farewell_fd(const struct farewell *farewell)
{
	return farewell->waiter >= 0 ? farewell->waiter : farewell->listener;
}

static void answer(struct farewell *farewell, enum farewell_outcome outcome)
{
	uint8_t byte = (uint8_t)outcome;

	send(farewell->waiter, &byte, 1, MSG_NOSIGNAL);
	hang_up(&farewell->waiter);
}

static bool take_waiter(struct farewell *farewell)
{
	farewell->waiter = accept4(farewell->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	return farewell->waiter >= 0;
}

void farewell_attend(struct farewell *farewell)
{
	/* A waiter shuts its side once it has unmounted, or when it gives up. */
	if (farewell->waiter >= 0) {
		answer(farewell, FAREWELL_STILL_MOUNTED);
	} else if (take_waiter(farewell)) {
		uid_t peer = peer_of(farewell->waiter);

		if (peer != 0 && peer != geteuid())
			hang_up(&farewell->waiter);
	}
}

void farewell_send(struct farewell *farewell, enum farewell_outcome outcome)
{
	for (int i = 0; i <= BACKLOG && (farewell->waiter >= 0 || take_waiter(farewell)); i++)
		answer(farewell, outcome);
	hang_up(&farewell->listener);
}

int farewell_connect(const char *directory, uid_t owner)
{
	struct sockaddr_un address;
	int fd = make_socket(directory, &address);

	if (fd >= 0 &&
	    (connect(fd, (struct sockaddr *)&address, sizeof(address)) || peer_of(fd) != owner))
		hang_up(&fd);
	return fd;
}

enum farewell_outcome farewell_wait(int fd)
{
	struct pollfd readable = {.fd = fd, .events = POLLIN};
	uint8_t byte;

	/* A new mount namespace may hold a copy of the mount for a moment. */
	poll(&readable, 1, GRACE_MS);
	shutdown(fd, SHUT_WR);
	while (poll(&readable, 1, -1) < 0 && errno == EINTR)
		continue;

	bool answered = recv(fd, &byte, 1, 0) == 1 && byte < FAREWELL_DIED;

	close(fd);
	return answered ? (enum farewell_outcome)byte : FAREWELL_DIED;
}
