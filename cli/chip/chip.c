/* `dffs chip`: work on the raw chip, whatever it holds. */
#include "cli/chip/chip.h"

#include <stdio.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/suggest.h"

static const struct action {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
} actions[] = {
	{"list", chip_list, "list the adapters that are plugged in"},
	{"test", chip_test, "test the wiring, and recommend a clock"},
	{"probe", chip_probe, "show a chip's ID, geometry, protection and serial number"},
	{"dump", chip_dump, "copy the whole chip to a file"},
	{"restore", chip_restore, "copy a file to the whole chip, and verify it"},
	{"verify", chip_verify, "compare the chip with a file, and say where they differ"},
	{"erase", chip_erase, "erase the chip, or some sectors"},
	{"protect", chip_protect, "make sectors refuse writes"},
	{"unprotect", chip_unprotect, "let them be written again"},
	{"lockdown", chip_lockdown, "make sectors read-only for ever"},
	{"otp", chip_otp, "read the security register, or write it once"},
	{"page-size", chip_page_size, "show or change the page size"},
	{"sleep", chip_sleep, "put the chip in deep power-down"},
	{0},
};

static void print_help(FILE *stream)
{
	fputs("Usage: dffs chip ACTION [ARGUMENTS]\n"
	      "\n"
	      "Works on the raw chip, whatever it holds.\n"
	      "\n"
	      "Actions:\n",
	      stream);
	for (const struct action *action = actions; action->name; action++)
		fprintf(stream, "  %-10s %s\n", action->name, action->summary);
	fputs("\n"
	      "Examples:\n"
	      "  dffs chip test ftdi\n"
	      "  dffs chip probe ftdi\n"
	      "  dffs chip dump ftdi backup.img\n"
	      "  dffs chip restore ftdi backup.img\n"
	      "\n"
	      "'dffs chip ACTION --help' describes an action.\n",
	      stream);
}

int command_chip(int argc, char **argv)
{
	if (argc < 2) {
		print_help(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h")) {
		print_help(stdout);
		return EXIT_OK;
	}

	struct suggestion suggestion = {.typed = argv[1]};

	for (const struct action *action = actions; action->name; action++) {
		if (!strcmp(argv[1], action->name))
			return action->run(argc - 1, argv + 1);
		suggest(&suggestion, action->name, "", action->name);
	}
	return message_usage("chip", "unknown action '%s'%s", argv[1], suggestion.text);
}
