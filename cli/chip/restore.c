/* `dffs chip restore` and `dffs chip erase`, which is restoring blank pages. */
#include "cli/chip/chip.h"
#include "cli/chip/replace.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"

static const char restore_help[] =
	"Usage: dffs chip restore DEVICE FILE [OPTIONS]\n"
	"\n"
	"Makes the chip hold FILE, or standard input for '-', and verifies it. FILE is a\n"
	"dump of a chip of the same geometry: raw, with padded pages, in Intel HEX,\n"
	"S-records or TI-TXT, and perhaps in gzip. Sectors that already match are skipped.\n"
	"It asks before it overwrites anything.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B  write only these sectors; if FILE is shorter, the rest is erased\n"
	"  --raw          write the very bytes of FILE, whatever they look like\n"
	"  --force        do not ask\n"
	"  --all          write the sectors that match as well, which tests every page;\n"
	"                 use it on a production line\n"
	"  --merge        keep what FILE leaves out, rather than erase it\n"
	"  --json         print the result, or the failure, as JSON\n"
	"\n"
	"Examples:\n"
	"  dffs chip restore ftdi backup.img\n"
	"  dffs chip restore ftdi factory.hex.gz --force --all --json\n"
	"  dffs chip restore ftdi serial.hex --merge\n"
	"  dffs chip restore ftdi loader.bin --sectors 0-1\n";

static const char erase_help[] =
	"Usage: dffs chip erase DEVICE [--sectors A-B] [--force] [--json]\n"
	"\n"
	"Erases the chip and checks that it is blank. It asks before it erases anything\n"
	"that is not. The erase counts in a dffs volume go with it; mkfs keeps them.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B  only these sectors, or one; sector 0 is also 0a and 0b\n"
	"  --force        do not ask\n"
	"  --json         print the result, or the failure, as JSON\n"
	"\n"
	"Examples:\n"
	"  dffs chip erase ftdi\n"
	"  dffs chip erase ftdi --sectors 4-7 --force\n";

static int restore_from(struct restore *restore, struct wanted *wanted)
{
	const struct chip *chip = restore->flash->chip;
	const char *form = wanted->file.form;
	int status = wanted_place(wanted, "chip restore", restore->flash);

	restore->wanted = wanted;
	restore->range = wanted->range;
	if (status || (status = replace_range(restore, "restore")))
		return status;

	uint32_t skipped = wanted->range.end - wanted->range.first - restore->chosen_pages;

	json_put_number(outcome(), "pages_written", restore->chosen_pages);
	json_put_number(outcome(), "pages_skipped", skipped);
	outcome_say("Restored and verified %s%sthe %s%s%s: %s pages written, %s %s\n",
		    wanted->sectors ? sectors_describe(chip, wanted->range).text : "",
		    wanted->sectors ? " of " : "", chip->name, *form ? " from " : "", form,
		    figure_count(restore->chosen_pages).text, figure_count(skipped).text,
		    wanted->file.gaps ? "left as they were" : "already matched");
	return EXIT_OK;
}

int chip_restore(int argc, char **argv)
{
	struct restore restore = {.flash = &restore.job.device.flash};
	struct wanted wanted = {0};
	const char *name = NULL;
	const struct syntax syntax = {
		.command = "chip restore",
		.help = restore_help,
		.options = {{.name = "force", .flag = &restore.force},
			    {.name = "all", .flag = &restore.all},
			    {.name = "raw", .flag = &wanted.raw},
			    {.name = "merge", .flag = &wanted.merge},
			    {.name = "sectors", .value = &wanted.sectors}},
		.operands = {{.name = "DEVICE", .value = &name},
			     {.name = "FILE", .value = &wanted.file.name}},
	};
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	status = wanted_read(&wanted);
	if (!status) {
		status = job_open(&restore.job, name, false);
		status = job_close(&restore.job, status ? status : restore_from(&restore, &wanted));
	}
	wanted_free(&wanted);
	return outcome_finish(status);
}

static int erase_sectors(struct restore *restore, const char *sectors)
{
	const struct chip *chip = restore->flash->chip;
	int status = sectors_parse("chip erase", sectors, chip, &restore->range);

	if (status || (status = replace_range(restore, "erase")))
		return status;
	json_put_number(outcome(), "pages_erased", restore->chosen_pages);
	outcome_say("Erased and verified %s of the %s\n",
		    sectors ? sectors_describe(chip, restore->range).text : "all", chip->name);
	return EXIT_OK;
}

int chip_erase(int argc, char **argv)
{
	/* Pages that read as blank are erased too, since a cut erase can leave them so. */
	struct restore restore = {.flash = &restore.job.device.flash, .all = true};
	const char *name = NULL;
	const char *sectors = NULL;
	const struct syntax syntax = {
		.command = "chip erase",
		.help = erase_help,
		.options = {{.name = "force", .flag = &restore.force},
			    {.name = "sectors", .value = &sectors}},
		.operands = {{.name = "DEVICE", .value = &name}},
	};
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	status = job_open(&restore.job, name, false);
	return job_close(&restore.job, status ? status : erase_sectors(&restore, sectors));
}
