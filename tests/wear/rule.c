/* The wear layer's promises, on the small chips. scripts/wear-soak takes every part further. */
#include <check.h>
#include <errno.h>
#include <stdlib.h>

#include "tests/support/require.h"
#include "tests/wear/history.h"
#include "tests/wear/torn.h"

#define SMALL_CHIP "AT45DB021D"

static struct logger start(const char *chip, uint32_t cold_percent)
{
	return logger_start(rig_new(chip, 0, RIG_HOST), NULL, cold_percent);
}

static struct wear_report report_of(const struct logger *logger)
{
	struct wear_report report;

	fs_get_wear(logger->rig->fs, &report);
	return report;
}

static const struct {
	const char *chip;
	uint32_t cold_percent;
	enum history_kind kind;
	uint32_t rounds;
} slice[] = {
	{SMALL_CHIP, 50, HISTORY_ONE_MOUNT, 2000},
	{SMALL_CHIP, 75, HISTORY_SHORT_MOUNTS, 500},
	{SMALL_CHIP, LOGGER_FULL, HISTORY_CUTS, 500},
	{"AT45DB041", 75, HISTORY_ONE_MOUNT, 1000},
	{"AT45DB041", LOGGER_FULL, HISTORY_SHORT_MOUNTS, 250},
	{"AT45DB041", 50, HISTORY_CUTS, 250},
	{"AT45DB041D", 75, HISTORY_CUTS, 500},
	{"AT45DB161D", LOGGER_FULL, HISTORY_ONE_MOUNT, 2000},
};

START_TEST(no_page_passes_the_limit_unless_rewriting_is_off)
{
	struct logger logger = start(slice[_i].chip, slice[_i].cold_percent);
	uint32_t limit = model_rewrite_limit(&logger.rig->model);

	history_warm_up(&logger);

	struct outcome control = history_run_unprotected(&logger, slice[_i].kind, slice[_i].rounds);
	struct outcome outcome = history_run(&logger, slice[_i].kind, slice[_i].rounds);

	ck_assert_uint_gt(control.oldest, limit);
	ck_assert_uint_le(outcome.oldest, limit);
	ck_assert_double_le(outcome.rewrite_percent, HISTORY_REWRITE_PERCENT_MAX);
	logger_finish(&logger);
}

START_TEST(erase_counts_stay_close_unless_levelling_is_off)
{
	struct rig *rig = rig_new(SMALL_CHIP, 0, RIG_HOST);

	rig->config.without_levelling = _i;

	struct logger logger = logger_start(rig, NULL, 75);
	struct outcome outcome = history_run(&logger, HISTORY_ONE_MOUNT, 6000);

	ck_assert_msg((outcome.spread > HISTORY_SPREAD_MAX) == _i, "spread %u", outcome.spread);
	logger_finish(&logger);
}

START_TEST(a_cut_in_any_rewrite_of_a_batch_loses_nothing)
{
	struct logger logger = start(SMALL_CHIP, 75);
	struct torn_tally tally = torn_sweep(&logger, &(struct torn_plan){32, 32});

	ck_assert_uint_ge(tally.first_cuts, 32ULL * MODEL_TEAR_STYLES);
	ck_assert_uint_gt(tally.second_cuts, tally.first_cuts);
	logger_finish(&logger);
}

START_TEST(a_lower_limit_is_kept)
{
	const struct fs_format format = {.rewrite_limit = WEAR_MIN_REWRITE_LIMIT};
	struct logger logger = logger_start(rig_new("AT45DB041D", 0, RIG_HOST), &format, 75);
	struct outcome outcome = history_run(&logger, HISTORY_ONE_MOUNT, 2000);

	ck_assert_uint_le(outcome.oldest, WEAR_MIN_REWRITE_LIMIT);
	ck_assert_double_gt(outcome.rewrite_percent, 0);
	logger_finish(&logger);
}

/* A segment's count is that of its most-worn page, give or take the erase that is to come. */
static void expect_true_erase_counts(const struct logger *logger, uint32_t tolerance)
{
	struct wear_report report = report_of(logger);

	for (uint32_t page = 0; page < report.identity.pages; page++) {
		uint32_t counted = report.segments[page / report.segment_pages].erases;
		uint32_t erases = logger->rig->model.pages[page].erases;

		ck_assert_msg(counted + tolerance >= erases && counted <= erases + tolerance,
			      "page %u has had %u erases, not %u", page, erases, counted);
	}
}

