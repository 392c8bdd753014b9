/* The wear layer through its own interface, with no filesystem above it to do the right thing. */
#include <string.h>

#include "tests/runner.h"
#include "tests/support/require.h"
#include "tests/support/rig.h"
#include "wear/medium.h"

#define FRAME_SIZE 100U

static struct rig *rig;
static struct wear *wear;

static struct wear_config config(void)
{
	return (struct wear_config){.flash = &rig->flash, .memory = rig->config.memory};
}

static void power_cycle(void)
{
	wear_close(wear);
	rig_power_cycle(rig);

	const struct wear_config wanted = config();

	require_ok(wear_mount(&wanted, &wear));
}

static void begin(void)
{
	rig = rig_new("AT45DB021D", 0, RIG_FIRMWARE);

	const struct wear_config wanted = config();
	const struct wear_identity identity = {.pages = rig->model.page_count,
					       .rewrite_limit = WEAR_MIN_REWRITE_LIMIT};

	require_ok(wear_format(&wanted, &identity, false, &wear));
	require_ok(wear_finish_format(wear, false));
}

static void end(void)
{
	wear_close(wear);
	rig_free(rig);
}

static int append(enum wear_purpose purpose)
{
	static const uint8_t frame[FRAME_SIZE] = {FRAME_SIZE - 1};
	uint32_t address;
	int error = wear_begin_frame(wear, purpose, FRAME_SIZE, &address);

	return error ? error : wear_put(wear, frame, FRAME_SIZE);
}

static uint32_t head_slot(void)
{
	struct wear_activity activity;

	wear_get_activity(wear, &activity);
	return activity.head_slot;
}

/* Returns the slot that it has filled. */
static uint32_t fill_head(void)
{
	const uint32_t slot = head_slot();

	while (head_slot() == slot)
		require_ok(append(WEAR_OPTIONAL));
	return slot;
}

/* Leaves a checkpoint after all that has been written, so that releasing it needs no other. */
static void stop_and_mount(void)
{
	require_ok(wear_stop(wear));
	power_cycle();
}

static void finish_upkeep(void)
{
	uint32_t slot;

	for (int chore; (chore = require_ok(wear_upkeep(wear, WEAR_IDLE, &slot)));)
		if (chore != WEAR_WORKED)
			ck_assert_int_eq(wear_renew(wear, slot), 0);
}

static uint32_t state_at(uint32_t page)
{
	struct wear_report report;

	wear_get_report(wear, &report);
	return report.segments[page / report.segment_pages].state;
}

/* One slot stays, and the rest are released as they fill, until a frame is refused. */
static int churn(enum wear_purpose purpose)
{
	int error = 0;

	for (uint32_t slot = head_slot(), frames = 0; !error && frames < 200000; frames++) {
		error = append(purpose);
		if (head_slot() != slot) {
			require_ok(wear_release(wear, slot));
			slot = head_slot();
		}
	}
	return error;
}

START_TEST(a_caller_that_never_does_upkeep_is_refused_before_the_limit)
{
	const enum wear_purpose purpose = _i ? WEAR_CLEANING : WEAR_OPTIONAL;

	begin();

	const uint32_t page = wear_first_page(wear, fill_head());

	ck_assert_int_eq(churn(purpose), -ENOSPC);
	ck_assert_uint_le(model_age(&rig->model, page), WEAR_MIN_REWRITE_LIMIT);
	ck_assert_uint_gt(model_age(&rig->model, page), WEAR_MIN_REWRITE_LIMIT / 2);
	ck_assert_int_eq(append(WEAR_PROMISED), 0);
	require_ok(wear_commit(wear));

	/* The next mount is refused too, without a write, until it has let the layer renew. */
	power_cycle();

	const uint64_t operations = rig->model.counters.operations;

	ck_assert_int_eq(append(purpose), -ENOSPC);
	ck_assert_uint_eq(rig->model.counters.operations, operations);
	finish_upkeep();
	ck_assert_int_eq(append(purpose), 0);
	end();
}

/* Fills segments until the head has just entered the last but `unused`. Returns the first slot. */
static uint32_t fill_until(uint32_t unused)
{
	const uint32_t slot = fill_head();

	while (wear_room(wear) > (unused + 1) * wear_layout(wear)->usable_bytes)
		fill_head();
	require_ok(wear_commit(wear));
	return slot;
}

