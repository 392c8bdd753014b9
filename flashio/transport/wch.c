#include "flashio/transport/wch.h"

#include <errno.h>
#include <libusb.h>

#include "flashio/transport/usb_devices.h"
#include "flashio/transport/wait.h"

enum {
	LARGEST_PACKET = 512,
	DRAIN_MS = 20,	       /* a CH347 at its lowest clock takes 9 ms to fill a packet */
	DRAIN_PACKETS = 20000, /* it may have been told to read the whole of the largest chip */
};

static const struct wch_type types[] = {
	{"CH341A", WCH_CH341A, 0x5512, 0, 0x02, 0x82},
	{"CH347T", WCH_CH347, 0x55db, 2, 0x06, 0x86},
	{"CH347F", WCH_CH347, 0x55de, 4, 0x06, 0x86},
};

/* NULL unless the device is a bridge, and is at that place or `bus` is 0. */
static const struct wch_type *type_at(libusb_device *device, uint8_t bus, uint8_t address)
{
	struct libusb_device_descriptor descriptor;

	if (libusb_get_device_descriptor(device, &descriptor) ||
	    descriptor.idVendor != WCH_VENDOR ||
	    (bus && (libusb_get_bus_number(device) != bus ||
		     libusb_get_device_address(device) != address)))
		return NULL;
	for (size_t i = 0; i < sizeof(types) / sizeof(*types); i++)
		if (types[i].product == descriptor.idProduct)
			return &types[i];
	return NULL;
}

size_t wch_find(enum wch_family family, uint8_t bus, uint8_t address,
		struct wch_adapter found[WCH_MAX])
{
	struct usb_devices devices = usb_devices_list();
	size_t count = 0;

	for (size_t i = 0; i < devices.count && count < WCH_MAX; i++) {
		libusb_device *device = devices.list[i];
		const struct wch_type *type = type_at(device, bus, address);
		libusb_device_handle *handle;

		if (!type || type->family != family)
			continue;

		int error = libusb_open(device, &handle);

		if (!error)
			libusb_close(handle);
		found[count++] = (struct wch_adapter){type, libusb_get_bus_number(device),
						      libusb_get_device_address(device),
						      error != LIBUSB_ERROR_ACCESS};
	}
	usb_devices_free(&devices);
	return count;
}

static int open_interface(const struct wch_adapter *adapter, struct wch_usb *usb)
{
	libusb_device **devices;
	ssize_t total = libusb_get_device_list(usb->context, &devices);
	int result = LIBUSB_ERROR_NO_DEVICE;
	unsigned attempts = 0;

	for (ssize_t i = 0; i < total; i++)
		if (type_at(devices[i], adapter->bus, adapter->address) == adapter->type)
			result = libusb_open(devices[i], &usb->handle);
	if (total >= 0)
		libusb_free_device_list(devices, 1);
	if (result)
		return result == LIBUSB_ERROR_ACCESS ? -EACCES : -ENODEV;

	/* The kernel may have an SPI driver for it. */
	libusb_set_auto_detach_kernel_driver(usb->handle, 1);
	do
		result = libusb_claim_interface(usb->handle, adapter->type->interface);
	while (result == LIBUSB_ERROR_BUSY && wait_for_owner(&attempts));
	usb->claimed = !result;
	if (result)
		return result == LIBUSB_ERROR_BUSY ? -EBUSY : -ENODEV;
	return 0;
}

static void drain(const struct wch_usb *usb)
{
	uint8_t bytes[LARGEST_PACKET];
	int size;

	for (int i = 0; i < DRAIN_PACKETS; i++)
		if (libusb_bulk_transfer(usb->handle, usb->type->endpoint_in, bytes, sizeof(bytes),
					 &size, DRAIN_MS))
			break;
}

int wch_claim(const struct wch_adapter *adapter, struct wch_usb *usb)
{
	*usb = (struct wch_usb){.type = adapter->type};

	int error = libusb_init(&usb->context) ? -ENODEV : open_interface(adapter, usb);

	if (error)
		wch_release(usb);
	else
		drain(usb);
	return error;
}

void wch_release(struct wch_usb *usb)
{
	if (usb->claimed)
		libusb_release_interface(usb->handle, usb->type->interface);
	if (usb->handle)
		libusb_close(usb->handle);
	if (usb->context)
		libusb_exit(usb->context);
	*usb = (struct wch_usb){0};
}
