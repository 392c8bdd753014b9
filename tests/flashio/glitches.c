/* The drivers ride out passing faults of the link and the supply, and never claim undone work. */
#include "flashio/model/part.h"
#include "tests/flashio/rig.h"

enum { FIRST = 272, RUN_PAGES = 3, SPAN = 32 /* from page 256: all that a call could reach */ };

enum call { PROGRAM, ERASE, REWRITE, CALLS };

static const char *const chips[] = {"AT45DB041D", "AT45DB021D", "AT45DB041",
				    "AT45DB041E", "AT25DF021A", "AT25DF021A"};

enum { CHIPS = sizeof(chips) / sizeof(chips[0]) };

static struct model fresh_model;
static struct flash fresh_flash;

/* The second AT25 has WP low, which makes its status all zeros. */
static void start(int chip)
{
	rig_start(chips[chip]);
	rig.model.settings.write_protect = chip == CHIPS - 1;
	fresh_model = rig.model;
	fresh_flash = rig.flash;
}

static void prepare(enum call call, enum model_timing timing)
{
	uint64_t random = rig.model.random;

	rig.model = fresh_model;
	rig.flash = fresh_flash;
	rig.model.random = random;
	rig.model.settings.timing = timing;
	memset(rig_page(256), 0xff, SPAN * rig.flash.page_size);
	memset(&rig.model.pages[256], 0, SPAN * sizeof(*rig.model.pages));
	/* An erase must be done even where the pages already read blank. */
	if (call == REWRITE)
		memcpy(rig_page(FIRST), rig.data, rig.flash.page_size);
}

static uint32_t pages_of(enum call call)
{
	return call == REWRITE ? 1 : RUN_PAGES;
}

static int make_call(enum call call)
{
	if (call == PROGRAM)
		return flash_program(&rig.flash, FIRST, RUN_PAGES, rig.data);
	return call == ERASE ? flash_erase(&rig.flash, FIRST, RUN_PAGES)
			     : flash_rewrite(&rig.flash, FIRST);
}

static bool has_call(enum call call)
{
	return call != REWRITE || rig.flash.chip->rewrite_limit;
}

static void assert_done(enum call call)
{
	const struct model_counters *counters = &rig.model.counters;
	bool combined = !rig.flash.chip->block_pages;
	uint32_t pages = pages_of(call);

	ck_assert(!model_is_busy(&rig.model));
	if (call != ERASE)
		ck_assert_mem_eq(rig_page(FIRST), rig.data, pages * rig.flash.page_size);
	for (uint32_t i = 0; call != PROGRAM && i < pages; i++)
		ck_assert_uint_ge(rig.model.pages[FIRST + i].erases, 1);
	ck_assert(rig_is_blank(256, FIRST - 256) && rig_is_blank(FIRST + pages, 8));
	ck_assert_uint_le(counters->erased,
			  rig.flash.extra_erases + (call == ERASE || combined ? pages : 0));
	ck_assert_uint_le(counters->programmed,
			  rig.flash.extra_programs + (call == PROGRAM || combined ? pages : 0));
}

/* Returns false once the burst comes too late to touch the call. */
static bool try_burst(enum call call, enum model_timing timing, struct model_faults burst)
{
	prepare(call, timing);
	rig.model.faults = burst;

	int error = make_call(call);
	bool touched = rig.model.faults.burst_length < burst.burst_length;

	ck_assert_uint_le(rig.model.counters.rewritten, 1);
	if (!error)
		assert_done(call);
	else
		ck_assert_int_eq(error, -EIO);
	/* Only a rewrite, which may not be repeated, can fail for a short one. */
	ck_assert(!error || burst.burst_length > 20 || (call == REWRITE && burst.burst_length > 1));

	rig.model.faults = (struct model_faults){0};
	assert_ok(flash_erase(&rig.flash, FIRST, 1));
	assert_ok(flash_program(&rig.flash, FIRST, 1, rig.data));
	assert_no_breach();
	return touched;
}