START_TEST(a_cut_gives_back_the_segments_that_are_set_aside)
{
	begin();
	fill_until(2);

	const uint32_t segment = wear_layout(wear)->usable_bytes;

	while (wear_room(wear) > segment / 2) {
		ck_assert_int_eq(wear_commit_soon(wear), wear_room(wear) >= 2 * segment);
		require_ok(append(WEAR_CLEANING));
	}
	power_cycle();
	ck_assert_uint_ge(wear_room(wear), 2 * segment);
	ck_assert_uint_lt(wear_room(wear), 2 * segment + segment / 4);
	end();
}

/* Boots that commit nothing wear the same pages, and the report must keep up with that. */
static void expect_boot_loop_counted(uint32_t operation)
{
	enum { BOOTS = 300 };
	struct wear_health health;
	uint32_t truth = 0;

	power_cycle();
	for (uint32_t boot = 0; boot < BOOTS; boot++) {
		rig->model.faults.cut_at_operation = operation;
		while (!append(WEAR_PROMISED))
			continue;
		power_cycle();
	}
	for (uint32_t page = 0; page < rig->model.page_count; page++)
		if (!rig->model.pages[page].bad)
			truth = greatest(truth, rig->model.pages[page].erases);
	wear_get_health(wear, &health);
	ck_assert_uint_ge(truth, BOOTS / 2);
	ck_assert_uint_ge(health.highest_erases, truth - truth / 10);
}

START_TEST(a_boot_loop_is_counted_though_a_page_for_tallies_is_worn)
{
	begin();
	fill_until(1);
	for (uint32_t last = RIG_SEGMENT_PAGES - 1; last < rig->model.page_count;
	     last += RIG_SEGMENT_PAGES)
		rig->model.pages[last - (uint32_t)_i].bad = state_at(last) != WEAR_USED;
	expect_boot_loop_counted(20);
	end();
}

/* The last commit is in doubt, and no header names a segment for the tally. */
START_TEST(a_boot_loop_at_the_end_of_a_head_with_no_successor_is_counted)
{
	struct wear_activity activity;

	begin();

	const uint32_t first = fill_head(), second = fill_until(0);

	require_ok(wear_release(wear, first));
	require_ok(wear_release(wear, second));
	do {
		require_ok(append(WEAR_PROMISED));
		require_ok(wear_commit(wear));
		wear_get_activity(wear, &activity);
	} while (activity.head_bytes < (RIG_SEGMENT_PAGES - 1) * wear_layout(wear)->page_bytes);

	expect_boot_loop_counted(12);
	end();
}

/* Recovery erases the first pages there for the head, and then the copy programs them. */
START_TEST(the_head_can_take_the_last_free_segment_from_a_copy)
{
	begin();

	const uint32_t slot = fill_until(1);

	fill_head();
	power_cycle();
	ck_assert_int_eq(wear_renew(wear, slot), 0);
	ck_assert_int_eq(wear_upkeep(wear, WEAR_BUSY, &(uint32_t){0}), WEAR_WORKED);
	fill_head();
	require_ok(wear_commit(wear));
	ck_assert_uint_eq(rig->model.breaches, 0);
	end();
}

/* The segment that takes the copy may be free only by the word of a commit that is torn. */
START_TEST(a_doubtful_commit_is_made_sure_before_a_free_segment_is_touched)
{
	begin();

	const uint32_t slot = fill_head();

	stop_and_mount();
	require_ok(append(WEAR_OPTIONAL));
	require_ok(wear_commit(wear));
	power_cycle();
	ck_assert(wear_is_dirty(wear));

	ck_assert_int_eq(wear_renew(wear, slot), 0);
	ck_assert(!wear_is_dirty(wear));
	end();
}

/* Wears out the page that is being filled. Returns the first page of the head. */
static uint32_t wear_out_next_page(void)
{
	struct wear_activity activity;

	wear_get_activity(wear, &activity);

	const uint32_t head = wear_first_page(wear, activity.head_slot);

	rig->model.pages[head + activity.head_bytes / wear_layout(wear)->page_bytes].bad = true;
	return head;
}

