/*
 * This goes to libusb directly, because libftdi's search knows only FTDI's own
 * IDs and gives up on an adapter that has no serial number.
 */
#include "flashio/transport/ftdi_adapter.h"

#include <errno.h>
#include <libusb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "flashio/transport/usb_devices.h"

static const struct ftdi_type types[] = {
	{"FT232H", 0x0900, 1, true},   {"FT2232H", 0x0700, 2, true},  {"FT4232H", 0x0800, 2, true},
	{"FT2232D", 0x0500, 1, false}, {"FT232HP", 0x3300, 1, true},  {"FT233HP", 0x3200, 1, true},
	{"FT2232HP", 0x3000, 2, true}, {"FT2233HP", 0x2800, 2, true}, {"FT4232HP", 0x3100, 2, true},
	{"FT4233HP", 0x2900, 2, true}, {"FT4232HA", 0x3600, 2, true}, {0},
};

enum layout { PLAIN, TUMPA, JTAGKEY, BUS_BLASTER, OLIMEX, LAYOUTS };

/* Where ADBUS4 is an output, it enables the board's buffer while it is low. */
static const struct {
	const char *name;
	struct ftdi_pins pins;
} layouts[LAYOUTS] = {
	[PLAIN] = {"ftdi", {0x08, 0x0b}},      [TUMPA] = {"tumpa", {0x08, 0x0b}},
	[JTAGKEY] = {"jtagkey", {0x08, 0x1b}}, [BUS_BLASTER] = {"busblaster", {0x08, 0x1b}},
	[OLIMEX] = {"olimex", {0x08, 0x1b}},
};

/* 60-dffs.rules names the same boards. */
static const struct board {
	uint16_t vendor, product;
	enum layout layout;
} boards[] = {
	{0x0403, 0x6010, PLAIN},   /* FT2232H, FT2232D, and the Bus Blaster too */
	{0x0403, 0x6011, PLAIN},   /* FT4232H */
	{0x0403, 0x6014, PLAIN},   /* FT232H */
	{0x0403, 0x6040, PLAIN},   /* FT2233HP */
	{0x0403, 0x6041, PLAIN},   /* FT4233HP */
	{0x0403, 0x6042, PLAIN},   /* FT2232HP */
	{0x0403, 0x6043, PLAIN},   /* FT4232HP */
	{0x0403, 0x6044, PLAIN},   /* FT233HP */
	{0x0403, 0x6045, PLAIN},   /* FT232HP */
	{0x0403, 0x6048, PLAIN},   /* FT4232HA */
	{0x0403, 0x8a98, TUMPA},   /* TIAO TUMPA */
	{0x0403, 0x8a99, TUMPA},   /* TIAO TUMPA Lite */
	{0x0403, 0xcff8, JTAGKEY}, /* Amontec JTAGkey */
	{0x15ba, 0x0003, OLIMEX},  /* ARM-USB-OCD */
	{0x15ba, 0x002b, OLIMEX},  /* ARM-USB-OCD-H */
	{0x15ba, 0x0004, PLAIN},   /* ARM-USB-TINY */
	{0x15ba, 0x002a, PLAIN},   /* ARM-USB-TINY-H */
	/* These have no MPSSE. They are found so that their owners can be told. */
	{0x0403, 0x6001, PLAIN}, /* FT232R */
	{0x0403, 0x6015, PLAIN}, /* FT230X */
	{0},
};

const struct ftdi_type *ftdi_type_by_name(const char *name)
{
	for (const struct ftdi_type *type = types; type->name; type++)
		if (!strcasecmp(name, type->name) || !strcasecmp(name, type->name + strlen("FT")))
			return type;
	return NULL;
}

bool ftdi_pins_by_name(const char *name, struct ftdi_pins *pins)
{
	for (int i = 0; i < LAYOUTS; i++) {
		if (!strcasecmp(name, layouts[i].name)) {
			*pins = layouts[i].pins;
			return true;
		}
	}
	return false;
}

static const struct ftdi_type *type_by_release(uint16_t release)
{
	for (const struct ftdi_type *type = types; type->name; type++)
		if (type->release == release)
			return type;
	return NULL;
}

static const struct board *board_by_id(uint16_t vendor, uint16_t product)
{
	for (const struct board *board = boards; board->vendor; board++)
		if (board->vendor == vendor && board->product == product)
			return board;
	return NULL;
}

static void read_string(libusb_device_handle *handle, uint8_t index, char text[FTDI_TEXT_SIZE])
{
	if (!index || libusb_get_string_descriptor_ascii(handle, index, (unsigned char *)text,
							 FTDI_TEXT_SIZE) < 0)
		text[0] = '\0';
}

/* Describes `device`, and returns whether it passes the filter. */
static bool examine(libusb_device *device, const struct ftdi_filter *filter,
		    struct ftdi_adapter *adapter)
{
	struct libusb_device_descriptor descriptor;
	libusb_device_handle *handle;

	if (libusb_get_device_descriptor(device, &descriptor))
		return false;

	const struct board *board = board_by_id(descriptor.idVendor, descriptor.idProduct);

	*adapter = (struct ftdi_adapter){
		.type = type_by_release(descriptor.bcdDevice),
		.vendor = descriptor.idVendor,
		.product = descriptor.idProduct,
		.bus = libusb_get_bus_number(device),
		.address = libusb_get_device_address(device),
		.pins = layouts[board ? board->layout : PLAIN].pins,
	};
	if (filter->vendor
		    ? filter->vendor != adapter->vendor || filter->product != adapter->product
		    : !board)
		return false;
	if (filter->type && filter->type != adapter->type)
		return false;
	if (filter->bus && (filter->bus != adapter->bus || filter->address != adapter->address))
		return false;

	int error = libusb_open(device, &handle);

	if (error)
		return error == LIBUSB_ERROR_ACCESS;
	adapter->accessible = true;
	read_string(handle, descriptor.iSerialNumber, adapter->serial);
	read_string(handle, descriptor.iProduct, adapter->name);
	libusb_close(handle);
	return !filter->serial[0] || !strcasecmp(filter->serial, adapter->serial);
}

int ftdi_adapter_find(const struct ftdi_filter *filter, struct ftdi_adapter **adapters,
		      size_t *count)
{
	struct usb_devices devices = usb_devices_list();

	*count = 0;
	*adapters = calloc(devices.count + 1, sizeof(**adapters));
	for (size_t i = 0; *adapters && i < devices.count; i++)
		if (examine(devices.list[i], filter, &(*adapters)[*count]))
			++*count;
	usb_devices_free(&devices);
	return *adapters ? 0 : -ENOMEM;
}