START_TEST(counts_survive_mkfs)
{
	struct logger logger = start(_i ? "AT45DB041" : SMALL_CHIP, 75);

	for (uint32_t volume = 1; volume <= 4; volume++) {
		logger_append(&logger, 10000);
		/* Every other volume is replaced after a cut. */
		if (volume % 2)
			require_ok(rig_unmount(logger.rig));
		rig_power_cycle(logger.rig);
		logger = logger_start(logger.rig, NULL, 75);
		history_audit_counts(logger.rig);
		expect_true_erase_counts(&logger, volume);
	}
	ck_assert_uint_gt(history_spread(&logger.rig->model), 10);
	ck_assert_uint_le(model_oldest_ever(&logger.rig->model),
			  model_rewrite_limit(&logger.rig->model));
	logger_finish(&logger);
}

START_TEST(an_unmount_keeps_counts_pointers_and_totals)
{
	struct logger logger = start(SMALL_CHIP, 75);

	logger_reach_rewrite(&logger);
	rig_remount(logger.rig);

	struct wear_report report = report_of(&logger);
	const struct model_counters *counters = &logger.rig->model.counters;

	history_audit_counts(logger.rig);
	expect_true_erase_counts(&logger, 1);
	ck_assert_uint_eq(report.totals.rewritten, counters->rewritten);
	ck_assert_uint_eq(report.totals.user_bytes, logger.cold_size + 48ULL * logger.lines);
	ck_assert_double_eq_tol((double)report.totals.programmed, (double)counters->programmed, 8);

	rig_remount(logger.rig);

	struct wear_report again = report_of(&logger);

	ck_assert_mem_eq(again.sectors, report.sectors, sizeof(report.sectors));
	logger_finish(&logger);
}

START_TEST(idle_time_takes_the_rewrites_off_the_writer)
{
	struct logger logger = start(SMALL_CHIP, 75);
	const struct model_counters *counters = &logger.rig->model.counters;

	for (int burst = 0; burst < 300; burst++) {
		uint64_t before = counters->rewritten;

		logger_append(&logger, 100);
		ck_assert_uint_eq(counters->rewritten, before);
		for (int steps = 0; require_ok(fs_idle(logger.rig->fs)); steps++)
			ck_assert_int_lt(steps, 1000);
	}
	ck_assert_uint_gt(counters->rewritten, 0);
	logger_finish(&logger);
}

START_TEST(a_busy_writer_waits_for_one_batch_at_a_time)
{
	struct logger logger = start("AT45DB041D", 75);
	const struct model_counters *counters = &logger.rig->model.counters;

	while (counters->rewritten < 16ULL * RIG_SEGMENT_PAGES) {
		uint64_t before = counters->rewritten;

		logger_reach_rewrite(&logger);
		ck_assert_uint_le(counters->rewritten - before, RIG_SEGMENT_PAGES);
	}
	logger_finish(&logger);
}

/* The first page that the rule will have rewritten, found by running a copy ahead. */
static uint32_t next_page_rewritten(const struct logger *logger)
{
	struct logger ahead = logger_clone(logger);
	struct model *model = &ahead.rig->model;
	uint32_t page = 0;

	require_ok(rig_mount(ahead.rig));
	model->faults.cut_at_rewrite = RIG_SEGMENT_PAGES / 2;
	while (!logger_try_append(&ahead))
		continue;
	while (!model->pages[page].torn)
		ck_assert_uint_lt(++page, model->page_count);
	rig_free(ahead.rig);
	return page;
}

START_TEST(a_rewrite_does_not_make_a_flipped_bit_permanent)
{
	struct logger logger = start(SMALL_CHIP, 75);

	history_warm_up(&logger);
	rig_remount(logger.rig);
	rig_page(logger.rig, next_page_rewritten(&logger))[100] ^= 4;
	history_run(&logger, HISTORY_ONE_MOUNT, 500);
	logger_finish(&logger);
}

