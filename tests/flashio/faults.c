/* The drivers name the right cause when the link or the chip lets them down. */
#include "tests/flashio/rig.h"

START_TEST(noise_is_never_blamed_on_the_array_nor_taken_for_ready)
{
	rig_start(chip_at((size_t)_i)->name);
	rig.model.settings.timing = MODEL_VARYING;
	rig.model.faults.bit_error_interval = 40;
	for (int round = 0; round < 100; round++) {
		assert_ok(flash_program(&rig.flash, 16, 16, rig.data));
		if (rig.flash.chip->rewrite_limit)
			assert_ok(flash_rewrite(&rig.flash, 16));
		assert_ok(flash_erase(&rig.flash, 16, 16));
	}
	ck_assert_uint_gt(rig.model.counters.bit_errors, 10000);
	assert_no_breach();
}

START_TEST(a_page_that_fails_to_program_is_named_even_through_noise)
{
	rig_start(chip_at((size_t)_i)->name);
	rig.model.pages[21].bad = true;
	rig.model.faults.bit_error_interval = 200;
	ck_assert_int_eq(flash_program(&rig.flash, 16, 16, rig.data), -EILSEQ);
	ck_assert_uint_eq(rig.flash.failed_page, 21);
	assert_ok(flash_program(&rig.flash, 32, 16, rig.data));
	assert_no_breach();
}

START_TEST(the_error_bit_reports_failures_with_no_reading)
{
	rig_start(_i ? "AT25DF021A" : "AT45DB041E");
	rig.model.pages[17].bad = true;
	rig.model.pages[32].bad_erase = true;
	ck_assert_int_eq(flash_program(&rig.flash, 16, 8, rig.data), -EILSEQ);
	ck_assert_uint_eq(rig.model.counters.programmed, 3); /* page 17 twice */
	ck_assert_int_eq(flash_erase(&rig.flash, 16, 48), -EILSEQ);
	ck_assert_uint_eq(rig.flash.failed_page, 32);
	ck_assert_uint_eq(rig.model.counters.bytes_read, rig.flash.page_size); /* page 16 */
	assert_ok(flash_erase(&rig.flash, 48, 16));
}

START_TEST(a_chip_that_stays_busy_times_out_and_is_left_alone)
{
	const struct chip *chip = chip_at((size_t)_i);
	uint64_t maximum_us =
		chip->times[chip->block_pages ? CHIP_PROGRAM : CHIP_ERASE_AND_PROGRAM].maximum_us;

	rig_start(chip->name);

	uint64_t start_ns = rig.model.now_ns;

	rig.model.faults.stuck_busy = true;
	ck_assert_int_eq(flash_program(&rig.flash, 4, 2, rig.data), -ETIMEDOUT);
	ck_assert_uint_eq(rig.flash.failed_page, 4);
	ck_assert_uint_gt(rig.model.now_ns - start_ns, maximum_us * 1000);
	ck_assert_uint_lt(rig.model.now_ns - start_ns, maximum_us * 3000);
	ck_assert_int_eq(flash_read(&rig.flash, 0, 1, rig.data), -ETIMEDOUT);
	rig.model.faults.stuck_busy = false;
	assert_ok(flash_read(&rig.flash, 0, 1, rig.data));
	assert_no_breach();
}

START_TEST(a_chip_that_goes_missing_is_an_io_error)
{
	for (int miso = MODEL_MISO_STUCK_LOW; miso <= MODEL_MISO_STUCK_HIGH; miso++) {
		rig_start(chip_at((size_t)_i)->name);
		rig.model.faults.miso = (enum model_miso)miso;
		ck_assert_int_eq(flash_program(&rig.flash, 0, 1, rig.data), -EIO);
		ck_assert_int_eq(flash_program(&rig.flash, 600, 1, rig.data), -EIO);
	}
}

START_TEST(after_a_cut_reads_fail_and_later_pages_are_untouched)
{
	rig_start(chip_at((size_t)_i)->name);
	rig.model.faults.cut_at_operation = 3;
	ck_assert_int_eq(flash_program(&rig.flash, 0, 8, rig.data), -EIO);
	ck_assert_int_eq(flash_read(&rig.flash, 0, 1, rig.scratch), -EIO);
	ck_assert_mem_eq(rig_page(0), rig.data, 2 * rig.flash.page_size);
	ck_assert(rig.model.pages[2].torn);
	ck_assert(rig_is_blank(3, 5));

	model_power_on(&rig.model);
	assert_ok(rig_open());
	assert_ok(flash_erase(&rig.flash, 0, 8));
	assert_ok(flash_program(&rig.flash, 0, 8, rig.data));
	assert_no_breach();
}

