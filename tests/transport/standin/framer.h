/* A CH347 in its SPI mode: what it does with each frame. It shares no constant with the transport.
 */
#ifndef DFFS_TESTS_TRANSPORT_FRAMER_H
#define DFFS_TESTS_TRANSPORT_FRAMER_H

#include "tests/transport/standin/standin.h"

#define FRAMER_FRAME_SIZE 510

/* Returns false if it does not take the frame, because the last one's reply is still unread. */
bool framer_take(struct standin *standin, const uint8_t *frame, size_t size);

/* Makes the next frame of the reply, and returns its size. 0 if there is nothing to say. */
size_t framer_give(struct standin *standin, uint8_t frame[FRAMER_FRAME_SIZE]);

#endif
