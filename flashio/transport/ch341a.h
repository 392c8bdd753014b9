/* The ch341a transport: WCH's USB bridge, with its one clock of about 1.4 MHz, through libusb. */
#ifndef DFFS_FLASHIO_TRANSPORT_CH341A_H
#define DFFS_FLASHIO_TRANSPORT_CH341A_H

#include "flashio/transport/ch341a_usb.h"
#include "flashio/transport/transport.h"

/* Fails with the errors of transport.failure, or those of ch341a_usb_open(). */
int ch341a_open(const struct ch341a_adapter *adapter, struct transport **opened);

#endif