static void assert_refused(uint32_t page)
{
	rig_page(page)[0] = 0x42;
	ck_assert_int_eq(flash_program(&rig.flash, page, 1, rig.data), -EACCES);
	ck_assert_int_eq(flash_erase(&rig.flash, page, 1), -EACCES);
	ck_assert_uint_eq(rig.flash.failed_page, page);
	ck_assert_uint_eq(rig_page(page)[0], 0x42);
}

START_TEST(protection_bites_only_when_enabled_or_with_wp_low)
{
	rig_make("AT45DB041D", 0);
	RUN(0x3d, 0x2a, 0x7f, 0xcf);
	RUN(0x3d, 0x2a, 0x7f, 0xfc, 0x30, 0, 0xff, 0, 0, 0, 0, 0);
	assert_ok(rig_open());
	assert_ok(flash_program(&rig.flash, 9, 1, rig.data));
	if (_i)
		rig.model.settings.write_protect = true;
	else
		SEND(0x3d, 0x2a, 0x7f, 0xa9);
	assert_refused(8);
	assert_refused(512);
	ck_assert_int_eq(flash_rewrite(&rig.flash, 767), -EACCES);
	assert_ok(flash_program(&rig.flash, 7, 1, rig.data));
	assert_ok(flash_program(&rig.flash, 768, 1, rig.data));
	assert_no_breach();
}

START_TEST(a_locked_sector_is_refused)
{
	rig_make("AT45DB161D", 0);
	RUN(0x3d, 0x2a, 0x7f, 0x30, 0x04, 0x00, 0x00);
	assert_ok(rig_open());
	assert_refused(256);
	assert_ok(flash_program(&rig.flash, 255, 1, rig.data));
	assert_no_breach();
}

START_TEST(wp_on_the_original_is_noticed_though_it_shows_nothing)
{
	rig_start("AT45DB041");
	rig.model.settings.write_protect = true;
	assert_refused(255);
	assert_ok(flash_program(&rig.flash, 256, 1, rig.data));
	assert_no_breach();
}

START_TEST(the_lock_on_an_at25_is_respected)
{
	rig_make("AT25DF021A", 0);
	SEND(0x06);
	SEND(0x01, 0xff);
	assert_ok(rig_open());
	assert_refused(0);
	assert_no_breach();
}

START_TEST(an_at25_that_lost_power_unseen_does_not_pass_for_erased)
{
	rig_start("AT25DF021A");
	model_power_on(&rig.model);
	model_advance(&rig.model, 20 * RIG_MS);
	assert_ok(flash_erase(&rig.flash, 0, 16));
	ck_assert_uint_eq(rig.model.counters.erased, 16);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, noise_is_never_blamed_on_the_array_nor_taken_for_ready, 0,
			    RIG_CHIPS);
	tcase_add_loop_test(tests, a_page_that_fails_to_program_is_named_even_through_noise, 0,
			    RIG_CHIPS);
	tcase_add_loop_test(tests, the_error_bit_reports_failures_with_no_reading, 0, 2);
	tcase_add_loop_test(tests, a_chip_that_stays_busy_times_out_and_is_left_alone, 0,
			    RIG_SHEETED);
	tcase_add_loop_test(tests, a_chip_that_goes_missing_is_an_io_error, 0, RIG_SHEETED);
	tcase_add_loop_test(tests, after_a_cut_reads_fail_and_later_pages_are_untouched, 0,
			    RIG_SHEETED);
	tcase_add_loop_test(tests, protection_bites_only_when_enabled_or_with_wp_low, 0, 2);
	tcase_add_test(tests, a_locked_sector_is_refused);
	tcase_add_test(tests, wp_on_the_original_is_noticed_though_it_shows_nothing);
	tcase_add_test(tests, the_lock_on_an_at25_is_respected);
	tcase_add_test(tests, an_at25_that_lost_power_unseen_does_not_pass_for_erased);
}
