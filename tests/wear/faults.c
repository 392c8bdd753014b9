/* Pages that wear out, flip a bit, or are lost at the worst place. */
#include <errno.h>
#include <string.h>

#include "tests/runner.h"
#include "tests/support/require.h"
#include "tests/wear/history.h"
#include "wear/header.h"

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
	struct logger logger = logger_on("AT45DB021D", 75);

	history_warm_up(&logger);
	rig_remount(logger.rig);

	uint32_t page = next_page_rewritten(&logger);
	uint32_t erases = logger.rig->model.pages[page].erases;
	uint8_t flipped[64];

	rig_page(logger.rig, page)[10] ^= 4;
	memcpy(flipped, rig_page(logger.rig, page), sizeof(flipped));
	while (logger.rig->model.pages[page].erases == erases)
		logger_append(&logger, 1);
	/* The data was moved, so the page's next erase did not put the same bytes back. */
	ck_assert_mem_ne(rig_page(logger.rig, page), flipped, sizeof(flipped));
	logger_finish(&logger);
}

static uint32_t count_retired(const struct logger *logger)
{
	struct wear_report report = logger_report(logger);
	uint32_t retired = 0;

	for (uint32_t i = 0; i < report.segment_count; i++)
		retired += report.segments[i].state == WEAR_RETIRED;
	return retired;
}

START_TEST(a_page_that_fails_its_rewrite_is_rebuilt_and_its_segment_retired)
{
	/* With hardly any cache, so that only the parity can supply the page. */
	struct logger logger = logger_start(rig_new("AT45DB021D", 0, RIG_FIRMWARE), NULL, 50);

	history_warm_up(&logger);
	rig_remount(logger.rig);
	logger.rig->model.pages[next_page_rewritten(&logger)].bad = true;
	history_run(&logger, 1000);
	ck_assert_uint_eq(count_retired(&logger), 1);
	logger_finish(&logger);
}

START_TEST(a_segment_that_fails_to_verify_is_retired_unnoticed)
{
	struct logger logger = logger_on("AT45DB041D", 50);
	struct model *model = &logger.rig->model;
	uint32_t page = model->page_count - RIG_SEGMENT_PAGES + (uint32_t)_i;

	while (model_holds_data(model, page))
		page -= RIG_SEGMENT_PAGES;
	model->pages[page].bad = true;
	logger_append(&logger, model->page_count);
	rig_remount(logger.rig);
	ck_assert_uint_eq(logger_report(&logger).segments[page / RIG_SEGMENT_PAGES].state,
			  WEAR_RETIRED);

	uint32_t erases = model->pages[page].erases;

	logger_append(&logger, model->page_count);
	ck_assert_uint_eq(model->pages[page].erases, erases);
	ck_assert_uint_eq(count_retired(&logger), 1);
	logger_finish(&logger);
}

