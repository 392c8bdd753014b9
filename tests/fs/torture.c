/* The command line of the seeded tortures. */
#include <getopt.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fs/plan.h"
#include "tests/support/require.h"

static const struct torture {
	const char *name;
	void (*run)(const struct plan *plan);
	uint32_t steps;
	const char *summary;
} tortures[] = {
	{"memory", torture_memory, 2000, "run out of memory at every allocation"},
	{"bursts", torture_bursts, 8, "MISO stuck, in mounting, cleaning and rewriting"},
	{"one-bad-page", torture_one_bad_page, 100, "each page in turn fails, on a full volume"},
	{"cut-names", torture_cut_names, 600, "cut in creating, linking, renaming and removing"},
	{"cut-data", torture_cut_data, 150, "cut in overwriting, truncating and punching"},
	{"cut-full", torture_cut_full, 100, "cut in cleaning a full volume"},
	{"cut-rewrite", torture_cut_rewrite, 100, "cut in Auto Page Rewrite"},
	{"cut-level", torture_cut_level, 2, "cut in moving cold segments"},
	{"cut-retire", torture_cut_retire, 10, "cut in retiring a segment"},
	{"cut-mkfs", torture_cut_mkfs, 300, "cut in formatting, over junk and over a volume"},
	{"cut-repair", torture_cut_repair, 10, "cut in repairing destroyed pages"},
	{"flip", torture_flip, 600, "flip one bit in each page in turn"},
	{"destroy", torture_destroy, 600, "destroy each page in turn"},
};

static _Noreturn void usage(void)
{
	fputs("usage: torture NAME [--chip NAME] [--page-size N] [--sectors N] [--firmware]\n"
	      "               [--seed N] [--steps N] [--every N | --only N] [--tear 0-3] "
	      "[--verbose]\n"
	      "\n"
	      "--sectors makes a small volume, --firmware uses a microcontroller's settings,\n"
	      "--every samples the cuts or pages and --only tries one of them.\n\n",
	      stderr);
	for (size_t i = 0; i < LENGTH_OF(tortures); i++)
		fprintf(stderr, "  %-12s %s\n", tortures[i].name, tortures[i].summary);
	exit(2);
}

static uint32_t number(const char *text)
{
	char *end;
	unsigned long value = strtoul(text, &end, 10);

	if (end == text || *end || value > UINT32_MAX)
		usage();
	return (uint32_t)value;
}

static void parse(struct plan *plan, int argc, char **argv)
{
	/* An option that takes a number has the index of its field as its value. */
	uint32_t *const fields[] = {&plan->page_size, &plan->sectors, &plan->seed, &plan->steps,
				    &plan->every,     &plan->only,    &plan->tear};
	static const struct option options[] = {
		{"page-size", required_argument, NULL, 0},
		{"sectors", required_argument, NULL, 1},
		{"seed", required_argument, NULL, 2},
		{"steps", required_argument, NULL, 3},
		{"every", required_argument, NULL, 4},
		{"only", required_argument, NULL, 5},
		{"tear", required_argument, NULL, 6},
		{"chip", required_argument, NULL, 'c'},
		{"firmware", no_argument, NULL, 'f'},
		{"verbose", no_argument, NULL, 'v'},
		{NULL, 0, NULL, 0},
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) >= 0) {
		if (option < (int)LENGTH_OF(fields))
			*fields[option] = number(optarg);
		else if (option == 'c')
			plan->chip = optarg;
		else if (option == 'f')
			plan->firmware = true;
		else if (option == 'v')
			plan->verbose = true;
		else
			usage();
	}
	if (optind != argc || !chip_by_name(plan->chip) || plan->tear > MODEL_TEAR_STYLES)
		usage();
}

int main(int argc, char **argv)
{
	const struct torture *torture = NULL;
	char command[400] = "";

	for (size_t i = 0; argc > 1 && i < LENGTH_OF(tortures); i++)
		if (!strcmp(argv[1], tortures[i].name))
			torture = &tortures[i];
	if (!torture)
		usage();
	for (int i = 0; i < argc; i++) {
		size_t length = strlen(command);

		snprintf(command + length, sizeof(command) - length, i ? " %s" : "%s", argv[i]);
	}
	struct plan plan = {.command = command,
			    .chip = "AT45DB021D",
			    .seed = 1,
			    .steps = torture->steps,
			    .every = 1,
			    .tear = MODEL_TEAR_STYLES};

	parse(&plan, argc - 1, argv + 1);
	require_context("%s", command);
	/* Chips are copied all the time; handing their memory back to the system is slow. */
	mallopt(M_MMAP_THRESHOLD, 1 << 24);
	mallopt(M_TRIM_THRESHOLD, 1 << 28);
	torture->run(&plan);
	return 0;
}
