/* libusb's devices, descriptors and claims, as far as libftdi, flashrom and dffs use them. */
#include "tests/transport/standin/usb_bus.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/transport/standin/sleep.h"

enum { FTDI_VENDOR = 0x0403, WCH_VENDOR = 0x1a86, BUS = 1, FIRST_ADDRESS = 4, PORTS_MAX = 5 };
enum { MANUFACTURER = 1, PRODUCT, SERIAL };

static struct libusb_device devices[STANDIN_MAX];

int libusb_init(libusb_context **ctx)
{
	if (ctx)
		*ctx = (libusb_context *)devices;
	return 0;
}

int libusb_set_option(libusb_context *ctx, enum libusb_option option, ...)
{
	(void)ctx, (void)option;
	return 0;
}

void libusb_exit(libusb_context *ctx)
{
	(void)ctx;
}

ssize_t libusb_get_device_list(libusb_context *ctx, libusb_device ***list)
{
	const char *images[STANDIN_MAX];
	size_t count = standin_list(images);
	ssize_t found = 0;

	(void)ctx;
	*list = calloc(count + 1, sizeof(libusb_device *));
	if (!*list)
		return LIBUSB_ERROR_NO_MEM;
	for (size_t i = 0; i < count; i++) {
		libusb_device *device = &devices[i];

		device->image = images[i];
		if (!device->standin)
			device->standin = standin_map(images[i], 0, &device->state_fd);
		if (!device->standin->unplugged)
			(*list)[found++] = device;
	}
	return found;
}

void libusb_free_device_list(libusb_device **list, int unref_devices)
{
	(void)unref_devices;
	free(list);
}

uint8_t libusb_get_bus_number(libusb_device *dev)
{
	(void)dev;
	return BUS;
}

uint8_t libusb_get_device_address(libusb_device *dev)
{
	return (uint8_t)(FIRST_ADDRESS + (dev - devices));
}

int libusb_get_device_descriptor(libusb_device *dev, struct libusb_device_descriptor *desc)
{
	const struct standin *standin = dev->standin;
	const struct engine_type *type = &engine_types[standin->type];
	uint16_t vendor = standin->type >= STANDIN_CH341A ? WCH_VENDOR : FTDI_VENDOR;

	*desc = (struct libusb_device_descriptor){
		.idVendor = (uint16_t)(standin->vendor ? standin->vendor : vendor),
		.idProduct = (uint16_t)(standin->product ? standin->product : type->product),
		.bcdDevice = (uint16_t)(standin->release ? standin->release : type->release),
		.iManufacturer = MANUFACTURER,
		.iProduct = PRODUCT,
		.iSerialNumber = standin->serial[0] ? SERIAL : 0,
		.bNumConfigurations = 1,
	};
	return 0;
}

int libusb_get_config_descriptor(libusb_device *dev, uint8_t config_index,
				 struct libusb_config_descriptor **config)
{
	const struct engine_type *type = &engine_types[dev->standin->type];
	struct {
		struct libusb_config_descriptor config;
		struct libusb_interface interfaces[PORTS_MAX];
		struct libusb_interface_descriptor setting;
		struct libusb_endpoint_descriptor endpoints[2];
	} *all = config_index ? NULL : calloc(1, sizeof(*all));

	if (!all)
		return LIBUSB_ERROR_NOT_FOUND;
	all->config.bConfigurationValue = 1;
	all->config.bNumInterfaces = type->ports;
	all->config.interface = all->interfaces;
	for (int i = 0; i < PORTS_MAX; i++)
		all->interfaces[i] = (struct libusb_interface){&all->setting, 1};
	all->setting.bNumEndpoints = 2;
	all->setting.endpoint = all->endpoints;
	all->endpoints[0].wMaxPacketSize = all->endpoints[1].wMaxPacketSize = type->packet_size;
	*config = &all->config;
	return 0;
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *config)
{
	free(config);
}

int libusb_open(libusb_device *dev, libusb_device_handle **dev_handle)
{
	if (dev->standin->unplugged)
		return LIBUSB_ERROR_NO_DEVICE;
	if (dev->standin->denied)
		return LIBUSB_ERROR_ACCESS;
	*dev_handle = calloc(1, sizeof(**dev_handle));
	if (!*dev_handle)
		return LIBUSB_ERROR_NO_MEM;
	(*dev_handle)->device = dev;
	(*dev_handle)->plugs = dev->standin->plugs;
	return 0;
}

libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *ctx, uint16_t vendor_id,
						      uint16_t product_id)
{
	libusb_device_handle *handle = NULL;
	libusb_device **list;
	ssize_t count = libusb_get_device_list(ctx, &list);

	for (ssize_t i = 0; i < count && !handle; i++) {
		struct libusb_device_descriptor descriptor;

		libusb_get_device_descriptor(list[i], &descriptor);
		if (descriptor.idVendor == vendor_id && descriptor.idProduct == product_id)
			libusb_open(list[i], &handle);
	}
	free(list);
	return handle;
}

libusb_device *libusb_get_device(libusb_device_handle *dev_handle)
{
	return dev_handle->device;
}

bool usb_is_gone(const libusb_device_handle *handle)
{
	const struct standin *standin = handle->device->standin;

	return standin->unplugged || standin->plugs != handle->plugs;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *dev_handle, uint8_t desc_index,
				       unsigned char *data, int length)
{
	const struct standin *standin = dev_handle->device->standin;
	const char *strings[] = {
		[MANUFACTURER] = "FTDI",
		[PRODUCT] = engine_types[standin->type].product_name,
		[SERIAL] = standin->serial,
	};

	if (!desc_index || desc_index > SERIAL)
		return LIBUSB_ERROR_INVALID_PARAM;
	return snprintf((char *)data, (size_t)length, "%s", strings[desc_index]);
}

int libusb_get_configuration(libusb_device_handle *dev_handle, int *config)
{
	*config = 1;
	return usb_is_gone(dev_handle) ? LIBUSB_ERROR_NO_DEVICE : 0;
}

/* A claim is a lock on one byte of the state file, so it ends with its process. */
static int lock_port(const libusb_device_handle *handle, int port, short type)
{
	struct flock byte = {.l_type = type, .l_start = port, .l_len = 1};

	return fcntl(handle->device->state_fd, F_OFD_SETLK, &byte);
}

int libusb_set_auto_detach_kernel_driver(libusb_device_handle *dev_handle, int enable)
{
	dev_handle->auto_detach = enable;
	return 0;
}

int libusb_detach_kernel_driver(libusb_device_handle *dev_handle, int interface_number)
{
	struct standin *standin = dev_handle->device->standin;

	if ((uint32_t)interface_number != standin_chip_port(standin) || !standin->kernel_driver)
		return LIBUSB_ERROR_NOT_FOUND;
	standin->kernel_driver = false;
	return 0;
}

int libusb_attach_kernel_driver(libusb_device_handle *dev_handle, int interface_number)
{
	struct standin *standin = dev_handle->device->standin;

	standin->kernel_driver |= (uint32_t)interface_number == standin_chip_port(standin);
	return 0;
}

int libusb_claim_interface(libusb_device_handle *dev_handle, int interface_number)
{
	struct standin *standin = dev_handle->device->standin;
	bool has_chip = (uint32_t)interface_number == standin_chip_port(standin);

	if (usb_is_gone(dev_handle))
		return LIBUSB_ERROR_NO_DEVICE;
	if (interface_number >= engine_types[standin->type].ports)
		return LIBUSB_ERROR_NOT_FOUND;
	if (dev_handle->auto_detach)
		libusb_detach_kernel_driver(dev_handle, interface_number);
	if ((has_chip && standin->kernel_driver) ||
	    lock_port(dev_handle, interface_number, F_WRLCK))
		return LIBUSB_ERROR_BUSY;
	if (has_chip)
		standin_attach(standin, dev_handle->device->image);
	if (standin->type >= STANDIN_CH341A)
		sleep_on(standin);
	engine_init(&dev_handle->engine, standin, (unsigned)interface_number);
	dev_handle->claimed = true;
	return 0;
}

int libusb_release_interface(libusb_device_handle *dev_handle, int interface_number)
{
	if (!dev_handle->claimed)
		return LIBUSB_ERROR_NOT_FOUND;
	if (dev_handle->auto_detach && engine_has_chip(&dev_handle->engine))
		dev_handle->device->standin->kernel_driver = true;
	dev_handle->claimed = false;
	lock_port(dev_handle, interface_number, F_UNLCK);
	return 0;
}

void libusb_close(libusb_device_handle *dev_handle)
{
	if (dev_handle->claimed)
		lock_port(dev_handle, (int)dev_handle->engine.port, F_UNLCK);
	free(dev_handle);
}
