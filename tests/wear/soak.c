/* What the rewrite rule and levelling cost in a long mount, for scripts/wear-soak. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/require.h"
#include "tests/wear/history.h"

/* Long enough for the spread to pass its bound if nothing levelled it. */
#define LONG_MOUNT_LAPS 250U

/* How much longer than the real run a run with rewriting off may take to fail. */
#define CONTROL_PATIENCE 10U

static const uint32_t cold_percents[] = {50, 75, LOGGER_FULL};
static unsigned failures;

static const char *verdict(bool passed)
{
	failures += !passed;
	return passed ? "ok" : "FAILED";
}

/*
 * A cold sector with one busy segment must rewrite all its pages in each round, whatever the
 * filesystem. That is 6% of the programs with sectors of 256 pages, and 30% with 1,024.
 */
static double most_rewrites(const struct chip *chip)
{
	double programs_a_round = (chip->rewrite_limit - 1024 - 2.0 * chip->sector_pages) / 2;

	return chip->sector_pages > 256 ? 100 * chip->sector_pages / programs_a_round
					: HISTORY_REWRITE_PERCENT_MAX;
}

static void run_history(const struct logger *warm)
{
	struct logger logger = logger_clone(warm);
	const struct chip *chip = logger.rig->flash.chip;
	uint32_t limit = model_rewrite_limit(&logger.rig->model);
	uint32_t rounds = chip->pages * LONG_MOUNT_LAPS / HISTORY_ROUND_LINES;
	double cold = 100.0 * logger.cold_size / (double)rig_array_size(logger.rig);

	require_context("%s, %.0f%% cold", chip->name, cold);
	require_ok(rig_mount(logger.rig));

	struct outcome outcome = history_run(&logger, rounds);
	struct outcome control = history_run_unprotected(warm, rounds * CONTROL_PATIENCE);

	logger_finish(&logger);
	printf("%-10s %3.0f%% %7u %6u %6u %5u %6u %7.2f%% %9u  %s\n", chip->name, cold,
	       outcome.rounds, limit, outcome.oldest, outcome.shortfall, outcome.spread,
	       outcome.rewrite_percent, control.rounds,
	       verdict(outcome.oldest <= limit && outcome.spread <= HISTORY_SPREAD_MAX &&
		       outcome.rewrite_percent <= most_rewrites(chip) && control.oldest > limit));
}

static void run_chip(const struct chip *chip)
{
	printf("%-10s %4s %7s %6s %6s %5s %6s %8s %9s\n", "Chip", "cold", "rounds", "limit",
	       "oldest", "short", "spread", "rewrites", "off fails");
	for (size_t i = 0; i < LENGTH_OF(cold_percents); i++) {
		require_context("%s, %u%% cold, warming up", chip->name, cold_percents[i]);

		struct logger warm = logger_on(chip->name, cold_percents[i]);

		history_warm_up(&warm);
		require_ok(rig_unmount(warm.rig));
		run_history(&warm);
		rig_free(warm.rig);
	}
}

int main(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		const struct chip *chip = chip_by_name(argv[i]);

		if (!chip || !chip->rewrite_limit) {
			fprintf(stderr,
				"'%s' is not an AT45 part.\n"
				"Usage: scripts/wear-soak [CHIP...]    (default: every AT45 "
				"part)\n",
				argv[i]);
			return 2;
		}
	}
	setlinebuf(stdout);
	for (int i = 1; i < argc; i++)
		run_chip(chip_by_name(argv[i]));
	for (size_t i = 0; argc == 1 && chip_at(i); i++)
		if (chip_at(i)->rewrite_limit)
			run_chip(chip_at(i));
	printf("Runs failed: %u\n", failures);
	return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