static uint32_t count_retired(const struct logger *logger)
{
	struct wear_report report = report_of(logger);
	uint32_t retired = 0;

	for (uint32_t i = 0; i < report.segment_count; i++)
		retired += report.segments[i].state == WEAR_RETIRED;
	return retired;
}

START_TEST(a_page_that_fails_its_rewrite_is_rebuilt_and_its_segment_retired)
{
	struct logger logger = start(SMALL_CHIP, 50);

	history_warm_up(&logger);
	rig_remount(logger.rig);
	logger.rig->model.pages[next_page_rewritten(&logger)].bad = true;
	history_run(&logger, HISTORY_ONE_MOUNT, 1000);
	ck_assert_uint_eq(count_retired(&logger), 1);
	logger_finish(&logger);
}

START_TEST(a_segment_that_fails_to_verify_is_retired_unnoticed)
{
	struct logger logger = start("AT45DB041D", 50);
	struct model *model = &logger.rig->model;
	uint32_t page = model->page_count - RIG_SEGMENT_PAGES + (uint32_t)_i;

	while (model_holds_data(model, page))
		page -= RIG_SEGMENT_PAGES;
	model->pages[page].bad = true;
	logger_append(&logger, model->page_count);
	rig_remount(logger.rig);
	ck_assert_uint_eq(report_of(&logger).segments[page / RIG_SEGMENT_PAGES].state,
			  WEAR_RETIRED);

	uint32_t erases = model->pages[page].erases;

	logger_append(&logger, model->page_count);
	ck_assert_uint_eq(model->pages[page].erases, erases);
	ck_assert_uint_eq(count_retired(&logger), 1);
	logger_finish(&logger);
}

START_TEST(with_no_spare_left_the_volume_turns_read_only_and_keeps_its_data)
{
	struct logger logger = start(SMALL_CHIP, 75);
	struct model *model = &logger.rig->model;
	int error;

	logger_append(&logger, 1000);
	for (uint32_t page = 5; page < model->page_count; page += RIG_SEGMENT_PAGES)
		model->pages[page].bad = true;
	while (!(error = logger_try_append(&logger)))
		ck_assert_uint_lt(logger.lines, 2000);
	ck_assert_int_eq(error, -EROFS);
	ck_assert(rig_info(logger.rig).read_only);
	logger_check(&logger);

	rig_power_cycle(logger.rig);
	require_ok(rig_mount(logger.rig));
	logger_check(&logger);
	rig_free(logger.rig);
}

int main(void)
{
	Suite *suite = suite_create("wear");
	TCase *rule = tcase_create("rule");
	TCase *counts = tcase_create("counts");
	TCase *faults = tcase_create("faults");

	tcase_add_loop_test(rule, no_page_passes_the_limit_unless_rewriting_is_off, 0,
			    LENGTH_OF(slice));
	tcase_add_loop_test(rule, erase_counts_stay_close_unless_levelling_is_off, 0, 2);
	tcase_add_test(rule, a_lower_limit_is_kept);
	tcase_add_test(rule, idle_time_takes_the_rewrites_off_the_writer);
	tcase_add_test(rule, a_busy_writer_waits_for_one_batch_at_a_time);

	tcase_add_loop_test(counts, counts_survive_mkfs, 0, 2);
	tcase_add_test(counts, an_unmount_keeps_counts_pointers_and_totals);

	tcase_add_test(faults, a_cut_in_any_rewrite_of_a_batch_loses_nothing);
	tcase_add_test(faults, a_rewrite_does_not_make_a_flipped_bit_permanent);
	tcase_add_test(faults, a_page_that_fails_its_rewrite_is_rebuilt_and_its_segment_retired);
	tcase_add_loop_test(faults, a_segment_that_fails_to_verify_is_retired_unnoticed, 0,
			    RIG_SEGMENT_PAGES);
	tcase_add_test(faults, with_no_spare_left_the_volume_turns_read_only_and_keeps_its_data);

	TCase *groups[] = {rule, counts, faults};

	for (size_t i = 0; i < LENGTH_OF(groups); i++) {
		tcase_set_timeout(groups[i], 120);
		suite_add_tcase(suite, groups[i]);
	}

	SRunner *runner = srunner_create(suite);

	srunner_run_all(runner, CK_ENV);

	int failed = srunner_ntests_failed(runner);

	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
