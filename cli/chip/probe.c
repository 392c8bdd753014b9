/* `dffs chip list` and `dffs chip probe`. Neither changes anything. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/chip/chip.h"
#include "cli/chip/sectors.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"
#include "cli/text.h"
#include "flashio/protect.h"
#include "flashio/security.h"

#define LABEL "%-14s "

static const char list_help[] =
	"Usage: dffs chip list [--json]\n"
	"\n"
	"Lists FTDI, CH341A and CH347 adapters, spidev nodes, and DataFlash that the\n"
	"kernel drives, each with a DEVICE that selects it. None is disturbed. A serprog\n"
	"programmer looks like any serial port, so is not listed.\n"
	"\n"
	"Example:\n"
	"  dffs chip list\n";

static const char probe_help[] =
	"Usage: dffs chip probe DEVICE [--json]\n"
	"\n"
	"Shows a chip's ID, geometry, status, protection, lockdown and factory serial\n"
	"number, and writes nothing. An image has only a geometry.\n"
	"\n"
	"Examples:\n"
	"  dffs chip probe ftdi\n"
	"  dffs chip probe spidev:/dev/spidev0.0 --json\n";

static void print_listings_json(const struct device_listing *listings, size_t count)
{
	json_object *root = json_object_new_object();
	json_object *adapters = json_put_array(root, "adapters");

	for (size_t i = 0; i < count; i++) {
		json_object *adapter = json_append_object(adapters);

		json_put_text(adapter, "device", listings[i].name);
		json_put_text(adapter, "description", listings[i].description);
		json_put_flag(adapter, "accessible", listings[i].accessible);
	}
	json_print(root, true);
}

int chip_list(int argc, char **argv)
{
	bool json = false;
	const struct syntax syntax = {
		.command = "chip list",
		.help = list_help,
		.options = {{.name = "json", .flag = &json}},
	};
	struct device_listing *listings;
	size_t count;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (device_list(&listings, &count))
		return EXIT_FAILED;
	if (json)
		print_listings_json(listings, count);
	else if (!count)
		message_warning(
			"no FTDI adapter, CH341A, CH347, spidev node or DataFlash MTD found");
	for (size_t i = 0; !json && i < count; i++)
		printf("%-34s  %s%s\n", TEXT_SAFE(listings[i].name),
		       TEXT_SAFE(listings[i].description),
		       listings[i].accessible ? "" : " (no permission)");
	free(listings);
	return EXIT_OK;
}

/* An empty text is something that the device does not have. */
struct findings {
	char id[2 * CHIP_ID_SIZE + 1];
	char status[2 * 2 + 1];
	char serial[2 * SECURITY_HALF + 1];
	bool has_protection;
	bool has_lockdown;
	bool has_otp;
	bool otp_blank;
};

static void to_hex(char *text, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		sprintf(text + 2 * i, "%02x", bytes[i]);
}

static int examine(struct device *device, struct findings *findings)
{
	struct flash *flash = &device->flash;
	uint8_t series = flash->chip->series;
	struct security security;

	if (device->image)
		return EXIT_OK;
	to_hex(findings->status, flash->status,
	       series == CHIP_AT45_E || series == CHIP_AT25 ? 2 : 1);
	if (series == CHIP_AT45_ORIGINAL)
		return EXIT_OK;
	to_hex(findings->id, flash->id, series == CHIP_AT45_E ? CHIP_ID_SIZE : CHIP_ID_SIZE - 1);
	findings->has_protection = true;
	findings->has_lockdown = protect_has_lockdown(flash);

	int error = protect_read(flash);

	if (!error)
		error = security_read(flash, &security);
	if (error == -EMSGSIZE) {
		message_warning("%s: the adapter's transfers are too short for the serial number",
				device->name);
		return EXIT_OK;
	}
	if (error)
		return device_error(device, "probe", error);
	to_hex(findings->serial, security.serial, SECURITY_HALF);
	findings->has_otp = security_has_user_bytes(flash);
	findings->otp_blank = security_is_blank(security.user);
	return EXIT_OK;
}

