/* Choosing among the USB adapters that are plugged in, and opening one. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/device/open.h"
#include "cli/message.h"
#include "cli/text.h"
#include "flashio/transport/ch341a.h"
#include "flashio/transport/ch347.h"
#include "flashio/transport/ftdi.h"

#define SEVERAL "%s: more than one adapter fits; name one of these:"

/* Whether serial= picks out this adapter, and can be typed without quoting. */
static bool has_handy_serial(const struct ftdi_adapter *adapter, const struct ftdi_adapter *all,
			     size_t count)
{
	for (const char *c = adapter->serial; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("-_.", *c))
			return false;
	for (const struct ftdi_adapter *other = all; other < all + count; other++)
		if (other != adapter && !strcasecmp(other->serial, adapter->serial))
			return false;
	return adapter->serial[0];
}

static struct device_listing list_ftdi(const struct ftdi_adapter *adapter,
				       const struct ftdi_adapter *all, size_t count)
{
	struct device_listing listing = {.accessible = adapter->accessible};

	if (has_handy_serial(adapter, all, count))
		snprintf(listing.name, sizeof(listing.name), "ftdi:serial=%s", adapter->serial);
	else
		snprintf(listing.name, sizeof(listing.name), "ftdi:usb=%u:%u", adapter->bus,
			 adapter->address);
	snprintf(listing.description, sizeof(listing.description), "%s %04x:%04x%s%s",
		 adapter->type->name, adapter->vendor, adapter->product,
		 adapter->name[0] ? " " : "", adapter->name);
	return listing;
}

static const struct wch_words {
	const char *scheme, *name;
	const char *hint; /* for when none is found */
} wch_words[WCH_FAMILIES] = {
	[WCH_CH341A] = {"ch341a", "CH341A",
			"1a86:5512, and shows 1a86:5523 while the board's jumper is set to serial"},
	[WCH_CH347] = {"ch347", "CH347",
		       "1a86:55db or 1a86:55de; if it shows 55da, 55dc or 55dd, set the board to "
		       "mode 1 and plug it in again"},
};

static struct device_listing list_wch(const struct wch_adapter *adapter)
{
	const struct wch_type *type = adapter->type;
	struct device_listing listing = {.accessible = adapter->accessible};

	snprintf(listing.name, sizeof(listing.name), "%s:usb=%u:%u", wch_words[type->family].scheme,
		 adapter->bus, adapter->address);
	snprintf(listing.description, sizeof(listing.description), "%s %04x:%04x", type->name,
		 WCH_VENDOR, type->product);
	return listing;
}

int device_list_usb(struct device_listing **listings, size_t *count, size_t spare)
{
	struct wch_adapter programmers[WCH_FAMILIES * WCH_MAX];
	size_t programmer_count = 0;
	struct ftdi_adapter *adapters;
	size_t adapter_count;

	for (enum wch_family family = 0; family < WCH_FAMILIES; family++)
		programmer_count += wch_find(family, 0, 0, programmers + programmer_count);
	if (ftdi_adapter_find(&(struct ftdi_filter){0}, &adapters, &adapter_count))
		return message_error("out of memory");
	*count = 0;
	*listings = calloc(adapter_count + programmer_count + spare + 1, sizeof(**listings));
	for (size_t i = 0; *listings && i < adapter_count; i++)
		if (adapters[i].type)
			(*listings)[(*count)++] = list_ftdi(&adapters[i], adapters, adapter_count);
	for (size_t i = 0; *listings && i < programmer_count; i++)
		(*listings)[(*count)++] = list_wch(&programmers[i]);
	free(adapters);
	return *listings ? EXIT_OK : message_error("out of memory");
}

static void offer(struct device_listing listing)
{
	message_error("  %-24s %s%s", listing.name, TEXT_SAFE(listing.description),
		      listing.accessible ? "" : " (no permission)");
}

static int refuse_opening(const struct device *device, int error, unsigned bus, unsigned address)
{
	if (error == -EACCES)
		return message_error("%s: no permission to open /dev/bus/usb/%03u/%03u; install "
				     "60-dffs.rules in /etc/udev/rules.d and plug the adapter in "
				     "again (over ssh, also join the group plugdev)",
				     device->name, bus, address);
	return message_error("%s: %s", device->name, device_transport_problem(error));
}