START_TEST(with_no_spare_left_the_volume_turns_read_only_and_keeps_its_data)
{
	struct logger logger = logger_on("AT45DB021D", 75);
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

static uint32_t sequence_of(const struct rig *rig, uint32_t segment)
{
	return bytes_load(rig_page(rig, segment * RIG_SEGMENT_PAGES) + HEADER_SEQUENCE_AT, 4);
}

/* As a cut in levelling leaves it. */
static void copy_half(struct rig *rig, uint32_t from, uint32_t to)
{
	const uint32_t size = rig->model.page_size;

	memset(rig_page(rig, to * RIG_SEGMENT_PAGES), 0xff, (size_t)RIG_SEGMENT_PAGES * size);
	for (uint32_t i = 0; i < RIG_SEGMENT_PAGES / 2; i++) {
		const uint32_t old = from * RIG_SEGMENT_PAGES + i, new = to *RIG_SEGMENT_PAGES + i;

		page_seal(memcpy(rig_page(rig, new), rig_page(rig, old), size), size, new,
			  page_syndrome(rig_page(rig, old), size, old));
	}
}

static uint32_t head_of(const struct logger *logger)
{
	const struct wear_report report = logger_report(logger);
	uint32_t head = 0;

	for (uint32_t i = 0; i < report.segment_count; i++)
		if (report.segments[i].state == WEAR_USED &&
		    sequence_of(logger->rig, i) > sequence_of(logger->rig, head))
			head = i;
	return head;
}

/* As an erase with a wrong address bit would do. */
START_TEST(losing_the_first_block_of_the_head_is_damage_and_not_an_older_volume)
{
	struct logger logger = logger_on("AT45DB021D", 10);
	struct rig *rig = logger.rig;

	do
		logger_append(&logger, 1);
	while (!model_holds_data(&rig->model, head_of(&logger) * RIG_SEGMENT_PAGES + 20));
	memset(rig_page(rig, head_of(&logger) * RIG_SEGMENT_PAGES), 0xff, 8ULL * 264);
	rig_power_cycle(rig);

	ck_assert_int_gt(rig_check(rig, false), 0);
	ck_assert_int_eq(rig_mount(rig), -EUCLEAN);
	rig_free(rig);
}

/* Gives a segment another sequence number, as if cuts had used up some before it. */
static void renumber(struct rig *rig, uint32_t segment, uint32_t volume_id, uint32_t sequence)
{
	for (uint32_t page = segment * RIG_SEGMENT_PAGES + 1; model_holds_data(&rig->model, page);
	     page++)
		page_seal(rig_page(rig, page), rig->model.page_size, page,
			  page_key(volume_id, sequence));
}

START_TEST(a_head_with_no_header_is_found_though_every_other_page_is_torn)
{
	struct logger logger = logger_on("AT45DB021D", 10);
	struct rig *rig = logger.rig;
	uint32_t first;

	do {
		logger_append(&logger, 1);
		first = head_of(&logger) * RIG_SEGMENT_PAGES;
	} while (!model_holds_data(&rig->model, first + 10) ||
		 model_holds_data(&rig->model, first + 16));
	renumber(rig, first / RIG_SEGMENT_PAGES, logger_report(&logger).identity.volume_id,
		 sequence_of(rig, first / RIG_SEGMENT_PAGES) + 2);
	rig_power_cycle(rig);
	memset(rig_page(rig, first), 0, rig->model.page_size);
	for (uint32_t index = 1 + (uint32_t)_i; index < 6; index += 2)
		memset(rig_page(rig, first + index), 0x55, 100);

	ck_assert_int_gt(rig_check(rig, false), 0);
	rig_free(rig);
}

/* The new volume gets the old one's id, or one that is a single bit away. */
START_TEST(a_lazy_format_does_not_revive_pages_whose_headers_are_gone)
{
	const struct fs_format old = {.volume_id = 8, .lazy = true};
	const struct fs_format new = {.volume_id = 8 + (uint32_t)_i, .lazy = true};
	struct logger logger = logger_start(rig_new("AT45DB021D", 0, RIG_FIRMWARE), &old, 0);
	struct rig *rig = logger.rig;
	struct fs_entry entry;

	logger_append(&logger, 20);
	rig_power_cycle(rig);
	for (uint32_t page = 0; page < rig->model.page_count; page += RIG_SEGMENT_PAGES)
		memset(rig_page(rig, page), 0xff, rig->model.page_size);

	require_ok(rig_format(rig, &new));
	ck_assert_int_eq(rig_check(rig, false), 0);
	require_ok(rig_mount(rig));
	ck_assert_int_eq(fs_list(rig->fs, FS_ROOT, 0, &entry), 0);
	rig_free(rig);
}

START_TEST(an_unfinished_copy_does_not_pass_for_a_head_that_has_lost_its_header)
{
	struct logger logger = logger_on("AT45DB021D", 10);
	struct rig *rig = logger.rig;
	uint32_t head, before, free;

	/* The mount meets the copy before its source, and the head has some pages. */
	logger_append(&logger, rig->model.page_count);
	do {
		logger_append(&logger, 1);
		const struct wear_report report = logger_report(&logger);

		head = head_of(&logger);
		for (before = 0; sequence_of(rig, before) != sequence_of(rig, head) - 1;)
			before++;
		for (free = 0; report.segments[free].state == WEAR_USED;)
			free++;
	} while (free >= before || !model_holds_data(&rig->model, head * RIG_SEGMENT_PAGES + 3) ||
		 model_holds_data(&rig->model, head * RIG_SEGMENT_PAGES + 7));
	rig_power_cycle(rig);
	copy_half(rig, before, free);
	memset(rig_page(rig, head * RIG_SEGMENT_PAGES), 0, 8);

	ck_assert_int_gt(rig_check(rig, false), 0);
	const size_t findings = rig->finding_count;

	/* It may refuse, but for no more than the one page. */
	if (!rig_mount(rig))
		logger_check(&logger);
	ck_assert_uint_le(rig->finding_count, findings);
	rig_free(rig);
}

/* A weak page may read so once. Here it always does, until it is read in full. */
static void misread_headers(void *context, const struct spi_transfer *transfers, size_t count)
{
	static uint8_t *header, sound[8];

	if (header)
		memcpy(header, sound, sizeof(sound));
	header = NULL;
	for (size_t i = 0; i < count; i++)
		if (transfers[i].in_size == HEADER_SEQUENCE_AT + sizeof(sound))
			header = rig_page(context, RIG_SEGMENT_PAGES) + HEADER_SEQUENCE_AT;
	if (header) {
		memcpy(sound, header, sizeof(sound));
		bytes_put(bytes_put(header, bytes_load(sound, 4) + 2, 4), bytes_load(sound, 4) + 1,
			  4);
	}
}

START_TEST(a_header_that_is_glimpsed_wrong_is_not_taken_for_damage)
{
	struct logger logger = logger_on("AT45DB021D", _i ? 5 : 50);

	logger_append(&logger, 200);
	require_ok(rig_unmount(logger.rig));
	logger.rig->tap = misread_headers;
	logger.rig->tap_context = logger.rig;
	require_ok(rig_mount(logger.rig));
	ck_assert(!rig_info(logger.rig).damaged && !logger.rig->finding_count);
	logger_finish(&logger);
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_rewrite_does_not_make_a_flipped_bit_permanent);
	tcase_add_test(tests, a_page_that_fails_its_rewrite_is_rebuilt_and_its_segment_retired);
	tcase_add_loop_test(tests, a_segment_that_fails_to_verify_is_retired_unnoticed, 0,
			    RIG_SEGMENT_PAGES);
	tcase_add_test(tests, losing_the_first_block_of_the_head_is_damage_and_not_an_older_volume);
	tcase_add_loop_test(tests, a_head_with_no_header_is_found_though_every_other_page_is_torn,
			    0, 2);
	tcase_add_loop_test(tests, a_lazy_format_does_not_revive_pages_whose_headers_are_gone, 0,
			    2);
	tcase_add_test(tests, an_unfinished_copy_does_not_pass_for_a_head_that_has_lost_its_header);
	tcase_add_loop_test(tests, a_header_that_is_glimpsed_wrong_is_not_taken_for_damage, 0, 2);
	tcase_add_test(tests, with_no_spare_left_the_volume_turns_read_only_and_keeps_its_data);
}