START_TEST(a_head_can_be_moved_after_one_of_its_pages_was_passed_over)
{
	begin();

	const uint32_t slot = fill_until(0);

	stop_and_mount();
	require_ok(wear_release(wear, slot));
	ck_assert_int_eq(wear_pad_head(wear), 1);

	/* No segment is free until the commit, so the padding is passed over. */
	const uint32_t head = wear_out_next_page();

	ck_assert_int_eq(wear_pad_head(wear), 1);
	require_ok(wear_commit(wear));
	ck_assert_uint_eq(state_at(head), WEAR_USED);

	wear_out_next_page();
	require_ok(append(WEAR_OPTIONAL));
	ck_assert_int_eq(wear_commit(wear), 0);
	ck_assert_uint_eq(state_at(head), WEAR_RETIRED);
	end();
}

/* The moved head still has the note that released the segment, from before the copy went there. */
START_TEST(a_head_that_is_moved_does_not_release_a_segment_a_second_time)
{
	begin();

	const uint32_t cold = fill_head(), spent = fill_until(1);
	const uint32_t page = wear_first_page(wear, spent);

	stop_and_mount();
	require_ok(wear_release(wear, spent));
	ck_assert_int_eq(wear_renew(wear, cold), 0);
	finish_upkeep();
	ck_assert_uint_eq(wear_first_page(wear, cold), page);

	const uint32_t head = wear_out_next_page();

	require_ok(append(WEAR_OPTIONAL));
	require_ok(wear_commit(wear));
	ck_assert_uint_eq(state_at(head), WEAR_RETIRED);
	power_cycle();
	ck_assert_uint_eq(state_at(page), WEAR_USED);
	end();
}

/* Finishing it would bring back a page that a repair has just given up. */
START_TEST(a_copy_is_given_up_if_its_source_loses_a_page_between_mounts)
{
	uint32_t slot;

	begin();
	fill_head();

	const uint32_t cold = fill_head(), page = wear_first_page(wear, cold);

	stop_and_mount();
	ck_assert_int_eq(wear_renew(wear, cold), 0);
	ck_assert_int_eq(wear_upkeep(wear, WEAR_BUSY, &slot), WEAR_WORKED);
	power_cycle();

	wear_distrust(wear, cold, true);
	while (require_ok(wear_upkeep(wear, WEAR_BUSY, &slot)) == WEAR_WORKED)
		continue;
	ck_assert_uint_eq(wear_first_page(wear, cold), page);
	ck_assert_uint_eq(slot, cold);
	end();
}

/* Parity can rebuild one page, and a cut in the rewrite would make that two. */
START_TEST(a_segment_with_a_page_in_doubt_is_copied_and_not_rewritten)
{
	enum { SOUND, FLIPPED_BIT, COPIED_COMMIT };

	begin();
	fill_head();
	require_ok(wear_commit(wear));
	if (_i == COPIED_COMMIT)
		power_cycle();

	const uint32_t slot = fill_head(), page = wear_first_page(wear, slot);

	if (_i == FLIPPED_BIT)
		rig_page(rig, page + 20)[50] ^= 1;
	for (int i = 0; i < 3; i++)
		fill_head();
	ck_assert_int_eq(wear_renew(wear, slot), 0);
	finish_upkeep();
	ck_assert_uint_eq(rig->model.counters.rewritten, _i == SOUND ? RIG_SEGMENT_PAGES : 0);
	ck_assert_int_eq(wear_first_page(wear, slot) == page, _i == SOUND);
	end();
}

/* If the head loses its own header, that one says where the head is and what was in use. */
START_TEST(erasing_ahead_spares_the_header_before_the_head)
{
	uint32_t pages[2];

	begin();
	for (int i = 0; i < 2; i++) {
		const uint32_t slot = fill_head();

		pages[i] = wear_first_page(wear, slot);
		require_ok(wear_release(wear, slot));
	}
	require_ok(wear_commit(wear));
	while (require_ok(wear_erase_ahead(wear, false)))
		finish_upkeep();
	ck_assert(!model_holds_data(&rig->model, pages[0]));
	ck_assert(model_holds_data(&rig->model, pages[1]));
	end();
}

static uint32_t syncs;

static int count_sync(void *context)
{
	(void)context;
	syncs++;
	return 0;
}