static int refuse_several(const char *name, const struct ftdi_adapter *adapters, size_t count)
{
	message_error(SEVERAL, name);
	for (size_t i = 0; i < count; i++)
		if (adapters[i].type)
			offer(list_ftdi(&adapters[i], adapters, count));
	return EXIT_FAILED;
}

static int choose_ftdi(const char *name, const struct ftdi_filter *filter,
		       const struct ftdi_adapter *adapters, size_t count,
		       struct ftdi_adapter *chosen)
{
	bool serial_was_seen = false;
	size_t suitable = 0;

	for (size_t i = 0; i < count; i++)
		serial_was_seen |= filter->serial[0] && adapters[i].accessible;
	for (size_t i = 0; i < count; i++) {
		/* One that cannot be opened matters only if none is known to have the serial. */
		if (adapters[i].type && (adapters[i].accessible || !serial_was_seen)) {
			*chosen = adapters[i];
			suitable++;
		}
	}

	if (suitable == 1 || (suitable && filter->serial[0] && !serial_was_seen))
		return EXIT_OK;
	if (suitable)
		return refuse_several(name, adapters, count);
	if (count)
		return message_error(
			"%s: the adapter %04x:%04x has no MPSSE engine, so it cannot do "
			"SPI; use an FT232H, FT2232H, FT4232H or FT2232D",
			name, adapters->vendor, adapters->product);
	if (filter->type || filter->vendor || filter->bus || filter->serial[0])
		return message_error("%s: no adapter fits; 'dffs chip list' shows those that are "
				     "plugged in",
				     name);
	return message_error("%s: no FTDI adapter found; check the cable, and give id=VID:PID if "
			     "lsusb shows the board under an ID of its own",
			     name);
}

int device_open_ftdi(struct device *device, const struct device_name *name, uint32_t max_hz)
{
	struct ftdi_adapter *adapters;
	struct ftdi_adapter adapter = {0};
	size_t count;

	if (ftdi_adapter_find(&name->filter, &adapters, &count))
		return message_error("out of memory");

	int status = choose_ftdi(device->name, &name->filter, adapters, count, &adapter);

	free(adapters);
	if (status)
		return status;
	if (name->ftdi_port >= adapter.type->ports)
		return message_error("%s: an %s does SPI only on port A", device->name,
				     adapter.type->name);
	if (name->pins.direction)
		adapter.pins = name->pins;

	int error = ftdi_transport_open(&adapter, name->ftdi_port, max_hz, &device->transport);

	if (error)
		return refuse_opening(device, error, adapter.bus, adapter.address);
	snprintf(device->description, sizeof(device->description), "%s%s%s port %c",
		 adapter.type->name, adapter.serial[0] ? " " : "", adapter.serial,
		 name->ftdi_port ? 'B' : 'A');
	return EXIT_OK;
}

int device_open_wch(struct device *device, const struct device_name *name, uint32_t max_hz)
{
	enum wch_family family = name->kind == DEVICE_CH347 ? WCH_CH347 : WCH_CH341A;
	struct wch_adapter adapters[WCH_MAX];
	size_t count = wch_find(family, name->filter.bus, name->filter.address, adapters);

	if (!count)
		return message_error("%s: no %s found%s; lsusb must show %s", device->name,
				     wch_words[family].name, name->filter.bus ? " there" : "",
				     wch_words[family].hint);
	if (count > 1) {
		message_error(SEVERAL, device->name);
		for (size_t i = 0; i < count; i++)
			offer(list_wch(&adapters[i]));
		return EXIT_FAILED;
	}

	int error = family == WCH_CH347 ? ch347_open(adapters, max_hz, &device->transport)
					: ch341a_open(adapters, &device->transport);

	if (error)
		return refuse_opening(device, error, adapters->bus, adapters->address);
	snprintf(device->description, sizeof(device->description), "%s", adapters->type->name);
	return EXIT_OK;
}
