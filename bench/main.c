/* The benchmark: picks sections and chips from the arguments. */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "bench/report.h"
#include "bench/sections.h"

static const char help[] =
	"Usage: scripts/bench [--in-process] [--chip NAME] [SECTION|WORKLOAD...]\n"
	"\n"
	"Measures dffs on modelled chips. With no SECTION, runs them all.\n"
	"\n"
	"  speed    eight workloads: stream-fresh, stream-steady, logger, config,\n"
	"           small-files, overwrite, text, mount-read\n"
	"  space    how much a volume holds\n"
	"  churn    random overwrites on a volume 50, 80 and 95% full\n"
	"  wear     erase counts and page ages after a million appends (always in process)\n"
	"  scaling  host time and memory with ten times the files or extents\n"
	"  response commands beside a writer, with the chip in real time (always through FUSE)\n"
	"  board    a logger on a microcontroller, through dffs.h, on three chips of its own\n"
	"  processor  a board's times with its instructions, counted under QEMU. For a profile\n"
	"           by function, run bench/processor/run.py profile ROW\n"
	"  size     bytes of code in a logger for a Cortex-M4\n"
	"  envelope a board's worst times over seeded volumes. It goes alone; see envelope --help\n"
	"  daemon   mounting a full image, and an idle mount (always through FUSE)\n"
	"\n"
	"  --in-process  call the filesystem directly, not through FUSE and the ftdi transport\n"
	"  --chip NAME   only the AT45DB041D, or only the AT45DB161D\n"
	"\n"
	"Exits with 0 if every target is met, 1 if one is missed, 2 on an error, and 77 if\n"
	"this machine lacks FUSE or Debian's licence texts.\n";

static const char *const chip_names[BENCH_CHIPS] = {"AT45DB041D", "AT45DB161D"};

static const struct section {
	const char *name;
	void (*run)(const struct bench *bench);
	const struct target *targets[2]; /* as usual, and with --in-process */
	bool runs_once;			 /* it needs the large chip, or chooses its own */
} sections[] = {
	{"speed", section_speed, {&ftdi_target, &direct_target}, false},
	{"space", section_space, {&ftdi_target, &direct_target}, false},
	{"churn", section_churn, {&ftdi_target, &direct_target}, false},
	{"wear", section_wear, {&direct_target, &direct_target}, false},
	{"scaling", section_scaling, {&image_target, &direct_target}, true},
	{"response", section_response, {&ftdi_target, &ftdi_target}, false},
	{"board", section_board, {NULL, NULL}, true},
	{"processor", section_processor, {NULL, NULL}, true},
	{"size", section_size, {NULL, NULL}, true},
	{"daemon", section_daemon, {&image_target, &image_target}, true},
	{0},
};

static const struct section *find_section(const char *word)
{
	for (const struct section *section = sections; section->name; section++)
		if (!strcmp(word, section->name))
			return section;
	if (!section_speed_has(word))
		errx(BENCH_BROKEN, "no section or workload is called '%s'; see --help", word);
	return find_section("speed");
}

static void run(const char *word, bool in_process, const struct chip *only)
{
	const struct section *section = find_section(word);

	for (enum bench_chip column = 0; column < BENCH_CHIPS; column++) {
		struct bench bench = {
			.target = section->targets[in_process],
			.chip = chip_by_name(chip_names[column]),
			.column = column,
			.workload = section_speed_has(word) ? word : NULL,
		};

		if (section->runs_once ? column != BENCH_161D : only && only != bench.chip)
			continue;
		if (bench.target)
			printf("== %s: %s, %s\n", word, bench.chip->name,
			       bench.target->description);
		else
			printf("== %s: through dffs.h at 8 MHz\n", word);
		section->run(&bench);
		putchar('\n');
	}
}

static const struct chip *find_chip(const char *name)
{
	for (int i = 0; i < BENCH_CHIPS; i++)
		if (chip_by_name(name) == chip_by_name(chip_names[i]))
			return chip_by_name(name);
	errx(BENCH_BROKEN, "there are targets only for the %s and the %s", chip_names[0],
	     chip_names[1]);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{"in-process", no_argument, NULL, 'i'},
		{"chip", required_argument, NULL, 'c'},
		{"help", no_argument, NULL, 'h'},
		{0},
	};
	bool in_process = false;
	const struct chip *only = NULL;
	int key;

	while ((key = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (key == 'i') {
			in_process = true;
		} else if (key == 'c') {
			only = find_chip(optarg);
		} else {
			fputs(help, key == 'h' ? stdout : stderr);
			return key == 'h' ? BENCH_MET : BENCH_BROKEN;
		}
	}
	for (int i = optind; i < argc; i++)
		find_section(argv[i]);

	setlinebuf(stdout);
	printf("Device time is modelled, not measured on hardware: typical datasheet times,\n"
	       "SCK %u MHz, %u us for each USB round trip, no idle time.\n\n",
	       BENCH_HZ / 1000000, BENCH_ROUND_TRIP_NS / 1000);
	for (int i = optind; i < argc; i++)
		run(argv[i], in_process, only);
	for (const struct section *section = sections; optind == argc && section->name; section++)
		run(section->name, in_process, only);

	printf("Targets missed: %u\n", report_misses());
	return report_misses() ? BENCH_MISSED : BENCH_MET;
}
