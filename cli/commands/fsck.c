/* dffs fsck, and fsck.dffs for fsck(8). */
#include <stdio.h>

#include "cli/access.h"
#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/outcome.h"
#include "cli/text.h"

enum { FSCK_CLEAN = 0, FSCK_REPAIRED = 1, FSCK_DAMAGED = 4, FSCK_ERROR = 8, FSCK_USAGE = 16 };

static const char help[] =
	"Usage: dffs fsck DEVICE [--repair] [--json]\n"
	"\n"
	"Reads every page and checks every invariant. A volume needs no check after a\n"
	"power cut.\n"
	"\n"
	"  -y, --repair  save what can be saved and list what is lost; files without a\n"
	"                place go to /lost+found. Without it nothing is written.\n"
	"  -n            write nothing, even with --repair\n"
	"  --json        print the result, or the failure, as JSON\n"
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
	json_object_array_add(json_object_object_get(outcome(), "findings"),
			      json_object_new_string(line));
	outcome_say("%s\n", line);
}

static int conclude(const struct volume *volume, int status, const char *verdict)
{
	json_put_text(outcome(), "state",
		      status == FSCK_CLEAN	? "clean"
		      : status == FSCK_REPAIRED ? "repaired"
						: "damaged");
	outcome_say("%s: %s\n", TEXT_SAFE(volume->device.name), verdict);
	if (status != FSCK_DAMAGED)
		return status;
	json_put_text(outcome(), "message", verdict);
	return cause_note(CAUSE_DAMAGED, status);
}

static int check_and_report(struct volume *volume, bool repair)
{
	int found = volume_run_check(volume, repair);
	char verdict[80];

	if (found < 0)
		return FSCK_ERROR;
	if (!found && volume->doubtful)
		return conclude(volume, FSCK_DAMAGED,
				"sound, but its newest change may be missing");
	if (!found)
		return conclude(volume, FSCK_CLEAN, "clean");
	if (!repair) {
		snprintf(verdict, sizeof(verdict),
			 "%d %s; 'dffs fsck --repair' saves what can be saved", found,
			 found == 1 ? "problem" : "problems");
		return conclude(volume, FSCK_DAMAGED, verdict);
	}

	outcome_say("Checking the repair.\n");

	int left = volume_run_check(volume, false);

	if (left < 0)
		return FSCK_ERROR;
	if (left)
		return conclude(volume, FSCK_DAMAGED,
				"damage is left; copy the files out with 'dffs extract --salvage'");
	return conclude(volume, FSCK_REPAIRED, "repaired");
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

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status ? FSCK_USAGE : FSCK_CLEAN;
	repair = repair && !no_writes;
	if (repair ? volume_claim_to_write(&volume, name, (struct device_request){0})
		   : volume_claim(&volume, name, &(struct device_request){.read_only = true}))
		return outcome_finish(FSCK_ERROR);
	outcome_put_chip(&volume.device.flash);
	json_put_array(outcome(), "findings");
	volume.findings.say = print_finding;
	status = check_and_report(&volume, repair);
	volume_release(&volume);
	outcome_finish(status == FSCK_REPAIRED ? EXIT_OK : status);
	return status;
}
