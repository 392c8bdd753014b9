/* What a volume remembers of its wear, held against what the chip has been through. */
#include "tests/runner.h"
#include "tests/support/require.h"
#include "tests/wear/boots.h"
#include "tests/wear/history.h"

/* A segment has one count, and the page at which a mount resumes has an erase more. */
static void expect_true_erase_counts(const struct logger *logger, uint32_t tolerance)
{
	struct wear_report report = logger_report(logger);

	for (uint32_t page = 0; page < report.identity.pages; page++) {
		uint32_t counted = report.segments[page / report.segment_pages].erases;
		uint32_t erases = logger->rig->model.pages[page].erases;

		ck_assert_msg(counted + tolerance >= erases && counted <= erases + tolerance,
			      "page %u has had %u erases, not %u", page, erases, counted);
	}
}

START_TEST(counts_survive_mkfs)
{
	struct logger logger = logger_on(_i ? "AT45DB041" : "AT45DB021D", 75);

	for (uint32_t volume = 1; volume <= 4; volume++) {
		logger_append(&logger, 10000);
		/* Every other volume is replaced after a cut. */
		if (volume % 2)
			require_ok(rig_unmount(logger.rig));
		rig_power_cycle(logger.rig);
		logger = logger_start(logger.rig, NULL, 75);
		ck_assert_uint_eq(history_audit_counts(logger.rig), 0);
		expect_true_erase_counts(&logger, volume + 1);
	}
	ck_assert_uint_gt(history_spread(&logger.rig->model), 10);
	ck_assert_uint_le(model_oldest_ever(&logger.rig->model),
			  model_rewrite_limit(&logger.rig->model));
	logger_finish(&logger);
}

START_TEST(an_unmount_keeps_counts_pointers_and_totals)
{
	struct logger logger = logger_on("AT45DB021D", 75);

	logger_reach_rewrite(&logger);
	rig_remount(logger.rig);

	struct wear_report report = logger_report(&logger);
	const struct model_counters *counters = &logger.rig->model.counters;

	ck_assert_uint_eq(history_audit_counts(logger.rig), 0);
	expect_true_erase_counts(&logger, 1);
	ck_assert_uint_eq(report.totals.rewritten, counters->rewritten);
	ck_assert_uint_eq(report.totals.user_bytes, logger.cold_size + 48ULL * logger.lines);
	ck_assert_double_eq_tol((double)report.totals.programmed, (double)counters->programmed, 8);

	rig_remount(logger.rig);

	struct wear_report again = logger_report(&logger);

	ck_assert_mem_eq(again.sectors, report.sectors, sizeof(report.sectors));
	logger_finish(&logger);
}

START_TEST(cuts_never_leave_a_sector_counted_too_low)
{
	struct logger logger = logger_on(_i ? "AT45DB041" : "AT45DB021D", _i ? 50 : LOGGER_FULL);

	history_warm_up(&logger);
	for (int round = 0; round < 16; round++) {
		boots_run(&logger, LIFE_CUT_WITHIN, 80, 16);
		history_audit_counts(logger.rig);
	}
	ck_assert_uint_le(model_oldest_ever(&logger.rig->model),
			  model_rewrite_limit(&logger.rig->model));
	logger_finish(&logger);
}

/* scripts/boot-soak cuts in every operation, for far longer. */
START_TEST(boots_too_short_to_keep_the_rule_are_still_counted)
{
	struct logger logger = logger_start(rig_new("AT45DB021D", 0, RIG_FIRMWARE), NULL, 50);

	history_warm_up(&logger);

	const struct boots_outcome outcome =
		boots_run(&logger, LIFE_CUT_AT, BOOTS_COUNTED_FROM, 3000);

	ck_assert(boots_were_counted(&outcome));
	rig_free(logger.rig);
}

START_TEST(a_board_that_wakes_for_one_line_knows_its_wear)
{
	struct logger logger = logger_start(rig_new("AT45DB041D", 0, RIG_FIRMWARE), NULL, 75);
	const struct boots_outcome outcome =
		boots_run(&logger, _i ? LIFE_UNMOUNT : LIFE_SLEEP, 80, 40000);

	ck_assert_msg(boots_were_level(&outcome), "%u erases reported as %u, with a spread of %u",
		      outcome.true_erases, outcome.reported_erases, outcome.spread);
	logger_finish(&logger);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, counts_survive_mkfs, 0, 2);
	tcase_add_loop_test(tests, cuts_never_leave_a_sector_counted_too_low, 0, 2);
	tcase_add_test(tests, boots_too_short_to_keep_the_rule_are_still_counted);
	tcase_add_loop_test(tests, a_board_that_wakes_for_one_line_knows_its_wear, 0, 2);
	tcase_add_test(tests, an_unmount_keeps_counts_pointers_and_totals);
}