START_TEST(a_burst_at_any_transfer_gives_done_work_or_an_io_error)
{
	static const uint32_t lengths[] = {1, 2, 3, 4, 5, 7, 10, 20, 100, 200, UINT32_MAX};
	enum call call = _i % CALLS;
	uint32_t tried = 0;

	start(_i / CALLS);
	for (int variant = 0; variant < 4 && has_call(call); variant++) {
		for (size_t i = 0; i < sizeof(lengths) / sizeof(lengths[0]); i++) {
			struct model_faults burst = {
				.burst_length = lengths[i],
				.burst_level =
					variant % 2 ? MODEL_MISO_STUCK_LOW : MODEL_MISO_STUCK_HIGH,
			};

			while (try_burst(call, variant / 2 ? MODEL_MAXIMUM : MODEL_TYPICAL, burst))
				burst.burst_after++;
			tried += burst.burst_after;
		}
	}
	ck_assert(tried > 200 || !has_call(call));
}

START_TEST(any_one_missed_command_is_made_good)
{
	enum call call = _i % CALLS;

	start(_i / CALLS);
	for (uint32_t at = 1; has_call(call) && !rig.model.faults.miss_at_selection; at++) {
		prepare(call, MODEL_TYPICAL);
		rig.model.faults.miss_at_selection = at;
		assert_ok(make_call(call));
		assert_done(call);
		ck_assert_uint_le(rig.model.counters.rewritten, 1);
		/* The AT25 takes a missed Write Enable for one that was never sent. */
		if (!strstr(rig.model.first_breach, "Write Enable"))
			assert_no_breach();
	}
}

static uint32_t batches_to_sag;

static int run_into_sag(void *context, const struct spi_transfer *transfers, size_t count)
{
	if (batches_to_sag && --batches_to_sag == 0)
		rig.model.faults.sag_ns = 900 * RIG_MS;
	return model_spi(context).run(context, transfers, count);
}

START_TEST(a_sag_is_waited_out_with_no_wear)
{
	enum call call = _i % CALLS;

	start(_i / CALLS);
	fresh_flash.spi.run = run_into_sag;
	for (uint32_t at = 1; has_call(call) && at <= pages_of(call); at++) {
		prepare(call, MODEL_TYPICAL);
		batches_to_sag = at;
		assert_ok(make_call(call));
		assert_done(call);
		ck_assert_uint_gt(rig.model.counters.ignored, 5);
		ck_assert_uint_eq(rig.model.counters.operations, pages_of(call));
		ck_assert_uint_eq(rig.flash.extra_erases + rig.flash.extra_programs, 0);
		assert_no_breach();

		prepare(call, MODEL_TYPICAL);
		rig.model.faults.sag_ns = UINT64_MAX;
		ck_assert_int_eq(make_call(call), -EIO);
	}
}

START_TEST(a_chip_put_to_sleep_or_cycled_between_calls_just_works)
{
	enum call call = _i % CALLS;

	start(_i / CALLS);
	for (int way = 0; way < 3 && has_call(call); way++) {
		prepare(call, MODEL_TYPICAL);
		assert_ok(flash_erase(&rig.flash, FIRST + 8, 1));
		rig.model.counters = (struct model_counters){0};
		if (way == 0)
			model_leave_asleep(&rig.model);
		else
			model_power_on(&rig.model);
		/* Until it may be selected, or until it may be written. */
		if (way)
			model_advance(&rig.model,
				      way == 1 && rig.flash.id[0] == 0x1f ? RIG_MS : 20 * RIG_MS);
		assert_ok(make_call(call));
		assert_done(call);
		ck_assert_uint_eq(rig.model.counters.operations, pages_of(call));
	}
}

START_TEST(a_wrong_bit_of_data_costs_one_erase_of_that_page)
{
	start(_i);
	for (int round = 0; round < 20; round++) {
		prepare(PROGRAM, MODEL_VARYING);
		rig.model.faults.flip_next_data = true;
		assert_ok(make_call(PROGRAM));
		assert_done(PROGRAM);
		ck_assert_uint_eq(rig.flash.extra_erases, 1);
		ck_assert_uint_eq(rig.flash.extra_programs, 1);
		ck_assert_uint_eq(rig.flash.glitches, 1);
		assert_no_breach();
	}
}

