/* Choosing and opening an adapter, and saying what to do when that fails. */
#include <ctype.h>
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/device/open.h"
#include "cli/message.h"
#include "cli/text.h"
#include "flashio/transport/ftdi.h"
#include "flashio/transport/serprog.h"
#include "flashio/transport/spidev.h"

#define DEFAULT_BAUD 115200U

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

int device_list(struct device_listing **listings, size_t *count)
{
	struct ftdi_adapter *adapters;
	size_t adapter_count;
	glob_t nodes = {0};

	if (ftdi_adapter_find(&(struct ftdi_filter){0}, &adapters, &adapter_count))
		return message_error("out of memory");
	glob("/dev/spidev*", 0, NULL, &nodes);

	*count = 0;
	*listings = calloc(adapter_count + nodes.gl_pathc + 1, sizeof(**listings));
	for (size_t i = 0; *listings && i < adapter_count; i++)
		if (adapters[i].type)
			(*listings)[(*count)++] = list_ftdi(&adapters[i], adapters, adapter_count);
	for (size_t i = 0; *listings && i < nodes.gl_pathc; i++) {
		struct device_listing *listing = &(*listings)[(*count)++];

		snprintf(listing->name, sizeof(listing->name), "spidev:%s", nodes.gl_pathv[i]);
		snprintf(listing->description, sizeof(listing->description), "SPI controller");
		listing->accessible = !access(nodes.gl_pathv[i], R_OK | W_OK);
	}
	globfree(&nodes);
	free(adapters);
	return *listings ? EXIT_OK : message_error("out of memory");
}

static int refuse_several(const char *name, const struct ftdi_adapter *adapters, size_t count)
{
	message_error("%s: more than one adapter fits; name one of these:", name);
	for (size_t i = 0; i < count; i++) {
		if (adapters[i].type) {
			struct device_listing listing = list_ftdi(&adapters[i], adapters, count);

			message_error("  %-24s %s%s", listing.name, TEXT_SAFE(listing.description),
				      listing.accessible ? "" : " (no permission)");
		}
	}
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

	if (error == -EACCES)
		return message_error("%s: no permission to open /dev/bus/usb/%03u/%03u; install "
				     "60-dffs.rules in /etc/udev/rules.d and plug the adapter in "
				     "again (over ssh, also join the group plugdev)",
				     device->name, adapter.bus, adapter.address);
	if (error)
		return message_error("%s: %s", device->name, device_transport_problem(error));
	snprintf(device->description, sizeof(device->description), "%s%s%s port %c",
		 adapter.type->name, adapter.serial[0] ? " " : "", adapter.serial,
		 name->ftdi_port ? 'B' : 'A');
	return EXIT_OK;
}

static const char *spidev_problem(int error)
{
	switch (error) {
	case -ENOENT:
		return "no such node; enable SPI (on a Raspberry Pi, with dtparam=spi=on), then "
		       "see "
		       "'dffs chip list'";
	case -EACCES:
		return "no permission; join the group that owns the node (often spi), and log in "
		       "again";
	case -ENOTTY:
	case -EISDIR:
		return "not a spidev node; 'dffs chip list' shows them";
	default:
		return device_transport_problem(error);
	}
}

int device_open_spidev(struct device *device, const struct device_name *name, uint32_t max_hz)
{
	int error = spidev_open(name->path, max_hz, &device->transport);

	if (error)
		return message_error("%s: %s", device->name, spidev_problem(error));
	snprintf(device->description, sizeof(device->description), "spidev");
	return EXIT_OK;
}

static const char *serial_problem(int error)
{
	switch (error) {
	case -ENOENT:
		return "no such port; plug the programmer in, and look in /dev/serial/by-id (a "
		       "baud "
		       "rate is written PATH,baud=N)";
	case -EACCES:
		return "no permission; join the group that owns the port (often dialout), and log "
		       "in again";
	case -ENOTTY:
	case -EISDIR:
		return "not a serial port";
	case -EINVAL:
		return "no such baud rate; use a standard one, from 9600 to 4000000";
	default:
		return device_transport_problem(error);
	}
}

static const char *handshake_problem(int error, bool tcp)
{
	switch (error) {
	case -ETIMEDOUT:
		return tcp ? "no serprog programmer answers; check the port, and that nothing else "
			     "is connected to it"
			   : "no serprog programmer answers; check its firmware, and that baud= "
			     "matches it";
	case -EPROTONOSUPPORT:
		return "the programmer speaks a version of serprog other than 1";
	case -ENOTSUP:
		return "the programmer cannot do SPI; give it a firmware that can";
	default:
		return device_transport_problem(error);
	}
}

int device_open_serprog(struct device *device, const struct device_name *name, uint32_t max_hz)
{
	bool tcp = name->kind == DEVICE_SERPROG_TCP;
	char programmer[SERPROG_NAME_SIZE];
	struct stream stream;
	int error = tcp ? stream_open_tcp(&stream, name->path, name->tcp_port)
			: stream_open_serial(&stream, name->path,
					     name->baud ? name->baud : DEFAULT_BAUD);

	if (error && tcp)
		return message_error("%s: cannot connect: %s; check the address, and that the "
				     "programmer is running",
				     device->name,
				     error == -ENXIO ? "unknown host" : strerror(-error));
	if (error)
		return message_error("%s: %s", device->name, serial_problem(error));

	error = serprog_open(&stream, max_hz, programmer, &device->transport);
	if (error)
		return message_error("%s: %s", device->name, handshake_problem(error, tcp));
	snprintf(device->description, sizeof(device->description), "serprog%s%s",
		 programmer[0] ? " " : "", programmer);
	return EXIT_OK;
}
