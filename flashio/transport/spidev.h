/* The spidev transport: the host's own SPI controller, as on a Raspberry Pi. */
#ifndef DFFS_FLASHIO_TRANSPORT_SPIDEV_H
#define DFFS_FLASHIO_TRANSPORT_SPIDEV_H

#include "flashio/transport/transport.h"

/*
 * Besides the errors of open(2):
 *   -ENOTTY  not a spidev node
 *   -EBUSY   another process still has it locked after two seconds
 */
int spidev_open(const char *path, uint32_t max_hz, struct transport **opened);

#endif
