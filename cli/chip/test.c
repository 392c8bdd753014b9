/* `dffs chip test`: the first thing to run on new wiring. */
#include "cli/chip/chip.h"
#include "cli/chip/confirm.h"
#include "cli/chip/diagnosis.h"
#include "cli/report/outcome.h"
#include "flashio/transport/transport.h"

static const char help[] =
	"Usage: dffs chip test DEVICE [--sectors A-B [--force]] [--json]\n"
	"\n"
	"Names the adapter and the chip, counts errors at each clock, recommends one, and\n"
	"names the likely cause of whatever fails. Without --sectors it changes nothing.\n"
	"Exits with 1 if it finds a fault. Please put its report in any bug report.\n"
	"\n"
	"  --sectors A-B  also erase, program, rewrite and verify these sectors, and time\n"
	"                 that; what they hold is lost\n"
	"  --force        do not ask first\n"
	"  --json         print the report, or the failure, as JSON\n"
	"\n"
	"Examples:\n"
	"  dffs chip test ftdi\n"
	"  dffs chip test ftdi:speed=60M      # try clocks past 30 MHz too\n"
	"  dffs chip test ch341a --sectors 7\n";

static int choose_range(struct diagnosis *diagnosis, const char *sectors, bool force)
{
	const struct device *device = diagnosis->device;
	int status = sectors_parse("chip test", sectors, device->flash.chip, &diagnosis->range);

	if (status || force)
		return status;
	return cause_note(
		CAUSE_HOLDS_DATA,
		chip_confirm("erase", "--force", "%s: the test destroys whatever is in %s",
			     device->name,
			     sectors_describe(device->flash.chip, diagnosis->range).text));
}

static void warn_of_voltage(const struct device *device)
{
	const struct chip *chip = device->flash.chip;

	if (device->transport->may_drive_5_volts &&
	    (chip->series == CHIP_AT45_E || chip->series == CHIP_AT25))
		message_warning(
			"%s: the common black board drives its signals at nearly 5 V, which can "
			"destroy an %s; measure CS, and unplug it if that is above 3.6 V",
			device->name, chip->name);
}

static int examine(struct diagnosis *diagnosis, const char *sectors, bool force)
{
	struct device *device = diagnosis->device;
	int error = device_identify(device);

	if (error) {
		diagnosis_add_error(diagnosis, error, device_probe_cause(device, error));
		return EXIT_OK;
	}

	warn_of_voltage(device);

	int status = sectors ? choose_range(diagnosis, sectors, force) : EXIT_OK;

	if (status)
		return status;
	device_show_progress(device, true);
	clocks_examine(diagnosis);
	/* Over wires that lose bits, a write could land outside the sectors. */
	if (sectors && diagnosis_has_passed(diagnosis))
		exercise_sectors(diagnosis);
	device_show_progress(device, false);
	return EXIT_OK;
}

static int run(const char *name, const char *sectors, bool force)
{
	struct device device;
	struct diagnosis diagnosis = {.device = &device};

	if (device_refuse_mtd(name))
		return cause_note(CAUSE_NO_ADAPTER, EXIT_FAILED);
	if (device_is_image(name))
		return cause_note(
			CAUSE_BAD_IMAGE,
			message_error("%s: an image has no wiring to test; name an attached chip, "
				      "such as 'ftdi', or check the volume with 'dffs fsck'",
				      name));
	if (device_connect(&device, name, &(struct device_request){0}))
		return EXIT_FAILED;

	int status = examine(&diagnosis, sectors, force);

	if (!status) {
		(outcome_is_json() ? diagnosis_put_json : diagnosis_print_text)(&diagnosis);
		status = diagnosis_has_passed(&diagnosis) ? EXIT_OK : EXIT_FAILED;
	}
	device_close(&device);
	return status;
}

int chip_test(int argc, char **argv)
{
	const char *name = NULL;
	const char *sectors = NULL;
	bool force = false;
	const struct syntax syntax = {
		.command = "chip test",
		.help = help,
		.options = {{.name = "sectors", .value = &sectors},
			    {.name = "force", .flag = &force}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	int status;

	return outcome_parse(&syntax, argc, argv, &status)
		       ? outcome_finish(run(name, sectors, force))
		       : status;
}
