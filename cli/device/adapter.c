/* Listing adapters, opening spidev and serprog, and saying what to do when that fails. */
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/device/open.h"
#include "cli/message.h"
#include "flashio/transport/serprog.h"
#include "flashio/transport/spidev.h"

#define DEFAULT_BAUD 115200U

int device_list(struct device_listing **listings, size_t *count)
{
	glob_t nodes = {0};

	glob("/dev/spidev*", 0, NULL, &nodes);

	int status = device_list_usb(listings, count, nodes.gl_pathc + MTD_MAX);

	for (size_t i = 0; !status && i < nodes.gl_pathc; i++) {
		struct device_listing *listing = &(*listings)[(*count)++];

		snprintf(listing->name, sizeof(listing->name), "spidev:%s", nodes.gl_pathv[i]);
		snprintf(listing->description, sizeof(listing->description), "SPI controller");
		listing->accessible = !access(nodes.gl_pathv[i], R_OK | W_OK);
	}
	if (!status)
		*count += device_list_mtd(*listings + *count);
	globfree(&nodes);
	return status;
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
