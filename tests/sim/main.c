/* The simulator's command line. Each seed has a process of its own, since a failure aborts. */
#define _DEFAULT_SOURCE
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/sim/sim.h"

#define CPU_SECONDS_A_SEED 600

struct options {
	uint32_t first, last;
	uint32_t seconds; /* of processor time, after which no seed is begun; 0 for no limit */
	uint32_t jobs;
	bool verbose;
	const char *array_directory;
};

static _Noreturn void usage(void)
{
	fputs("usage: scripts/simulate [--verbose] SEED\n"
	      "       scripts/simulate [--jobs N] [--seconds N] FIRST-[LAST]\n"
	      "\n"
	      "One seed prints what it chose, and --verbose adds each call and fault.\n"
	      "A range prints only its failures, and ends early after --seconds of CPU.\n"
	      "With either, --arrays DIR writes a sample of the chip's states there, as images.\n",
	      stderr);
	exit(2);
}

/* Sets `rest` to what follows the number, or with NULL requires that nothing does. */
static uint32_t number(const char *text, char **rest)
{
	char *end;
	unsigned long value = strtoul(text, &end, 10);

	if (end == text || value >= UINT32_MAX || (!rest && *end))
		usage();
	if (rest)
		*rest = end;
	return (uint32_t)value;
}

static struct options parse(int argc, char **argv)
{
	static const struct option known[] = {{"arrays", required_argument, NULL, 'a'},
					      {"jobs", required_argument, NULL, 'j'},
					      {"seconds", required_argument, NULL, 's'},
					      {"verbose", no_argument, NULL, 'v'},
					      {NULL, 0, NULL, 0}};
	struct options options = {.jobs = 1};
	char *rest;

	for (int option; (option = getopt_long(argc, argv, "", known, NULL)) >= 0;) {
		if (option == 'a')
			options.array_directory = optarg;
		else if (option == 'j')
			options.jobs = number(optarg, NULL);
		else if (option == 's')
			options.seconds = number(optarg, NULL);
		else if (option == 'v')
			options.verbose = true;
		else
			usage();
	}
	if (optind != argc - 1)
		usage();
	options.first = options.last = number(argv[optind], &rest);
	if (*rest == '-')
		options.last = rest[1] ? number(rest + 1, NULL) : UINT32_MAX - 1;
	if ((*rest && *rest != '-') || options.last < options.first || !options.jobs)
		usage();
	return options;
}

static double cpu_seconds(int who)
{
	struct rusage used;

	getrusage(who, &used);
	return (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
	       (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e6;
}

static void give_up(int signal_number)
{
	(void)signal_number;
	abort();
}

static void run_seed(uint32_t seed, const struct options *options, struct sim_figures *totals)
{
	require_context("scripts/simulate %u", seed);
	signal(SIGXCPU, give_up);
	setrlimit(RLIMIT_CPU, &(struct rlimit){CPU_SECONDS_A_SEED, RLIM_INFINITY});

	const struct sim_figures figures =
		sim_run(seed, options->verbose, options->array_directory);

	__atomic_add_fetch(&totals->calls, figures.calls, __ATOMIC_RELAXED);
	__atomic_add_fetch(&totals->boots, figures.boots, __ATOMIC_RELAXED);
	__atomic_add_fetch(&totals->cuts, figures.cuts, __ATOMIC_RELAXED);
	__atomic_add_fetch(&totals->rewrites, figures.rewrites, __ATOMIC_RELAXED);
	__atomic_add_fetch(&totals->worn_pages, figures.worn_pages, __ATOMIC_RELAXED);
	__atomic_add_fetch(&totals->ruins, figures.ruins, __ATOMIC_RELAXED);
}

/* Returns whether the next seed to end has failed. */
static bool reap(void)
{
	int status = 0;

	require(wait(&status) > 0, "a seed's process is lost");
	return !WIFEXITED(status) || WEXITSTATUS(status);
}

/* Returns how many seeds it ran. */
static uint32_t run_range(const struct options *options, struct sim_figures *totals,
			  uint32_t *failed)
{
	uint32_t seed = options->first, running = 0;

	for (; seed <= options->last &&
	       (!options->seconds || cpu_seconds(RUSAGE_CHILDREN) < options->seconds);
	     seed++) {
		if (require_ok(fork()) == 0) {
			run_seed(seed, options, totals);
			exit(EXIT_SUCCESS);
		}
		for (running++; running == options->jobs; running--)
			*failed += reap();
	}
	for (; running; running--)
		*failed += reap();
	return seed - options->first;
}

int main(int argc, char **argv)
{
	const struct options options = parse(argc, argv);
	struct sim_figures *totals = mmap(NULL, sizeof(*totals), PROT_READ | PROT_WRITE,
					  MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	uint32_t seeds = 1, failed = 0;

	require(totals != MAP_FAILED, "no shared memory");
	/* Trees are copied all the time; handing their memory back to the system is slow. */
	mallopt(M_MMAP_THRESHOLD, 1 << 25);
	mallopt(M_TRIM_THRESHOLD, 1 << 28);
	if (options.first == options.last) {
		const struct scenario scenario = scenario_choose(options.first);

		scenario_print(&scenario);
		fflush(stdout);
		run_seed(options.first, &options, totals);
	} else {
		seeds = run_range(&options, totals, &failed);
	}
	printf("%u seeds from %u in %.1f s of CPU: %u failed. The rest made %llu calls, %llu boots,"
	       " %llu cuts and %llu rewrites; %llu pages wore out and %llu were destroyed\n",
	       seeds, options.first, cpu_seconds(RUSAGE_SELF) + cpu_seconds(RUSAGE_CHILDREN),
	       failed, (unsigned long long)totals->calls, (unsigned long long)totals->boots,
	       (unsigned long long)totals->cuts, (unsigned long long)totals->rewrites,
	       (unsigned long long)totals->worn_pages, (unsigned long long)totals->ruins);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