static void print_text(const struct device *device, const struct findings *findings)
{
	const struct flash *flash = &device->flash;
	const struct chip *chip = flash->chip;

	printf(LABEL "%s (%s)\n", "Device", TEXT_SAFE(device->name),
	       TEXT_SAFE(device->description));
	printf(LABEL "%s\n", "Chip", chip->name);
	if (*findings->id)
		printf(LABEL "%s\n", "ID", findings->id);
	printf(LABEL "%s bytes: %s pages of %u\n", "Size",
	       figure_count((uint64_t)chip->pages * flash->page_size).text,
	       figure_count(chip->pages).text, flash->page_size);
	printf(LABEL "%u of %s pages\n", "Sectors", chip->pages / chip->sector_pages,
	       figure_count(chip->sector_pages).text);
	printf(LABEL "%u\n", "Buffers", chip->buffers);
	printf(LABEL "%s\n", "Rewrite limit",
	       chip->rewrite_limit ? figure_count(chip->rewrite_limit).text : "none");
	if (*findings->status)
		printf(LABEL "%s\n", "Status", findings->status);
	if (findings->has_protection)
		printf(LABEL "%s; sectors marked: %s\n", "Protection",
		       protect_is_on(flash) ? "on" : "off",
		       sectors_list(flash, protect_is_marked).text);
	if (findings->has_lockdown)
		printf(LABEL "%s\n", "Locked down",
		       sectors_list(flash, protect_is_locked_down).text);
	if (findings->has_otp)
		printf(LABEL "%s\n", "OTP", findings->otp_blank ? "blank" : "written");
	if (*findings->serial)
		printf(LABEL "%.64s\n" LABEL "%s\n", "Serial", findings->serial, "",
		       findings->serial + SECURITY_HALF);
}

static void put_sectors(json_object *object, const char *key, const struct flash *flash,
			bool (*test)(const struct flash *flash, uint32_t page))
{
	json_object *names = json_put_array(object, key);
	const struct chip *chip = flash->chip;

	for (uint32_t page = 0; page < chip->pages; page += protect_span(chip, page))
		if (test(flash, page))
			json_object_array_add(
				names, json_object_new_string(sectors_name(chip, page).text));
}

static const char *or_null(const char *text)
{
	return *text ? text : NULL;
}

static void put_json(const struct device *device, const struct findings *findings)
{
	const struct flash *flash = &device->flash;
	const struct chip *chip = flash->chip;
	json_object *root = outcome();

	json_put_text(root, "device", device->name);
	json_put_text(root, "description", device->description);
	json_put_text(root, "chip", chip->name);
	json_put_text(root, "id", or_null(findings->id));
	json_put_number(root, "size", (uint64_t)chip->pages * flash->page_size);
	json_put_number(root, "pages", chip->pages);
	json_put_number(root, "page_size", flash->page_size);
	json_put_number(root, "sector_pages", chip->sector_pages);
	json_put_number(root, "buffers", chip->buffers);
	json_put_number(root, "rewrite_limit", chip->rewrite_limit);
	json_put_text(root, "status", or_null(findings->status));
	json_put_text(root, "protection", NULL);
	json_put_text(root, "locked_down", NULL);
	json_put_text(root, "otp_written", NULL);
	json_put_text(root, "serial", or_null(findings->serial));
	if (findings->has_protection) {
		json_object *protection = json_put_object(root, "protection");

		json_put_flag(protection, "on", protect_is_on(flash));
		put_sectors(protection, "marked", flash, protect_is_marked);
	}
	if (findings->has_lockdown)
		put_sectors(root, "locked_down", flash, protect_is_locked_down);
	if (findings->has_otp)
		json_put_flag(root, "otp_written", !findings->otp_blank);
}

int chip_probe(int argc, char **argv)
{
	const char *name = NULL;
	const struct syntax syntax = {
		.command = "chip probe",
		.help = probe_help,
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	struct findings findings = {0};
	struct device device;
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	if (device_open(&device, name, &(struct device_request){.read_only = true}))
		return outcome_finish(EXIT_FAILED);
	status = examine(&device, &findings);
	if (!status)
		(outcome_is_json() ? put_json : print_text)(&device, &findings);
	device_close(&device);
	return outcome_finish(status);
}
