/* What the parts of the libusb stand-in share. */
#ifndef DFFS_TESTS_TRANSPORT_USB_BUS_H
#define DFFS_TESTS_TRANSPORT_USB_BUS_H

/* All else in the library is hidden, or its model would mix with the program's own. */
#pragma GCC visibility push(default)
#include <libusb.h>
#pragma GCC visibility pop

#include "tests/transport/standin/engine.h"

struct libusb_device {
	struct standin *standin;
	const char *image;
	int state_fd;
};

struct libusb_device_handle {
	struct libusb_device *device;
	uint32_t plugs;
	bool auto_detach;
	bool claimed;
	struct engine engine; /* of the claimed port */
};

bool usb_is_gone(const libusb_device_handle *handle);

#endif
