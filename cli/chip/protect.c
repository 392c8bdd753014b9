/* `dffs chip protect`, `unprotect` and `lockdown`. */
#include <errno.h>
#include <stdio.h>

#include "cli/chip/attached.h"
#include "cli/chip/chip.h"
#include "cli/chip/confirm.h"
#include "cli/chip/sectors.h"
#include "cli/options.h"
#include "flashio/protect.h"

#define SECTORS_HELP "  --sectors A-B  only these sectors, or one; sector 0 is also 0a and 0b\n"

static const char protect_help[] =
	"Usage: dffs chip protect DEVICE [--sectors A-B]\n"
	"\n"
	"Makes the chip refuse to erase or program, until its power goes. An AT45 also\n"
	"remembers the sectors, and protects them whenever its WP pin is low.\n"
	"\n"
	"Options:\n" SECTORS_HELP "\n"
	"Example:\n"
	"  dffs chip protect ftdi --sectors 0-1\n";

static const char unprotect_help[] = "Usage: dffs chip unprotect DEVICE [--sectors A-B]\n"
				     "\n"
				     "Undoes 'dffs chip protect'. The WP pin must be high.\n"
				     "\n"
				     "Options:\n" SECTORS_HELP "\n"
				     "Example:\n"
				     "  dffs chip unprotect ftdi\n";

static const char lockdown_help[] =
	"Usage: dffs chip lockdown DEVICE --sectors A-B [--permanently]\n"
	"\n"
	"Makes sectors of an AT45 read-only for ever. Nothing can undo it, so it asks\n"
	"you to type a confirmation.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B  the sectors, or one; sector 0 is also 0a and 0b\n"
	"  --permanently  do not ask\n"
	"\n"
	"Example:\n"
	"  dffs chip lockdown ftdi --sectors 0a\n";

static void print_protection(const struct flash *flash)
{
	bool on = protect_is_on(flash);

	printf("Protected sectors: %s\n",
	       on ? sectors_list(flash, protect_is_marked).text : "none");
}

static int set(struct device *device, const char *command, const char *sectors, bool marked)
{
	struct flash *flash = &device->flash;
	const char *doing = marked ? "protect" : "unprotect";
	struct page_range range;
	int status = sectors_parse(command, sectors, flash->chip, &range);

	if (status)
		return status;

	int error = protect_set(flash, range.first, range.end - range.first, marked);

	if (error == -EACCES)
		return message_error("%s: cannot %s: the WP pin is low, which freezes the "
				     "protection; tie it high",
				     device->name, doing);
	if (error)
		return chip_error(device, doing, "sector protection, only a WP pin", error);
	print_protection(flash);
	if (marked)
		puts(flash->chip->series != CHIP_AT25
			     ? "After the next power-up, that holds only while WP is low."
			     : "That holds until the power goes.");
	for (uint32_t page = range.first; !marked && page < range.end; page++) {
		if (protect_is_locked_down(flash, page)) {
			message_warning("%s: locked-down sectors stay read-only: %s", device->name,
					sectors_list(flash, protect_is_locked_down).text);
			break;
		}
	}
	return EXIT_OK;
}

static int protect(int argc, char **argv, bool marked)
{
	const char *name = NULL;
	const char *sectors = NULL;
	const struct syntax syntax = {
		.command = marked ? "chip protect" : "chip unprotect",
		.help = marked ? protect_help : unprotect_help,
		.options = {{.name = "sectors", .value = &sectors}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	struct device device;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (chip_open_attached(&device, name))
		return EXIT_FAILED;
	status = set(&device, syntax.command, sectors, marked);
	device_close(&device);
	return status;
}

int chip_protect(int argc, char **argv)
{
	return protect(argc, argv, true);
}

int chip_unprotect(int argc, char **argv)
{
	return protect(argc, argv, false);
}

static int lock_down(struct device *device, const char *sectors, bool confirmed)
{
	struct flash *flash = &device->flash;
	struct page_range range;

	if (!protect_has_lockdown(flash))
		return chip_error(device, "lock down", "sector lockdown", -ENOTSUP);

	int status = sectors_parse("chip lockdown", sectors, flash->chip, &range);

	if (!status && !confirmed)
		status = chip_confirm("lockdown", "--permanently",
				      "%s: this makes %s of the %s (pages %u to %u) read-only for "
				      "ever; no command or tool can undo it",
				      device->name, sectors_describe(flash->chip, range).text,
				      flash->chip->name, range.first, range.end - 1);
	if (status)
		return status;

	int error = protect_lock_down(flash, range.first, range.end - range.first);

	if (error)
		return device_error(device, "lock down", error);
	printf("Locked-down sectors: %s\n", sectors_list(flash, protect_is_locked_down).text);
	return EXIT_OK;
}

int chip_lockdown(int argc, char **argv)
{
	const char *name = NULL;
	const char *sectors = NULL;
	bool permanently = false;
	const struct syntax syntax = {
		.command = "chip lockdown",
		.help = lockdown_help,
		.options = {{.name = "sectors", .value = &sectors},
			    {.name = "permanently", .flag = &permanently}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	struct device device;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	if (!sectors)
		return message_usage(syntax.command, "name the sectors to lock with --sectors");
	if (chip_open_attached(&device, name))
		return EXIT_FAILED;
	status = lock_down(&device, sectors, permanently);
	device_close(&device);
	return status;
}
