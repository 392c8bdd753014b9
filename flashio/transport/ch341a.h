/* The ch341a transport: WCH's USB bridge, with its one clock of about 1.4 MHz, through libusb. */
#ifndef DFFS_FLASHIO_TRANSPORT_CH341A_H
#define DFFS_FLASHIO_TRANSPORT_CH341A_H

#include "flashio/transport/transport.h"
#include "flashio/transport/wch.h"

/* Fails with the errors of transport.failure, or those of wch_claim(). */
int ch341a_open(const struct wch_adapter *adapter, struct transport **opened);

#endif
