/*
 * A stream of bytes to a programmer: a serial port or a TCP connection. Reading and
 * writing return 0, -ENODEV if the other end is gone, or -ETIMEDOUT if no byte has
 * moved for `patience_ms`.
 */
#ifndef DFFS_FLASHIO_TRANSPORT_STREAM_H
#define DFFS_FLASHIO_TRANSPORT_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct stream {
	int fd;
	bool is_socket;
};

/*
 * Opens and locks a port, raw and 8N1. Besides the errors of open(2):
 *   -ENOTTY  not a serial port
 *   -EINVAL  the port or the system does not have this baud rate
 *   -EBUSY   another process still has it after two seconds
 */
int stream_open_serial(struct stream *stream, const char *path, uint32_t baud);

/* Fails with the errors of connect(2), or -ENXIO if the name does not resolve. */
int stream_open_tcp(struct stream *stream, const char *host, uint16_t port);

int stream_read(const struct stream *stream, uint8_t *bytes, size_t size, uint32_t patience_ms);
int stream_write(const struct stream *stream, const uint8_t *bytes, size_t size,
		 uint32_t patience_ms);

/* Drops DTR for a moment, as closing and opening a port does. Does nothing where there is none. */
void stream_restart_board(const struct stream *stream);

void stream_close(const struct stream *stream);

#endif
