/* Boot loops, wake cycles and cuts by the ten thousand, for scripts/boot-soak. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"
#include "tests/wear/boots.h"
#include "tests/wear/history.h"

#define LOOP_BOOTS 20000U
#define WAKE_CYCLES 40000U
#define CUTS 10000U
#define LONGEST_LIFE 80U

static bool run(const char *chip, const char *what)
{
	enum life life = !strcmp(what, "sleep")	    ? LIFE_SLEEP
			 : !strcmp(what, "unmount") ? LIFE_UNMOUNT
			 : !strcmp(what, "cuts")    ? LIFE_CUT_WITHIN
						    : LIFE_CUT_AT;
	uint32_t operation = life == LIFE_CUT_AT ? (uint32_t)strtoul(what, NULL, 10) : LONGEST_LIFE;

	require(operation, "'%s' is not sleep, unmount, cuts or a number of operations", what);
	require_context("%s %s", chip, what);

	struct logger logger =
		logger_start(rig_new(chip, 0, RIG_FIRMWARE), NULL, life == LIFE_CUT_AT ? 50 : 75);
	const uint32_t limit = model_rewrite_limit(&logger.rig->model);

	/* A loop should meet the rule at once, and not spend its boots on getting there. */
	if (life == LIFE_CUT_AT)
		history_warm_up(&logger);

	struct boots_outcome outcome = boots_run(&logger, life, operation,
						 life == LIFE_CUT_AT	   ? LOOP_BOOTS
						 : life == LIFE_CUT_WITHIN ? CUTS
									   : WAKE_CYCLES);
	bool passed = life == LIFE_CUT_AT || boots_were_level(&outcome);

	if (operation >= BOOTS_COUNTED_FROM)
		passed &= boots_were_counted(&outcome);
	if (operation >= BOOTS_RULE_FROM)
		passed &= outcome.oldest <= limit;
	printf("%-10s %-7s oldest %6u of %u, short by %5u; erases %5u, reported %5u; spread %5u; "
	       "%6u lines; %u falls  %s\n",
	       chip, what, outcome.oldest, limit, outcome.age_shortfall, outcome.true_erases,
	       outcome.reported_erases, outcome.spread, outcome.lines, outcome.falls,
	       passed ? "ok" : "FAILED");
	/* Past the limit, the model holds any further program against the volume. */
	if (outcome.oldest > limit || operation < BOOTS_RULE_FROM)
		return passed;
	logger_append(&logger, 1000);
	logger_finish(&logger);
	return passed;
}

int main(int argc, char **argv)
{
	bool passed = true;

	if (argc < 3 || !chip_by_name(argv[1])) {
		fputs("usage: boot-soak CHIP {sleep|unmount|cuts|OPERATION}...\n", stderr);
		return 2;
	}
	setlinebuf(stdout);
	for (int i = 2; i < argc; i++)
		passed &= run(argv[1], argv[i]);
	return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
