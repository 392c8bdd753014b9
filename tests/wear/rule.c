/* The rewrite rule and levelling, in one long mount. scripts/wear-soak does that on every chip. */
#include "tests/runner.h"
#include "tests/support/require.h"
#include "tests/wear/history.h"

static const struct {
	const char *chip;
	uint32_t cold_percent;
	uint32_t rounds;
} slice[] = {
	{"AT45DB021D", 50, 2000},
	{"AT45DB041", 75, 1000},
	{"AT45DB161D", LOGGER_FULL, 2000},
};

START_TEST(no_page_passes_the_limit_unless_rewriting_is_off)
{
	struct logger logger = logger_on(slice[_i].chip, slice[_i].cold_percent);
	uint32_t limit = model_rewrite_limit(&logger.rig->model);

	history_warm_up(&logger);

	struct outcome control = history_run_unprotected(&logger, slice[_i].rounds);
	struct outcome outcome = history_run(&logger, slice[_i].rounds);

	ck_assert_uint_gt(control.oldest, limit);
	ck_assert_uint_le(outcome.oldest, limit);
	ck_assert_double_le(outcome.rewrite_percent, HISTORY_REWRITE_PERCENT_MAX);
	logger_finish(&logger);
}

START_TEST(erase_counts_stay_close_unless_levelling_is_off)
{
	struct rig *rig = rig_new("AT45DB021D", 0, RIG_HOST);

	rig->config.without_levelling = _i % 2;

	struct logger logger = logger_start(rig, NULL, _i < 2 ? 75 : LOGGER_FULL);
	struct outcome outcome = history_run(&logger, 6000);

	ck_assert_msg((outcome.spread > HISTORY_SPREAD_MAX) == _i % 2, "spread %u", outcome.spread);
	logger_finish(&logger);
}

START_TEST(a_lower_limit_is_kept)
{
	const struct fs_format format = {.rewrite_limit = WEAR_MIN_REWRITE_LIMIT};
	struct logger logger = logger_start(rig_new("AT45DB041D", 0, RIG_HOST), &format, 75);
	struct outcome outcome = history_run(&logger, 2000);

	ck_assert_uint_le(outcome.oldest, WEAR_MIN_REWRITE_LIMIT);
	ck_assert_double_gt(outcome.rewrite_percent, 0);
	logger_finish(&logger);
}

START_TEST(each_sector_reports_its_oldest_segment_in_use)
{
	struct logger logger = logger_on("AT45DB021D", 50);

	logger_append(&logger, 3000);

	const struct wear_report report = logger_report(&logger);
	uint32_t oldest[WEAR_MAX_SECTORS] = {0};

	for (uint32_t i = 0; i < report.segment_count; i++) {
		uint32_t *age = &oldest[i * report.segment_pages / report.sector_pages];

		if (report.segments[i].state == WEAR_USED && report.segments[i].age > *age)
			*age = report.segments[i].age;
	}
	ck_assert_uint_gt(oldest[0], 0);
	for (uint32_t i = 0; i < report.sector_count; i++) {
		const uint32_t pointer = report.sectors[i].pointer / report.segment_pages;

		ck_assert_uint_eq(report.sectors[i].oldest, oldest[i]);
		ck_assert(!oldest[i] || report.segments[pointer].age == oldest[i]);
	}
	logger_finish(&logger);
}

START_TEST(idle_time_takes_the_rewrites_off_the_writer)
{
	struct logger logger = logger_on("AT45DB021D", 75);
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
	struct logger logger = logger_on("AT45DB041D", 75);
	const struct model_counters *counters = &logger.rig->model.counters;

	while (counters->rewritten < 16ULL * RIG_SEGMENT_PAGES) {
		uint64_t before = counters->rewritten;

		logger_reach_rewrite(&logger);
		ck_assert_uint_le(counters->rewritten - before, RIG_SEGMENT_PAGES);
	}
	logger_finish(&logger);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, no_page_passes_the_limit_unless_rewriting_is_off, 0,
			    LENGTH_OF(slice));
	tcase_add_loop_test(tests, erase_counts_stay_close_unless_levelling_is_off, 0, 3);
	tcase_add_test(tests, a_lower_limit_is_kept);
	tcase_add_test(tests, each_sector_reports_its_oldest_segment_in_use);
	tcase_add_test(tests, idle_time_takes_the_rewrites_off_the_writer);
	tcase_add_test(tests, a_busy_writer_waits_for_one_batch_at_a_time);
}
