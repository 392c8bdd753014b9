/* Reading, programming and erasing sound chips, and what that costs. */
#include "tests/flashio/rig.h"

static void assert_round_trip(uint32_t page, uint32_t count)
{
	static uint8_t back[sizeof(rig.data)];
	size_t size = count * rig.flash.page_size;

	assert_ok(flash_program(&rig.flash, page, count, rig.data));
	ck_assert_mem_eq(rig_page(page), rig.data, size);
	if (rig.flash.chip->rewrite_limit)
		assert_ok(flash_rewrite(&rig.flash, page));
	assert_ok(flash_read(&rig.flash, page, count, back));
	ck_assert_mem_eq(back, rig.data, size);
	assert_ok(flash_erase(&rig.flash, page, count));
	ck_assert(rig_is_blank(page, count));
	ck_assert(!model_is_busy(&rig.model));
	assert_no_breach();
}

START_TEST(data_round_trips_on_every_part_in_every_page_size_at_any_timing)
{
	const struct chip *chip = chip_at((size_t)_i);
	const uint32_t sizes[] = {chip->page_size, chip->binary_page_size};

	for (size_t i = 0; i < 2 && sizes[i]; i++) {
		rig_make(chip->name, sizes[i]);
		assert_ok(rig_open());
		for (int timing = MODEL_TYPICAL; timing <= MODEL_VARYING; timing++) {
			rig.model.settings.timing = (enum model_timing)timing;
			assert_round_trip(0, 1);
			assert_round_trip(245, 19);
			assert_round_trip(chip->pages - RIG_RUN, RIG_RUN);
		}
	}
}

START_TEST(erasing_touches_exactly_its_pages_once_each)
{
	/* Among them the border of sectors 0a and 0b, between pages 7 and 8. */
	static const uint32_t ranges[][2] = {{0, 1024}, {7, 2},	  {0, 8},     {8, 248},
					     {0, 256},	{3, 600}, {256, 255}, {8, 247}};
	const struct chip *chip = chip_at((size_t)_i);

	for (size_t i = 0; i < sizeof(ranges) / sizeof(ranges[0]); i++) {
		uint32_t first = ranges[i][0];
		uint32_t end = first + ranges[i][1];
		uint32_t wrong = 0;

		rig_make(chip->name, 0);
		memset(rig_page(0), 0, chip->pages * chip->page_size);
		rig.model.settings.timing = i % 2 ? MODEL_TYPICAL : MODEL_MAXIMUM;
		assert_ok(rig_open());
		assert_ok(flash_erase(&rig.flash, first, end - first));
		for (uint32_t page = 0; page < chip->pages; page++) {
			bool inside = page >= first && page < end;

			wrong += rig.model.pages[page].erases != inside ||
				 rig_is_blank(page, 1) != inside;
		}
		ck_assert_uint_eq(wrong, 0);
		assert_no_breach();
	}
}

static uint64_t whole_erase_ms(const char *name)
{
	rig_start(name);
	assert_ok(flash_erase(&rig.flash, 0, rig.flash.chip->pages));
	return rig.model.counters.time_ns[MODEL_ERASE] / RIG_MS;
}

START_TEST(sector_erase_is_used_only_where_it_is_faster)
{
	ck_assert_uint_eq(whole_erase_ms("AT45DB041D"), 30 + 8 * 700);
	ck_assert_uint_eq(whole_erase_ms("AT45DB161D"), 512 * 45);
	ck_assert_uint_eq(whole_erase_ms("AT45DB021D"), 128 * 15);
	ck_assert_uint_eq(whole_erase_ms("AT25DF021A"), 4 * 500);
}

START_TEST(a_page_costs_one_round_trip_and_a_run_one_more_to_verify)
{
	const struct model_counters *counters = &rig.model.counters;
	uint32_t block = chip_at((size_t)_i)->block_pages;

	rig_start(chip_at((size_t)_i)->name);
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	ck_assert_uint_eq(counters->round_trips, 2);
	assert_ok(flash_program(&rig.flash, 32, 16, rig.data));
	ck_assert_uint_eq(counters->round_trips, 2 + 17);
	ck_assert_uint_eq(counters->bytes_read, 17 * rig.flash.page_size);
	assert_ok(flash_erase(&rig.flash, 32, block ? block : 1));
	ck_assert_uint_eq(counters->round_trips, 2 + 17 + 1);
}

START_TEST(all_but_the_first_page_of_a_run_load_while_the_chip_is_busy)
{
	const struct model_counters *counters = &rig.model.counters;

	rig_start("AT45DB161D");
	rig.model.settings.round_trip_ns = 250000;
	assert_ok(flash_program(&rig.flash, 0, 32, rig.data));
	ck_assert_uint_eq(counters->bytes_loaded, 32 * 528);
	ck_assert_uint_eq(counters->bytes_loaded_busy, 31 * 528);
	ck_assert_uint_eq(counters->time_ns[MODEL_PROGRAM], 32 * 3 * RIG_MS);
	/* 33 round trips, one load and the verifying read come to 12.9 ms. */
	ck_assert_uint_lt(counters->time_ns[MODEL_BUS], 13200000);
}

