/* The serprog transport: a Pico, an Arduino or the like that speaks flashrom's protocol. */
#ifndef DFFS_FLASHIO_TRANSPORT_SERPROG_H
#define DFFS_FLASHIO_TRANSPORT_SERPROG_H

#include "flashio/transport/stream.h"
#include "flashio/transport/transport.h"

#define SERPROG_NAME_SIZE 17

/*
 * Takes over `stream`, even when it fails, and gives the programmer's name, which
 * may be empty. Fails with the errors of transport.failure, or:
 *   -ETIMEDOUT        nothing that speaks serprog answers
 *   -EPROTONOSUPPORT  another version of the protocol
 *   -ENOTSUP          the programmer cannot do SPI
 */
int serprog_open(const struct stream *stream, uint32_t max_hz, char name[SERPROG_NAME_SIZE],
		 struct transport **opened);

#endif
