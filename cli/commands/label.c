/* dffs label: shows or changes a volume's label. */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/commands/errand.h"
#include "cli/report/outcome.h"
#include "cli/text.h"
#include "fs/label.h"

static const char help[] =
	"Usage: dffs label DEVICE [TEXT | --clear] [--json]\n"
	"\n"
	"Prints the volume's label, or changes it to TEXT, of up to 255 bytes. To print\n"
	"the label of a mounted volume, give its directory.\n"
	"\n"
	"  --clear  remove the label\n"
	"  --json   print the result, or the failure, as JSON\n"
	"\n"
	"Examples:\n"
	"  dffs label flash.img\n"
	"  dffs label ftdi 'unit 0042'\n";

static int show(const char *name)
{
	struct status status;

	if (volume_status(name, &status))
		return EXIT_FAILED;
	json_put_text(outcome(), "label", status.info.label);
	outcome_say("%s\n", TEXT_SAFE(status.info.label));
	return EXIT_OK;
}

static int change(const char *name, const char *label)
{
	struct volume volume;

	if (strlen(label) > FS_LABEL_MAX)
		return message_usage("label", "the label has %zu bytes, and the limit is %u",
				     strlen(label), FS_LABEL_MAX);
	if (volume_is_mount(name))
		return cause_note(CAUSE_BAD_IMAGE,
				  message_error("%s is a directory; to change the label of a "
						"mounted volume, unmount it and name its device",
						name));
	if (errand_open(&volume, name, false))
		return EXIT_FAILED;

	int error = fs_set_label(volume.fs, label);

	if (errand_close(&volume, error ? errand_error(&volume, "label", name, error) : EXIT_OK))
		return EXIT_FAILED;
	json_put_text(outcome(), "label", label);
	return EXIT_OK;
}

int command_label(int argc, char **argv)
{
	const char *name = NULL, *label = NULL;
	bool clear = false;
	const struct syntax syntax = {
		.command = "label",
		.help = help,
		.options = {{"clear", .flag = &clear}},
		.operands = {{"DEVICE", .value = &name},
			     {"TEXT", .value = &label, .optional = true}},
	};
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	if (label && clear)
		status = message_usage("label", "give TEXT or --clear, not both");
	else if (label || clear)
		status = change(name, clear ? "" : label);
	else
		status = show(name);
	return outcome_finish(status);
}
