#include "flashio/transport/usb_devices.h"

struct usb_devices usb_devices_list(void)
{
	struct usb_devices devices = {0};

	if (libusb_init(&devices.context))
		return (struct usb_devices){0};

	ssize_t total = libusb_get_device_list(devices.context, &devices.list);

	if (total < 0)
		devices.list = NULL;
	else
		devices.count = (size_t)total;
	return devices;
}

void usb_devices_free(struct usb_devices *devices)
{
	if (devices->list)
		libusb_free_device_list(devices->list, 1);
	if (devices->context)
		libusb_exit(devices->context);
}