/* Otherwise the host's disk could get the erase of a segment, and not the commit that freed it. */
START_TEST(an_image_is_synced_before_a_released_segment_is_free)
{
	begin();

	const uint32_t slot = fill_head(), page = wear_first_page(wear, slot);

	stop_and_mount();
	require_ok(wear_release(wear, slot));
	ck_assert_uint_eq(state_at(page), WEAR_RELEASED);
	rig->flash.spi.sync = count_sync;
	syncs = 0;
	while (state_at(page) == WEAR_RELEASED) {
		wear_commit_soon(wear);
		require_ok(append(WEAR_OPTIONAL));
	}
	ck_assert_uint_eq(syncs, 1);
	end();
}

/* Puts a page with this head on the chip, flips one of its bits, and reads it. */
static int read_flipped(uint32_t head, uint32_t sequence, uint32_t bit)
{
	struct geometry geometry = {.first = 0};
	struct medium medium = {.geometry = &geometry, .flash = &rig->flash};
	const uint32_t size = rig->model.page_size;
	uint8_t *page = memset(rig_page(rig, 1), 0x55, size), data[264];

	geometry_measure(&geometry, rig->flash.chip, size);
	page_set_head(page, head);
	page_seal(page, size, 1, page_key(0, sequence));
	page[bit / 8] ^= (uint8_t)(1U << bit % 8);

	const int kind = medium_read(&medium, 1, sequence, data);

	page[bit / 8] ^= (uint8_t)((kind == PAGE_CORRECTED) << bit % 8);
	ck_assert_mem_eq(data, page, size);
	return kind;
}

/* Late in a volume's life, most flipped bits give a sequence number that is an earlier one. */
START_TEST(a_flipped_bit_is_corrected_whatever_the_sequence_number)
{
	rig = rig_new("AT45DB021D", 0, RIG_FIRMWARE);
	for (uint32_t bit = 0; bit < rig->model.page_size * 8; bit++)
		ck_assert_int_eq(read_flipped(PAGE_COMMIT, 0xe0000000U, bit), PAGE_CORRECTED);
	rig_free(rig);
}

START_TEST(a_page_is_not_corrected_to_one_that_no_writer_makes)
{
	rig = rig_new("AT45DB021D", 0, RIG_FIRMWARE);
	ck_assert_int_eq(read_flipped(0xffff, 1, 100), PAGE_JUNK);
	rig_free(rig);
}

START_TEST(a_varint_that_is_cut_short_is_not_completed_from_beyond_its_frame)
{
	static const uint8_t bytes[] = {0x81, 0x01};
	struct reader whole = {bytes, bytes + 2, false}, cut = {bytes, bytes + 1, false};

	ck_assert(bytes_get_varint(&whole) == 129 && !whole.failed);
	ck_assert(bytes_get_varint(&cut) == 0 && cut.failed);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_caller_that_never_does_upkeep_is_refused_before_the_limit, 0,
			    2);
	tcase_add_test(tests, a_cut_gives_back_the_segments_that_are_set_aside);
	tcase_add_loop_test(tests, a_boot_loop_is_counted_though_a_page_for_tallies_is_worn, 0, 2);
	tcase_add_test(tests, a_boot_loop_at_the_end_of_a_head_with_no_successor_is_counted);
	tcase_add_test(tests, the_head_can_take_the_last_free_segment_from_a_copy);
	tcase_add_test(tests, a_doubtful_commit_is_made_sure_before_a_free_segment_is_touched);
	tcase_add_test(tests, a_head_can_be_moved_after_one_of_its_pages_was_passed_over);
	tcase_add_test(tests, a_copy_is_given_up_if_its_source_loses_a_page_between_mounts);
	tcase_add_test(tests, a_head_that_is_moved_does_not_release_a_segment_a_second_time);
	tcase_add_loop_test(tests, a_segment_with_a_page_in_doubt_is_copied_and_not_rewritten, 0,
			    3);
	tcase_add_test(tests, erasing_ahead_spares_the_header_before_the_head);
	tcase_add_test(tests, an_image_is_synced_before_a_released_segment_is_free);
	tcase_add_test(tests, a_flipped_bit_is_corrected_whatever_the_sequence_number);
	tcase_add_test(tests, a_varint_that_is_cut_short_is_not_completed_from_beyond_its_frame);
	tcase_add_test(tests, a_page_is_not_corrected_to_one_that_no_writer_makes);
}
