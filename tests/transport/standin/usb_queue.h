/* The transfers of a CH341A, of which many may be in flight each way. */
#ifndef DFFS_TESTS_TRANSPORT_USB_QUEUE_H
#define DFFS_TESTS_TRANSPORT_USB_QUEUE_H

#include "tests/transport/standin/usb_bus.h"

/* These return libusb's codes. */
int usb_queue_submit(struct libusb_transfer *transfer);
int usb_queue_cancel(struct libusb_transfer *transfer);
int usb_queue_read(libusb_device_handle *handle, uint8_t *bytes, int room, int *size);

bool usb_queue_holds(const struct libusb_transfer *transfer);

/* Moves one packet, or ends one transfer. */
void usb_queue_serve(void);

#endif