static int run_within_limits(void *context, const struct spi_transfer *transfers, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (transfers[i].command_size + transfers[i].out_size > rig.spi.max_send ||
		    transfers[i].in_size > rig.spi.max_receive)
			ck_abort_msg("a transfer is over the limit");
	return model_spi(context).run(context, transfers, count);
}

START_TEST(transfers_are_split_for_a_small_adapter_and_a_small_scratch)
{
	static const size_t limits[] = {16, 61, 62, 63, 260, 509, 510, 511};

	for (size_t i = 0; i < sizeof(limits) / sizeof(limits[0]); i++) {
		rig_make(chip_at((size_t)_i)->name, 0);
		rig.spi.run = run_within_limits;
		rig.spi.max_send = rig.spi.max_receive = limits[i];
		assert_ok(flash_open(&rig.flash, &rig.spi, rig.scratch, 64));
		assert_round_trip(5, 20);
	}
}

START_TEST(a_transport_need_not_set_the_clock)
{
	rig_make("AT45DB041D", 0);
	rig.spi.set_speed = NULL;
	assert_ok(rig_open());
	assert_round_trip(0, 4);
	assert_ok(flash_sync(&rig.flash));
}

START_TEST(peeking_reads_the_start_of_each_page_in_few_round_trips)
{
	uint8_t heads[32][10];

	rig_start(chip_at((size_t)_i)->name);
	for (uint32_t i = 0; i < 32; i++)
		memcpy(rig_page(3 + i * 31), rig.data + i * 10, 10);
	assert_ok(flash_peek(&rig.flash, 3, 31, 32, 10, heads[0]));
	ck_assert_mem_eq(heads, rig.data, sizeof(heads));
	ck_assert_uint_eq(rig.model.counters.round_trips, 2);
}

START_TEST(pages_past_the_end_are_refused)
{
	rig_start("AT45DB041D");
	ck_assert_int_eq(flash_read(&rig.flash, 2047, 2, rig.data), -EINVAL);
	ck_assert_int_eq(flash_peek(&rig.flash, 0, 1024, 3, 1, rig.data), -EINVAL);
	ck_assert_int_eq(flash_program(&rig.flash, 2048, 1, rig.data), -EINVAL);
	ck_assert_int_eq(flash_erase(&rig.flash, 8, UINT32_MAX), -EINVAL);
	ck_assert_int_eq(flash_rewrite(&rig.flash, UINT32_MAX), -EINVAL);
	ck_assert_uint_eq(rig.model.counters.round_trips, 0);
}

START_TEST(the_original_programs_over_old_data)
{
	rig_start("AT45DB041");
	memset(rig_page(0), 0, 4 * 264);
	assert_round_trip(0, 4);
}

static uint8_t at25_protection(uint8_t sector)
{
	uint8_t protection;

	rig_talk(BYTES(0x3c, sector, 0, 0), &protection, 1);
	return protection;
}

START_TEST(an_at25_sector_is_unprotected_only_when_first_written)
{
	rig_make("AT25DF021A", 0);
	assert_ok(rig_open());
	assert_ok(flash_read(&rig.flash, 256, 1, rig.data));
	ck_assert_uint_eq(at25_protection(1), 0xff);
	assert_round_trip(256, 1);
	ck_assert_uint_eq(at25_protection(0), 0xff);
	ck_assert_uint_eq(at25_protection(1), 0x00);
	ck_assert_uint_eq(at25_protection(2), 0xff);
	ck_assert_int_eq(flash_rewrite(&rig.flash, 256), -EINVAL);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, data_round_trips_on_every_part_in_every_page_size_at_any_timing,
			    0, RIG_CHIPS);
	tcase_add_loop_test(tests, erasing_touches_exactly_its_pages_once_each, 0, RIG_SHEETED);
	tcase_add_test(tests, sector_erase_is_used_only_where_it_is_faster);
	tcase_add_loop_test(tests, a_page_costs_one_round_trip_and_a_run_one_more_to_verify, 0,
			    RIG_CHIPS);
	tcase_add_test(tests, all_but_the_first_page_of_a_run_load_while_the_chip_is_busy);
	tcase_add_loop_test(tests, transfers_are_split_for_a_small_adapter_and_a_small_scratch, 0,
			    RIG_SHEETED);
	tcase_add_test(tests, a_transport_need_not_set_the_clock);
	tcase_add_loop_test(tests, peeking_reads_the_start_of_each_page_in_few_round_trips, 0,
			    RIG_SHEETED);
	tcase_add_test(tests, pages_past_the_end_are_refused);
	tcase_add_test(tests, the_original_programs_over_old_data);
	tcase_add_test(tests, an_at25_sector_is_unprotected_only_when_first_written);
}
