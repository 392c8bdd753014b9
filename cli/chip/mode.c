/* `dffs chip page-size` and `dffs chip sleep`. */
#include <errno.h>
#include <stdio.h>

#include "cli/chip/attached.h"
#include "cli/chip/chip.h"
#include "cli/chip/confirm.h"
#include "cli/options.h"
#include "flashio/mode.h"

static const char page_size_help[] =
	"Usage: dffs chip page-size DEVICE [SIZE] [--force] [--permanently]\n"
	"\n"
	"Shows the page size, or changes it between the size as shipped (264, 528, 1056)\n"
	"and the binary size (256, 512, 1024). dffs works with both, and stores more with\n"
	"the first. What the chip holds is unusable after a change, so it asks first.\n"
	"\n"
	"A D part can change only once, to the binary size, and does so at its next\n"
	"power-up. An E part changes at once, and can change back.\n"
	"\n"
	"Options:\n"
	"  --force        do not ask, on an E part\n"
	"  --permanently  do not ask, on any part\n"
	"\n"
	"Examples:\n"
	"  dffs chip page-size ftdi\n"
	"  dffs chip page-size ftdi 512\n";

static const char sleep_help[] =
	"Usage: dffs chip sleep DEVICE [--ultra-deep]\n"
	"\n"
	"Puts the chip in deep power-down. The next dffs command wakes it.\n"
	"\n"
	"Options:\n"
	"  --ultra-deep  draw less still (E parts and AT25); waking resets an AT25's protection\n"
	"\n"
	"Example:\n"
	"  dffs chip sleep ftdi\n";

static int confirm_change(const struct device *device, uint32_t size, bool force)
{
	const struct chip *chip = device->flash.chip;
	char word[16];

	snprintf(word, sizeof(word), "%u", size);
	if (chip->series != CHIP_AT45_E)
		return chip_confirm(word, "--permanently",
				    "%s: this blows a fuse that gives the %s pages of %u bytes for "
				    "ever, and makes what it holds unusable",
				    device->name, chip->name, size);
	if (force)
		return EXIT_OK;
	return chip_confirm(word, "--force",
			    "%s: pages of %u bytes make what the %s holds unusable", device->name,
			    size, chip->name);
}

static int change(struct device *device, uint32_t size, bool force, bool permanently)
{
	struct flash *flash = &device->flash;
	const struct chip *chip = flash->chip;

	if (size == flash->page_size) {
		printf("The %s already has pages of %u bytes\n", chip->name, size);
		return EXIT_OK;
	}
	if (!chip->binary_page_size)
		return message_error("%s: the %s has pages of %u bytes only", device->name,
				     chip->name, chip->page_size);
	if (size != chip->page_size && size != chip->binary_page_size)
		return message_error("%s: the %s has pages of %u or %u bytes, not %u", device->name,
				     chip->name, chip->page_size, chip->binary_page_size, size);
	if (size == chip->page_size && chip->series != CHIP_AT45_E)
		return message_error("%s: this %s is fused to pages of %u bytes, which cannot be "
				     "undone",
				     device->name, chip->name, flash->page_size);
	if (!permanently && confirm_change(device, size, force))
		return EXIT_FAILED;

	int error = mode_set_page_size(flash, size);

	if (error == -EILSEQ)
		return message_error(
			"%s: the chip did not take the new page size; check its supply",
			device->name);
	if (error)
		return device_error(device, "change the page size", error);
	if (flash->page_size == size)
		printf("The %s now has pages of %u bytes\n", chip->name, size);
	else
		printf("The %s will have pages of %u bytes; turn its power off and on before "
		       "writing to it\n",
		       chip->name, size);
	return EXIT_OK;
}

int chip_page_size(int argc, char **argv)
{
	const char *name = NULL;
	const char *text = NULL;
	bool force = false;
	bool permanently = false;
	const struct syntax syntax = {
		.command = "chip page-size",
		.help = page_size_help,
		.options = {{.name = "force", .flag = &force},
			    {.name = "permanently", .flag = &permanently}},
		.operands = {{.name = "DEVICE", .value = &name},
			     {.name = "SIZE", .value = &text, .optional = true}},
	};
	struct device device;
	uint32_t size = 0;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (text && !options_number(text, 1, UINT16_MAX, &size))
		return message_usage(syntax.command, "'%s' is not a page size in bytes", text);
	if (text ? chip_open_attached(&device, name)
		 : device_open(&device, name, &(struct device_request){.read_only = true}))
		return EXIT_FAILED;
	status = text ? change(&device, size, force, permanently) : EXIT_OK;
	if (!text)
		printf("%u\n", device.flash.page_size);
	device_close(&device);
	return status;
}

int chip_sleep(int argc, char **argv)
{
	const char *name = NULL;
	bool ultra_deep = false;
	const struct syntax syntax = {
		.command = "chip sleep",
		.help = sleep_help,
		.options = {{.name = "ultra-deep", .flag = &ultra_deep}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	struct device device;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (chip_open_attached(&device, name))
		return EXIT_FAILED;

	const char *depth = ultra_deep ? "ultra-deep power-down" : "deep power-down";
	int error = mode_sleep(&device.flash, ultra_deep);

	if (error == -ENOTSUP && ultra_deep)
		message_error("%s: --ultra-deep is for the AT25 and the E parts, and this is an %s",
			      name, device.flash.chip->name);
	else if (error)
		chip_error(&device, "put the chip to sleep", depth, error);
	else
		printf("The %s is in %s\n", device.flash.chip->name, depth);
	device_close(&device);
	return error ? EXIT_FAILED : EXIT_OK;
}
