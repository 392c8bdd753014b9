#include "flashio/transport/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

#include "flashio/transport/transport.h"
#include "flashio/transport/wait.h"

/* An Arduino is reset through a capacitor, which needs time to discharge. */
#define DTR_DROP_US 250000U

static speed_t baud_code(uint32_t baud)
{
	static const struct {
		uint32_t baud;
		speed_t code;
	} rates[] = {
		{9600, B9600},	     {19200, B19200},	  {38400, B38400},     {57600, B57600},
		{115200, B115200},   {230400, B230400},	  {460800, B460800},   {500000, B500000},
		{576000, B576000},   {921600, B921600},	  {1000000, B1000000}, {1152000, B1152000},
		{1500000, B1500000}, {2000000, B2000000}, {2500000, B2500000}, {3000000, B3000000},
		{3500000, B3500000}, {4000000, B4000000},
	};

	for (size_t i = 0; i < sizeof(rates) / sizeof(*rates); i++)
		if (rates[i].baud == baud)
			return rates[i].code;
	return B0;
}

static int configure_serial(int fd, speed_t speed)
{
	struct termios settings;

	if (tcgetattr(fd, &settings))
		return -ENOTTY;
	cfmakeraw(&settings);
	settings.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
	settings.c_cflag &= ~(tcflag_t)(CSTOPB | CRTSCTS);
	settings.c_cflag |= CLOCAL | CREAD;
	if (cfsetspeed(&settings, speed) || tcsetattr(fd, TCSANOW, &settings))
		return -errno;
	tcflush(fd, TCIOFLUSH);
	return 0;
}

int stream_open_serial(struct stream *stream, const char *path, uint32_t baud)
{
	speed_t speed = baud_code(baud);

	if (speed == B0)
		return -EINVAL;
	*stream = (struct stream){.fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)};
	if (stream->fd < 0)
		return -errno;

	int error = wait_for_lock(stream->fd);

	if (!error)
		error = configure_serial(stream->fd, speed);
	if (error)
		close(stream->fd);
	return error;
}

static int await(int fd, short event, uint32_t patience_ms)
{
	struct pollfd watched = {.fd = fd, .events = event};
	int ready;

	do
		ready = poll(&watched, 1, (int)patience_ms);
	while (ready < 0 && errno == EINTR);
	if (ready < 0)
		return -errno;
	return ready ? 0 : -ETIMEDOUT;
}

/* Returns a socket or a negative errno. */
static int connect_to(const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	int error = 0;

	if (fd < 0)
		return -errno;
	if (connect(fd, address->ai_addr, address->ai_addrlen))
		error = errno == EINPROGRESS ? -await(fd, POLLOUT, TRANSPORT_PATIENCE_MS) : errno;
	if (!error && getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof(error)}))
		error = errno;
	if (error) {
		close(fd);
		return -error;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	return fd;
}

int stream_open_tcp(struct stream *stream, const char *host, uint16_t port)
{
	struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
	struct addrinfo *addresses;
	char service[8];
	int fd = -ENXIO;

	snprintf(service, sizeof(service), "%u", port);
	if (getaddrinfo(host, service, &hints, &addresses))
		return -ENXIO;
	for (struct addrinfo *address = addresses; address && fd < 0; address = address->ai_next)
		fd = connect_to(address);
	freeaddrinfo(addresses);
	*stream = (struct stream){.fd = fd, .is_socket = true};
	return fd < 0 ? fd : 0;
}

/* What to do after a read or write that moved nothing: 0 to try again. */
static int after_stall(const struct stream *stream, ssize_t result, short event,
		       uint32_t patience_ms)
{
	if (result == 0 || (errno != EAGAIN && errno != EINTR))
		return -ENODEV;
	return await(stream->fd, event, patience_ms);
}

int stream_read(const struct stream *stream, uint8_t *bytes, size_t size, uint32_t patience_ms)
{
	int error = 0;

	for (size_t done = 0; done < size && !error;) {
		ssize_t moved = read(stream->fd, bytes + done, size - done);

		if (moved > 0) {
			done += (size_t)moved;
			continue;
		}
		/* A programmer that answers in pieces would wait 40 ms for each delayed ACK. */
		if (stream->is_socket && moved < 0 && errno == EAGAIN)
			setsockopt(stream->fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
		error = after_stall(stream, moved, POLLIN, patience_ms);
	}
	return error;
}

int stream_write(const struct stream *stream, const uint8_t *bytes, size_t size,
		 uint32_t patience_ms)
{
	int error = 0;

	for (size_t done = 0; done < size && !error;) {
		ssize_t moved = stream->is_socket
					? send(stream->fd, bytes + done, size - done, MSG_NOSIGNAL)
					: write(stream->fd, bytes + done, size - done);

		if (moved > 0)
			done += (size_t)moved;
		else
			error = after_stall(stream, moved, POLLOUT, patience_ms);
	}
	return error;
}

void stream_restart_board(const struct stream *stream)
{
	const int dtr = TIOCM_DTR;

	if (stream->is_socket || ioctl(stream->fd, TIOCMBIC, &dtr))
		return;
	wait_us(DTR_DROP_US);
	ioctl(stream->fd, TIOCMBIS, &dtr);
}

void stream_close(const struct stream *stream)
{
	/* Closing a port waits half a minute for output that a dead programmer will not take. */
	if (!stream->is_socket)
		tcflush(stream->fd, TCOFLUSH);
	close(stream->fd);
}
