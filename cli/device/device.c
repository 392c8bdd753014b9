/* Opening a device, once its transport is up: who the chip is, and how fast it can be driven. */
#include "cli/device/device.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cause.h"
#include "cli/device/open.h"
#include "cli/message.h"
#include "flashio/guards.h"
#include "flashio/image.h"
#include "flashio/transport/transport.h"

/* Verifies the longest run of the largest pages in one round trip. */
#define SCRATCH_SIZE ((size_t)128 * 1056)

static int check_request(const struct device *device, const struct device_request *request)
{
	const struct flash *flash = &device->flash;

	if (request->chip && request->chip->code != flash->chip->code)
		return cause_note(
			CAUSE_WRONG_CHIP,
			message_error("%s: the chip is an %s, not an %s; leave out --chip",
				      device->name, flash->chip->name, request->chip->name));
	if (request->page_size && request->page_size != flash->page_size)
		return cause_note(
			CAUSE_WRONG_PAGE_SIZE,
			message_error("%s: the %s has pages of %u bytes, not %u; leave out "
				      "--page-size, or see 'dffs chip page-size --help'",
				      device->name, flash->chip->name, flash->page_size,
				      request->page_size));
	return EXIT_OK;
}

static void describe(struct device *device)
{
	const struct link *link = &device->link;
	char *end = device->description + device->adapter_length;
	size_t room = sizeof(device->description) - device->adapter_length;

	if (link->steps)
		snprintf(end, room, " at %.3g MHz, lowered from %.3g MHz after errors",
			 device->flash.hz / 1e6, link->tuned_hz / 1e6);
	else if (device->flash.hz)
		snprintf(end, room, " at %.3g MHz%s", device->flash.hz / 1e6,
			 link->limited ? ", limited by the wiring" : "");
}

static void report_step(void *context)
{
	struct device *device = context;

	describe(device);
	message_warning("%s: bits were lost on the way, so the clock is lowered to %.3g MHz; "
			"'dffs chip test' examines the wiring",
			device->name, device->flash.hz / 1e6);
}

/* A speed that was asked for is refused if it is hopeless, and lowered aloud if it loses bits. */
static int choose_clock(struct device *device, bool writing)
{
	struct flash *flash = &device->flash;
	struct link *link = &device->link;

	if (link->exact && !flash->spi.set_speed)
		message_warning("%s: this programmer cannot set its clock", device->name);
	link->writing = writing;
	link->stepped = report_step;
	link->context = device;

	int error = link_tune(link);

	/* The message names the clock that failed. */
	if (error == -EBADMSG && link->exact)
		flash_set_speed(flash, link->max_hz);
	describe(device);
	if (error == -EBADMSG)
		return cause_note(
			CAUSE_BAD_LINK,
			message_error("%s: a test pattern comes back wrong from the %s on %s; %s",
				      device->name, flash->chip->name, device->description,
				      link->exact ? "leave out speed= to find a clock that works"
						  : DEVICE_CHECK_WIRING));
	if (error)
		return device_error(device, "test the link", error);
	if (link->exact && flash->hz > link->max_hz)
		message_warning("%s: the adapter's lowest clock is %.3g MHz", device->name,
				flash->hz / 1e6);
	if (link->exact && link->limited)
		report_step(device);
	link_watch(link);
	return EXIT_OK;
}

static int open_transport(struct device *device, const struct device_name *name)
{
	static int (*const openers[])(struct device *, const struct device_name *, uint32_t) = {
		[DEVICE_FTDI] = device_open_ftdi,
		[DEVICE_CH341A] = device_open_wch,
		[DEVICE_CH347] = device_open_wch,
		[DEVICE_SPIDEV] = device_open_spidev,
		[DEVICE_SERPROG_SERIAL] = device_open_serprog,
		[DEVICE_SERPROG_TCP] = device_open_serprog,
	};

	device->link = (struct link){
		.flash = &device->flash,
		.max_hz = name->hz ? name->hz : DEVICE_DEFAULT_MAX_HZ,
		.exact = name->hz,
	};
	if (openers[name->kind](device, name, device->link.max_hz))
		return EXIT_FAILED;
	device->link.slow = device->transport->is_slow;
	device->adapter_length = strlen(device->description);
	device->flash.spi = progress_wrap(&device->progress, &device->transport->spi);
	return EXIT_OK;
}

/* A file that happens to have the name of one of flashrom's programmers is still an image. */
static bool is_misspelt(const struct device_name *name)
{
	return name->advice && access(name->path, F_OK) != 0;
}

static int connect_parts(struct device *device, const struct device_request *request)
{
	struct device_name name;
	char problem[DEVICE_PROBLEM_SIZE];

	if (!device_name_parse(device->name, &name, problem))
		return cause_note(CAUSE_NO_ADAPTER,
				  message_error("%.200s: %s", device->name, problem));
	if (is_misspelt(&name))
		return cause_note(CAUSE_NO_ADAPTER,
				  message_error("%.200s: that is flashrom's name; %s", device->name,
						name.advice));
	device->scratch = malloc(SCRATCH_SIZE);
	if (!device->scratch)
		return message_error("out of memory");
	if (name.kind != DEVICE_IMAGE)
		return cause_note(CAUSE_NO_ADAPTER, open_transport(device, &name));
	if (mtd_index_of(device->name) >= 0)
		return cause_note(CAUSE_BAD_IMAGE,
				  device_open_mtd(device, request, &device->flash.spi));
	return cause_note(CAUSE_BAD_IMAGE, device_open_image(device, request, &device->flash.spi));
}

int device_connect(struct device *device, const char *name, const struct device_request *request)
{
	*device = (struct device){.name = name};

	int status = connect_parts(device, request);

	if (status)
		device_discard(device);
	return status;
}

int device_identify(struct device *device)
{
	struct flash *flash = &device->flash;
	const struct spi spi = flash->spi;
	int error = flash_open(flash, &spi, device->scratch, SCRATCH_SIZE);

	if (!error && guards_lack_lockdown(flash) &&
	    chip_describe_at25pe(flash->chip, &device->at25pe))
		flash->chip = &device->at25pe;
	return error;
}

int device_open(struct device *device, const char *name, const struct device_request *request)
{
	if (device_connect(device, name, request))
		return EXIT_FAILED;

	int error = device_identify(device);
	int status = EXIT_OK;

	if (error)
		status = device_probe_error(device, error);
	else if (!device->image)
		status = choose_clock(device, !request->read_only) ? EXIT_FAILED
								   : check_request(device, request);
	if (status)
		device_discard(device);
	return status;
}

void device_show_progress(struct device *device, bool shown)
{
	progress_show(&device->progress, shown);
}

void device_close(struct device *device)
{
	device_show_progress(device, false);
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
	return parsed.kind == DEVICE_IMAGE && !is_misspelt(&parsed);
}
