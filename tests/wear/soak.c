/* The whole proof of the rewrite rule, for scripts/wear-soak. Prints a line for each run. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/require.h"
#include "tests/wear/history.h"
#include "tests/wear/torn.h"

#define ROUNDS 2000U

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

/* The small ones can afford many more mounts. */
static bool is_small(const struct chip *chip)
{
	return chip->pages * chip->page_size < (300U << 10);
}

static uint32_t rounds_for(const struct chip *chip, enum history_kind kind)
{
	if (kind == HISTORY_ONE_MOUNT)
		return chip->pages * LONG_MOUNT_LAPS / HISTORY_ROUND_LINES;
	return is_small(chip) ? 5 * ROUNDS : ROUNDS;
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

static void run_history(const struct logger *warm, enum history_kind kind)
{
	struct logger logger = logger_clone(warm);
	const struct chip *chip = logger.rig->flash.chip;
	uint32_t limit = model_rewrite_limit(&logger.rig->model);
	uint32_t rounds = rounds_for(chip, kind);
	double cold = 100.0 * logger.cold_size / (double)rig_array_size(logger.rig);

	require_context("%s, %.0f%% cold, %s", chip->name, cold, history_names[kind]);
	require_ok(rig_mount(logger.rig));

	struct outcome outcome = history_run(&logger, kind, rounds);
	struct outcome control = history_run_unprotected(warm, kind, rounds * CONTROL_PATIENCE);

	logger_finish(&logger);
	printf("%-10s %3.0f%% %-12s %7u %6u %6u %5u %6u %7.2f%% %9u  %s\n", chip->name, cold,
	       history_names[kind], outcome.rounds, limit, outcome.oldest, outcome.shortfall,
	       outcome.spread, outcome.rewrite_percent, control.rounds,
	       verdict(outcome.oldest <= limit && outcome.spread <= HISTORY_SPREAD_MAX &&
		       outcome.rewrite_percent <= most_rewrites(chip) && control.oldest > limit));
}

static void run_histories(const struct chip *chip)
{
	printf("%-10s %4s %-12s %7s %6s %6s %5s %6s %8s %9s\n", "Chip", "cold", "history", "rounds",
	       "limit", "oldest", "short", "spread", "rewrites", "off fails");
	for (size_t i = 0; i < LENGTH_OF(cold_percents); i++) {
		require_context("%s, %u%% cold, warming up", chip->name, cold_percents[i]);

		struct logger warm = logger_on(chip->name, cold_percents[i]);

		history_warm_up(&warm);
		require_ok(rig_unmount(warm.rig));
		for (enum history_kind kind = 0; kind < HISTORY_KINDS; kind++)
			run_history(&warm, kind);
		rig_free(warm.rig);
	}
}

/* Each cut costs several readings of the whole chip, so a large one gets a shorter run. */
static void run_torn_rewrites(const struct chip *chip)
{
	const struct torn_plan plan =
		is_small(chip) ? (struct torn_plan){256, 61} : (struct torn_plan){64, 0};

	if (!chip->block_pages) {
		printf("%s renews pages by moving them, so it has no rewrite to cut\n", chip->name);
		return;
	}

	struct rig *rig = rig_new(chip->name, 0, RIG_HOST);

	/* Levelling renews pages too, and on a small chip would leave few rewrites to cut. */
	rig->config.without_levelling = true;

	struct logger logger = logger_start(rig, NULL, 75);
	struct torn_tally tally = torn_sweep(&logger, &plan);

	logger_finish(&logger);
	printf("%s lost nothing to %u cuts in %u rewrites and %u cuts in recovery\n", chip->name,
	       tally.first_cuts, tally.rewrites, tally.second_cuts);
}

static void run_chip(const struct chip *chip)
{
	run_histories(chip);
	run_torn_rewrites(chip);
	putchar('\n');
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