START_TEST(data_that_never_arrives_right_is_not_blamed_on_the_array)
{
	start(_i);
	for (uint32_t bits = 500; bits < 4000; bits += 20) {
		prepare(PROGRAM, MODEL_TYPICAL);
		rig.model.faults.mosi_error_bits = bits;

		int error = make_call(PROGRAM);

		if (error)
			ck_assert_int_eq(error, -EIO);
		else
			assert_done(PROGRAM);
		assert_no_breach();
	}
}

START_TEST(a_bad_page_is_blamed_only_after_a_fresh_erase)
{
	start(_i / 2);
	prepare(PROGRAM, MODEL_TYPICAL);
	rig.flash.spi.lags = _i % 2;
	rig.model.pages[FIRST + 1].bad = true;
	ck_assert_int_eq(make_call(PROGRAM), -EILSEQ);
	ck_assert_uint_eq(rig.flash.failed_page, FIRST + 1);
	ck_assert_uint_ge(rig.model.pages[FIRST + 1].erases, 1);
	ck_assert_uint_eq(rig.flash.glitches, 0);
	assert_no_breach();
}

static int run_slowly(void *context, const struct spi_transfer *transfers, size_t count)
{
	for (size_t i = 0; i < count; i++)
		assert_ok(model_spi(context).run(context, &transfers[i], 1));
	return 0;
}

START_TEST(a_transport_too_slow_to_see_the_chip_busy_repeats_nothing)
{
	enum call call = _i % CALLS;

	start(_i / CALLS);
	prepare(call, MODEL_TYPICAL);
	rig.model.settings.round_trip_ns = 50 * RIG_MS;
	rig.flash.spi.run = run_slowly;
	rig.flash.spi.lags = true;
	if (has_call(call)) {
		assert_ok(make_call(call));
		assert_done(call);
		ck_assert_uint_eq(rig.model.counters.operations, pages_of(call));
	}
}

/* Each step makes the first look later by a fraction of a byte, until the work is over before it.
 */
START_TEST(work_that_ends_in_the_middle_of_the_first_look_is_done_once)
{
	enum call call = _i % CALLS;

	start(_i / CALLS);
	for (uint32_t ns = 0; has_call(call) && ns < 400000; ns += 3000) {
		prepare(call, MODEL_TYPICAL);
		rig.model.settings.time_percent = 1;
		rig.model.settings.round_trip_ns = ns;
		rig.flash.spi.run = run_slowly;
		rig.flash.spi.lags = true;
		flash_set_speed(&rig.flash, FLASH_PROBE_HZ);
		assert_ok(make_call(call));
		assert_done(call);
		ck_assert_uint_eq(rig.model.counters.operations, pages_of(call));
	}
}

START_TEST(an_erase_that_is_repeated_unseen_is_counted)
{
	rig_start("AT45DB041D");
	rig.model.settings.round_trip_ns = 50 * RIG_MS;
	rig.flash.spi.run = run_slowly;
	rig.flash.spi.lags = true;
	rig.model.pages[FIRST].bad_erase = true;
	ck_assert_int_lt(flash_erase(&rig.flash, FIRST, 1), 0);
	ck_assert_uint_gt(rig.model.counters.erased, 1);
	ck_assert_uint_eq(rig.flash.extra_erases, rig.model.counters.erased - 1);
}

/* When it was not seen busy, a chip is asked whether the sector is locked. */
START_TEST(an_at25pe_that_is_not_seen_busy_is_not_taken_for_locked)
{
	rig_make("AT45DB041E", 0);
	rig.model.part = model_find_part("AT25PE40");
	rig.model.settings.round_trip_ns = 50 * RIG_MS;
	rig.spi.run = run_slowly;
	rig.spi.lags = true;
	assert_ok(rig_open());
	assert_ok(flash_program(&rig.flash, FIRST, 1, rig.data));
	assert_ok(flash_erase(&rig.flash, FIRST, 1));
	assert_no_breach();
}

