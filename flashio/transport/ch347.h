/* The ch347 transport: WCH's high-speed USB bridge, from 469 kHz to 60 MHz, through libusb. */
#ifndef DFFS_FLASHIO_TRANSPORT_CH347_H
#define DFFS_FLASHIO_TRANSPORT_CH347_H

#include "flashio/transport/transport.h"
#include "flashio/transport/wch.h"

/* Fails with the errors of transport.failure, or those of wch_claim(). */
int ch347_open(const struct wch_adapter *adapter, uint32_t max_hz, struct transport **opened);

#endif
