/* Opening a device, once its transport is up: who the chip is, and how fast it can be driven. */
#include "cli/device/device.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/device/open.h"
#include "cli/message.h"
#include "flashio/image.h"
#include "flashio/link.h"
#include "flashio/transport/transport.h"

/* Verifies the longest run of the largest pages in one round trip. */
#define SCRATCH_SIZE ((size_t)128 * 1056)

#define CHECK_WIRING "shorten the wires, check ground and the supply, or give a lower speed="

const char *device_transport_problem(int error)
{
	switch (error) {
	case -ENODEV:
		return "the adapter is gone; plug it in again";
	case -ETIMEDOUT:
		return "the adapter has stopped answering; unplug it and plug it in again";
	case -EPROTO:
		return "the adapter's answers make no sense; unplug it and plug it in again";
	case -EBUSY:
		return "in use by another program; if that is a mount, run 'dffs unmount' on it";
	default:
		return strerror(-error);
	}
}

static const char *transfer_problem(const struct device *device)
{
	int error = device->image ? image_error(device->image) : 0;

	if (error == -ESTALE)
		return "another program has changed the image's size";
	if (error == -EROFS)
		return "the image is read-only";
	if (error)
		return strerror(-error);
	if (!device->transport)
		return strerror(EIO);
	if (device->transport->failure)
		return device_transport_problem(device->transport->failure);
	return "the chip's answers cannot be trusted; " CHECK_WIRING;
}

int device_error(const struct device *device, const char *doing, int error)
{
	const char *name = device->name;
	unsigned page = device->flash.failed_page;

	switch (error) {
	case -EIO:
		return message_error("%s: cannot %s: %s", name, doing, transfer_problem(device));
	case -EBADMSG:
		return message_error("%s: cannot %s: bits are lost on the way; " CHECK_WIRING, name,
				     doing);
	case -ETIMEDOUT:
		return message_error("%s: cannot %s: the chip stayed busy for longer than its "
				     "datasheet allows; check the supply and the RESET pin",
				     name, doing);
	case -EACCES:
		return message_error("%s: cannot %s: page %u is in a protected or locked sector; "
				     "tie WP high and run 'dffs chip unprotect' ('dffs chip probe' "
				     "shows locked sectors, which can never be written again)",
				     name, doing, page);
	case -EILSEQ:
		return message_error("%s: cannot %s: page %u did not take the data; check that WP "
				     "is high and the supply is steady, or the chip is worn out",
				     name, doing, page);
	default:
		return message_error("%s: cannot %s: %s", name, doing, strerror(-error));
	}
}

static int explain_probe(const struct device *device, int error)
{
	const uint8_t *id = device->flash.id;

	switch (error) {
	case -ENODEV:
		return message_error(
			"%s: no chip answers (MISO stays %s); check the wiring and the "
			"supply, and that RESET or HOLD is high",
			device->name, id[0] ? "high" : "low");
	case -EBADMSG:
		return message_error("%s: the chip's ID changes from one read to the next, so the "
				     "wiring or the clock is at fault; " CHECK_WIRING,
				     device->name);
	case -ENOTSUP:
		return message_error(
			"%s: unknown chip with ID %02X %02X %02X %02X %02X; if it is a "
			"supported part, check the wiring",
			device->name, id[0], id[1], id[2], id[3], id[4]);
	case -EINVAL:
		return message_error("%s: the adapter moves too few bytes at a time; it needs 16",
				     device->name);
	default:
		return device_error(device, "identify the chip", error);
	}
}

static int check_request(const struct device *device, const struct device_request *request)
{
	const struct flash *flash = &device->flash;

	if (request->chip && request->chip != flash->chip)
		return message_error("%s: the chip is an %s, not an %s; leave out --chip",
				     device->name, flash->chip->name, request->chip->name);
	if (request->page_size && request->page_size != flash->page_size)
		return message_error("%s: the %s has pages of %u bytes, not %u; leave out "
				     "--page-size, or see 'dffs chip page-size --help'",
				     device->name, flash->chip->name, flash->page_size,
				     request->page_size);
	return EXIT_OK;
}

/* A speed that was asked for is tested too, but never lowered behind the user's back. */
static int choose_clock(struct device *device, uint32_t asked_hz)
{
	struct flash *flash = &device->flash;
	size_t used = strlen(device->description);
	int error;

	if (!flash->spi.set_speed) {
		if (asked_hz)
			message_warning("%s: this programmer cannot set its clock", device->name);
		error = link_test(flash);
	} else if (asked_hz) {
		flash_set_speed(flash, asked_hz);
		error = link_test(flash);
	} else {
		error = link_tune(flash, DEVICE_DEFAULT_MAX_HZ);
	}

	if (flash->hz)
		snprintf(device->description + used, sizeof(device->description) - used,
			 " at %.3g MHz", flash->hz / 1e6);
	if (error == -EBADMSG)
		return message_error("%s: a test pattern comes back wrong from the %s on %s; %s",
				     device->name, flash->chip->name, device->description,
				     asked_hz ? "leave out speed= to find a clock that works"
					      : CHECK_WIRING);
	return error ? device_error(device, "test the link", error) : EXIT_OK;
}

static int open_transport(struct device *device, const struct device_name *name)
{
	uint32_t max_hz = name->hz ? name->hz : DEVICE_DEFAULT_MAX_HZ;

	if (name->kind == DEVICE_FTDI)
		return device_open_ftdi(device, name, max_hz);
	if (name->kind == DEVICE_SPIDEV)
		return device_open_spidev(device, name, max_hz);
	return device_open_serprog(device, name, max_hz);
}

static int open_parts(struct device *device, const struct device_request *request)
{
	struct device_name name;
	char problem[DEVICE_PROBLEM_SIZE];
	struct spi spi;

	if (!device_name_parse(device->name, &name, problem))
		return message_error("%.200s: %s", device->name, problem);
	device->scratch = malloc(SCRATCH_SIZE);
	if (!device->scratch)
		return message_error("out of memory");

	if (name.kind == DEVICE_IMAGE ? device_open_image(device, request, &spi)
				      : open_transport(device, &name))
		return EXIT_FAILED;

	int error = flash_open(&device->flash, device->image ? &spi : &device->transport->spi,
			       device->scratch, SCRATCH_SIZE);

	if (error)
		return explain_probe(device, error);
	if (device->image)
		return EXIT_OK;
	return choose_clock(device, name.hz) ? EXIT_FAILED : check_request(device, request);
}

int device_open(struct device *device, const char *name, const struct device_request *request)
{
	*device = (struct device){.name = name};

	int status = open_parts(device, request);

	if (status)
		device_discard(device);
	return status;
}

void device_close(struct device *device)
{
	if (device->transport)
		device->transport->close(device->transport);
	image_close(device->image);
	free(device->scratch);
	*device = (struct device){0};
}

void device_discard(struct device *device)
{
	if (device->created)
		unlink(device->name);
	device_close(device);
}

bool device_is_image(const char *name)
{
	struct device_name parsed;
	char problem[DEVICE_PROBLEM_SIZE];

	device_name_parse(name, &parsed, problem);
	return parsed.kind == DEVICE_IMAGE;
}