/* Returns false once the burst comes too late to touch the opening. */
static bool try_opening(struct model_faults burst)
{
	prepare(PROGRAM, MODEL_TYPICAL);
	rig.model.faults = burst;

	int error = rig_open();

	if (error) {
		ck_assert(burst.burst_length > 40 && (error == -EIO || error == -ENODEV));
	} else {
		ck_assert_ptr_eq(rig.flash.chip, fresh_flash.chip);
		ck_assert_uint_eq(rig.flash.page_size, fresh_flash.page_size);
		ck_assert_mem_eq(rig.flash.protection, fresh_flash.protection, CHIP_MAX_SECTORS);
		ck_assert_mem_eq(rig.flash.lockdown, fresh_flash.lockdown, CHIP_MAX_SECTORS);
	}
	assert_no_breach();
	return rig.model.faults.burst_length < burst.burst_length;
}

START_TEST(a_burst_never_passes_for_another_chip_page_size_or_protection)
{
	start(_i / 2);
	if (_i / 2 == 0) {
		RUN(0x3d, 0x2a, 0x7f, 0xcf);
		assert_ok(rig_open());
		fresh_model = rig.model;
		fresh_flash = rig.flash;
	}
	for (uint32_t length = 1; length < 300; length += 1 + length / 8) {
		struct model_faults burst = {
			.burst_length = length,
			.burst_level = _i % 2 ? MODEL_MISO_STUCK_LOW : MODEL_MISO_STUCK_HIGH,
		};

		while (try_opening(burst))
			burst.burst_after++;
	}
}

static uint64_t stream_ns(void)
{
	uint64_t start_ns = rig.model.now_ns;

	for (int round = 0; round < 100; round++) {
		assert_ok(flash_erase(&rig.flash, 256, 16));
		assert_ok(flash_program(&rig.flash, 256, 15, rig.data));
		assert_ok(flash_program(&rig.flash, 271, 1, rig.data));
	}
	assert_no_breach();
	return rig.model.now_ns - start_ns;
}

START_TEST(waits_follow_the_chip_at_about_one_round_trip_an_operation)
{
	const struct model_counters *counters = &rig.model.counters;
	static const uint32_t percents[] = {60, 150, 50};

	rig_start(chips[_i]);

	uint64_t typical_ns = stream_ns();
	uint64_t typical_trips = counters->round_trips;

	ck_assert_uint_eq(typical_trips, counters->operations + 200);
	for (size_t i = 0; i < 3; i++) {
		rig.model.counters.round_trips = 0;
		rig.model.settings.time_percent = percents[i];
		ck_assert_uint_lt(stream_ns(), typical_ns * (percents[i] + 10) / 100);
		ck_assert_uint_lt(counters->round_trips, typical_trips * 11 / 10);
	}
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_burst_at_any_transfer_gives_done_work_or_an_io_error, 0,
			    CHIPS * CALLS);
	tcase_add_loop_test(tests, any_one_missed_command_is_made_good, 0, CHIPS * CALLS);
	tcase_add_loop_test(tests, a_sag_is_waited_out_with_no_wear, 0, (CHIPS - 1) * CALLS);
	tcase_add_loop_test(tests, a_chip_put_to_sleep_or_cycled_between_calls_just_works, 0,
			    CHIPS * CALLS);
	tcase_add_loop_test(tests, a_wrong_bit_of_data_costs_one_erase_of_that_page, 0, CHIPS);
	tcase_add_loop_test(tests, data_that_never_arrives_right_is_not_blamed_on_the_array, 0,
			    CHIPS);
	tcase_add_loop_test(tests, a_bad_page_is_blamed_only_after_a_fresh_erase, 0, CHIPS * 2);
	tcase_add_loop_test(tests, a_transport_too_slow_to_see_the_chip_busy_repeats_nothing, 0,
			    (CHIPS - 1) * CALLS);
	tcase_add_loop_test(tests, work_that_ends_in_the_middle_of_the_first_look_is_done_once, 0,
			    (CHIPS - 1) * CALLS);
	tcase_add_loop_test(tests, a_burst_never_passes_for_another_chip_page_size_or_protection, 0,
			    CHIPS * 2);
	tcase_add_loop_test(tests, waits_follow_the_chip_at_about_one_round_trip_an_operation, 0,
			    CHIPS - 1);
	tcase_add_test(tests, an_erase_that_is_repeated_unseen_is_counted);
	tcase_add_test(tests, an_at25pe_that_is_not_seen_busy_is_not_taken_for_locked);
}
