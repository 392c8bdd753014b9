/* What `dffs wear` makes of states that a test cannot wait for: worn, retired, overdue. */
#include <stdlib.h>
#include <string.h>

#include "cli/report/figure.h"
#include "cli/report/wear_view.h"
#include "tests/runner.h"

/* One sector of an AT45DB041D, to which 1 MiB of files has cost 2 MiB of pages. */
static struct status worn_volume(uint32_t erases)
{
	struct status status = {
		.wear = {.identity = {.page_size = 256, .first_page = 512, .pages = 256},
			 .totals = {.user_bytes = 1 << 20, .programmed = 8000, .rewritten = 192},
			 .rewrite_limit = 20000,
			 .segment_pages = 32,
			 .segment_count = 8,
			 .sector_pages = 256,
			 .sector_count = 1,
			 .sectors = {{.count = 1234567, .pointer = 544, .oldest = 10000}}},
	};

	status.wear.identity.chip_code = chip_by_name("AT45DB041D")->code;
	for (uint32_t i = 0; i < 8; i++)
		status.wear.segments[i].erases = erases - 7 + i;
	return status;
}

static void expect_text(const struct status *status, double pace, const char *expected)
{
	struct wear_view view;
	char *text;
	size_t size;
	struct screen screen = {.out = open_memstream(&text, &size)};

	ck_assert(wear_view_init(&view, "flash.img", status, pace));
	wear_view_print(&view, &screen);
	fclose(screen.out);
	ck_assert_msg(strstr(text, expected), "no '%s' in:\n%s", expected, text);
	free(text);
}

START_TEST(life_is_what_the_most_worn_segment_has_left)
{
	struct status status = worn_volume(50000);

	/* 50,000 cycles of 64 KiB, at 2 bytes for each: 1.53 GiB, or 12.8 million pages. */
	expect_text(&status, 0, "Write amplification  2.00 ");
	expect_text(&status, 0, "1.5 GiB more      of such writes; 50.00% of cycles used");
	expect_text(&status, 1, "148 days          at this pace");
	status = worn_volume(100001);
	expect_text(&status, 0, " 0 bytes more");
}

START_TEST(a_sector_shows_its_count_pointer_and_oldest_page)
{
	struct status status = worn_volume(7);

	expect_text(&status, 0,
		    "     2     1,234,567      544  10,000  #######.......  50%  ..::--==**##%%@@");
	status.wear.sectors[0].oldest = 20000;
	expect_text(&status, 0, "within the limit");
	status.wear.sectors[0].oldest = 20001;
	expect_text(&status, 0, "past the limit");
}

START_TEST(a_retired_segment_is_a_gap_and_counts_for_nothing)
{
	struct status status = worn_volume(107);

	status.wear.segments[0].state = WEAR_RETIRED;
	expect_text(&status, 0, "101 to 107        mean 104.0; 1 of 8 segments retired");
	expect_text(&status, 0, "50%    ..");
}

static void expect_figure(struct figure figure, const char *expected)
{
	ck_assert_str_eq(figure.text, expected);
}

START_TEST(figures_take_the_unit_that_reads_best)
{
	expect_figure(figure_count(999), "999");
	expect_figure(figure_count(UINT64_MAX), "18,446,744,073,709,551,615");
	expect_figure(figure_bytes(1023), "1023 bytes");
	expect_figure(figure_bytes(1024), "1.0 KiB");
	expect_figure(figure_bytes(10239), "10 KiB");
	expect_figure(figure_duration(100000), "28 hours");
	expect_figure(figure_duration(1e8), "3.2 years");
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, life_is_what_the_most_worn_segment_has_left);
	tcase_add_test(tests, a_sector_shows_its_count_pointer_and_oldest_page);
	tcase_add_test(tests, a_retired_segment_is_a_gap_and_counts_for_nothing);
	tcase_add_test(tests, figures_take_the_unit_that_reads_best);
}
