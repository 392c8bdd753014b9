/* Passing packets to a CH341A, and collecting its replies. */
#ifndef DFFS_FLASHIO_TRANSPORT_CH341A_USB_H
#define DFFS_FLASHIO_TRANSPORT_CH341A_USB_H

#include "flashio/transport/wch.h"

#define CH341A_PACKET_SIZE 32
#define CH341A_PAYLOAD (CH341A_PACKET_SIZE - 1) /* the SPI bytes in a packet, and in its reply */

struct ch341a_usb;

/* Fails with -ENOMEM, or as wch_claim(). */
int ch341a_usb_open(const struct wch_adapter *adapter, struct ch341a_usb **opened);
void ch341a_usb_close(struct ch341a_usb *usb);

/*
 * Sends packets as one USB transfer, so all but the last must be full. Collects the
 * `in_size` bytes of their replies. Returns 0, or as transport.failure.
 */
int ch341a_usb_exchange(struct ch341a_usb *usb, uint8_t *out, size_t out_size, uint8_t *in,
			size_t in_size);

#endif
