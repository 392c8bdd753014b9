/* The ftdi transport: an FTDI adapter's MPSSE engine, through libftdi. */
#ifndef DFFS_FLASHIO_TRANSPORT_FTDI_H
#define DFFS_FLASHIO_TRANSPORT_FTDI_H

#include "flashio/transport/ftdi_adapter.h"
#include "flashio/transport/transport.h"

/*
 * Claims a port (0 for A) of an adapter that has a type, and drives adapter->pins.
 * Fails with the errors of transport.failure, or:
 *   -EACCES  this user may not open it
 *   -EBUSY   another program still has the port after two seconds
 */
int ftdi_transport_open(const struct ftdi_adapter *adapter, unsigned port, uint32_t max_hz,
			struct transport **opened);

#endif
