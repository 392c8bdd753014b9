/* dffs fsck, and fsck.dffs for fsck(8). */
#include <stdio.h>

#include "cli/access.h"
#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/text.h"

enum { FSCK_CLEAN = 0, FSCK_REPAIRED = 1, FSCK_DAMAGED = 4, FSCK_ERROR = 8, FSCK_USAGE = 16 };

static const char help[] =
	"Usage: dffs fsck DEVICE [--repair]\n"
	"\n"
	"Reads every page and checks every invariant. A volume needs no check after a\n"
	"power cut.\n"
	"\n"
	"  -y, --repair  save what can be saved and list what is lost; files without a\n"
	"                place go to /lost+found. Without it nothing is written.\n"
	"  -n            write nothing, even with --repair\n"
	"  -a, -f, -p    accepted for fsck(8), and change nothing\n"
	"\n"
	"Exit status: 0 clean, 1 repaired, 4 damage left, 8 could not check, 16 bad usage.\n"
	"\n"
	"Examples:\n"
	"  dffs fsck flash.img\n"
	"  dffs fsck ftdi --repair\n";

static void print_finding(const char *device, const char *line)
{
	(void)device;
	puts(line);
}

static int check_and_report(struct volume *volume, bool repair)
{
	const char *name = TEXT_SAFE(volume->device.name);
	int found = volume_run_check(volume, repair);

	if (found < 0)
		return FSCK_ERROR;
	if (!found && volume->doubtful) {
		printf("%s: sound, but its newest change may be missing\n", name);
		return FSCK_DAMAGED;
	}
	if (!found) {
		printf("%s: clean\n", name);
		return FSCK_CLEAN;
	}
	if (!repair) {
		printf("%s: %d %s; 'dffs fsck --repair' saves what can be saved\n", name, found,
		       found == 1 ? "problem" : "problems");
		return FSCK_DAMAGED;
	}

	puts("Checking the repair.");

	int left = volume_run_check(volume, false);

	if (left < 0)
		return FSCK_ERROR;
	if (left) {
		printf("%s: damage is left; copy the files out with 'dffs extract --salvage'\n",
		       name);
		return FSCK_DAMAGED;
	}
	printf("%s: repaired\n", name);
	return FSCK_REPAIRED;
}

int command_fsck(int argc, char **argv)
{
	const char *name = NULL;
	bool repair = false, no_writes = false, ignored;
	const struct syntax syntax = {
		.command = "fsck",
		.help = help,
		.options = {{"repair", 'y', .flag = &repair},
			    {NULL, 'n', .flag = &no_writes},
			    {NULL, 'a', .flag = &ignored},
			    {NULL, 'f', .flag = &ignored},
			    {NULL, 'p', .flag = &ignored}},
		.operands = {{"DEVICE", .value = &name}},
	};
	struct volume volume;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status ? FSCK_USAGE : FSCK_CLEAN;
	repair = repair && !no_writes;
	if (repair ? volume_claim_to_write(&volume, name, (struct device_request){0})
		   : volume_claim(&volume, name, &(struct device_request){.read_only = true}))
		return FSCK_ERROR;
	volume.findings.say = print_finding;
	status = check_and_report(&volume, repair);
	volume_release(&volume);
	return status;
}
