/* The devices that are plugged in, for the adapters that look for their own kind. */
#ifndef DFFS_FLASHIO_TRANSPORT_USB_DEVICES_H
#define DFFS_FLASHIO_TRANSPORT_USB_DEVICES_H

#include <libusb.h>

struct usb_devices {
	libusb_context *context;
	libusb_device **list;
	size_t count;
};

/* A host with no USB has no devices. Always follow it with usb_devices_free(). */
struct usb_devices usb_devices_list(void);
void usb_devices_free(struct usb_devices *devices);

#endif
