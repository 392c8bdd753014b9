/* A CH341A in its SPI mode: what it does with each packet. It shares no constant with the
 * transport. */
#ifndef DFFS_TESTS_TRANSPORT_BRIDGE_H
#define DFFS_TESTS_TRANSPORT_BRIDGE_H

#include "tests/transport/standin/standin.h"

/* It holds one reply, and takes no packet until that has been read. */
bool bridge_is_listening(const struct standin *standin);

void bridge_take_packet(struct standin *standin, const uint8_t *bytes, size_t size);

#endif
