/* The chip table, and finding out which chip is on the bus. */
#include "flashio/model/part.h"
#include "tests/flashio/rig.h"

START_TEST(names_take_any_case_and_an_ordering_suffix)
{
	ck_assert_str_eq(chip_by_name("at45db161d-su")->name, "AT45DB161D");
	ck_assert_str_eq(chip_by_name("At25Df021a-SSHN-T")->name, "AT25DF021A");
	ck_assert_str_eq(chip_by_name("at45db041")->name, "AT45DB041");
	ck_assert_str_eq(chip_by_name("AT45DB041B-RI")->name, "AT45DB041");
	ck_assert_str_eq(chip_by_name("AT45DB041E")->name, "AT45DB041E");
	ck_assert_ptr_null(chip_by_name("AT45DB161"));
	ck_assert_ptr_null(chip_by_name("AT45DB161DX"));
	ck_assert_ptr_null(chip_by_name(""));
}

static uint32_t shipped_with(const char *name)
{
	return chip_shipped_page_size(chip_by_name(name), name);
}

START_TEST(an_ordering_code_tells_the_page_size)
{
	ck_assert_uint_eq(shipped_with("AT45DB161D-SU"), 528);
	ck_assert_uint_eq(shipped_with("AT45DB161D-SU-SL954"), 512);
	ck_assert_uint_eq(shipped_with("at45db041d-ssu-sl955"), 256);
	ck_assert_uint_eq(shipped_with("AT45DB041D-SU-2.5"), 264);
	ck_assert_uint_eq(shipped_with("AT45DB161E-SHD-T"), 528);
	ck_assert_uint_eq(shipped_with("AT45DB161E-SHD2B-T"), 512);
	ck_assert_uint_eq(shipped_with("AT45DB041B-SL954"), 264);
}

START_TEST(an_old_part_with_no_driver_is_named)
{
	static struct model_page pages[4096];

	rig_make("AT45DB161D", 0);
	assert_ok(model_init(&rig.model, "AT45DB161B", 528, rig.model.array, pages));
	ck_assert_int_eq(rig_open(), -ENOTSUP);
	ck_assert_str_eq(chip_name_by_status(rig.flash.status[0]), "AT45DB161 or 161B");
	assert_no_breach();
}

START_TEST(codes_are_those_that_volumes_hold)
{
	static const char *const names[RIG_CHIPS] = {
		"AT45DB041",  "AT45DB021D", "AT45DB041D", "AT45DB161D", "AT25DF021A",
		"AT45DB011D", "AT45DB081D", "AT45DB321D", "AT45DB642D", "AT45DB021E",
		"AT45DB041E", "AT45DB081E", "AT45DB161E", "AT45DB321E", "AT45DB641E",
	};

	for (uint8_t code = 1; code <= RIG_CHIPS; code++)
		ck_assert_str_eq(chip_by_code(code)->name, names[code - 1]);
	ck_assert_ptr_null(chip_by_code(0));
	ck_assert_ptr_null(chip_at(RIG_CHIPS));
}

START_TEST(an_array_size_suggests_the_likeliest_part)
{
	uint32_t page_size = 0;

	ck_assert_str_eq(chip_by_size(540672, &page_size)->name, "AT45DB041D");
	ck_assert_uint_eq(page_size, 264);
	ck_assert_str_eq(chip_by_size(2097152, &page_size)->name, "AT45DB161D");
	ck_assert_uint_eq(page_size, 512);
	ck_assert_ptr_null(chip_by_size(540671, &page_size));
	ck_assert_ptr_null(chip_by_size(0, &page_size));
}

static void assert_found(const struct chip *chip, uint32_t page_size)
{
	assert_ok(rig_open());
	ck_assert_ptr_eq(rig.flash.chip, chip);
	ck_assert_uint_eq(rig.flash.page_size, page_size);
	ck_assert_uint_eq(rig.model.counters.operations, 0);
	ck_assert(!model_is_busy(&rig.model));
	assert_no_breach();
}

START_TEST(every_part_is_found_with_the_page_size_that_it_reports)
{
	const struct chip *chip = chip_at((size_t)_i);

	rig_make(chip->name, 0);
	assert_found(chip, chip->page_size);
	ck_assert_uint_eq(rig.model.page_count, chip->pages);
	ck_assert_uint_eq(model_sector_pages(&rig.model), chip->sector_pages);
	ck_assert_uint_eq(model_rewrite_limit(&rig.model), chip->rewrite_limit);
	if (chip->binary_page_size) {
		rig_make(chip->name, chip->binary_page_size);
		assert_found(chip, chip->binary_page_size);
	}
}

/* The two tables were copied from the sheets separately, so a slip in either shows here. */
START_TEST(the_driver_and_the_model_agree_on_an_e_part)
{
	static const char *const names[] = {"AT45DB041E", "AT45DB081E", "AT45DB641E"};
	static const enum model_time sheet_names[CHIP_OPERATIONS] = {
		[CHIP_PAGE_ERASE] = T_PE,	 [CHIP_BLOCK_ERASE] = T_BE,
		[CHIP_SECTOR_ERASE] = T_SE,	 [CHIP_PROGRAM] = T_P,
		[CHIP_ERASE_AND_PROGRAM] = T_EP,
	};
	const struct chip *chip = chip_by_name(names[_i]);
	const struct model_sheet *sheet = model_find_part(names[_i])->sheet;

	ck_assert_uint_eq(chip->rewrite_limit, 50000);
	ck_assert_uint_eq(chip->max_hz, sheet->max_mhz * 1000000);
	ck_assert_uint_eq(chip->wake_us, sheet->ultra_deep_exit_us);
	for (size_t i = 0; i < CHIP_OPERATIONS; i++) {
		ck_assert_uint_eq(chip->times[i].typical_us, sheet->us[sheet_names[i]][0]);
		ck_assert_uint_eq(chip->times[i].maximum_us, sheet->us[sheet_names[i]][1]);
	}
}

START_TEST(a_sleeping_chip_is_woken)
{
	const struct chip *chip = chip_at((size_t)_i);

	rig_make(chip->name, 0);
	model_leave_asleep(&rig.model);
	assert_found(chip, chip->page_size);
}

START_TEST(a_busy_chip_is_waited_for)
{
	const struct chip *chip = chip_at((size_t)_i);

	rig_make(chip->name, 0);
	/* Some of these end between one probe and the next. */
	for (uint32_t us = 1000; us < 25000; us += 37) {
		model_leave_busy(&rig.model, us);
		assert_found(chip, chip->page_size);
	}
	model_leave_busy(&rig.model, 4000000);
	assert_found(chip, chip->page_size);
}

START_TEST(a_041d_too_busy_to_give_its_id_is_not_taken_for_the_original)
{
	rig_make("AT45DB041D", 0);
	rig.model.settings.timing = MODEL_MAXIMUM;
	for (uint64_t us = 0; us < 32000; us += 50) {
		SEND(0x3d, 0x2a, 0x7f, 0xcf);
		model_advance(&rig.model, us * 1000);
		assert_found(chip_by_name("AT45DB041D"), 264);
	}
}

START_TEST(a_chip_just_powered_is_given_time)
{
	const struct chip *chip = chip_at((size_t)_i);

	rig_make(chip->name, 0);
	model_power_on(&rig.model);
	assert_found(chip, chip->page_size);
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	assert_no_breach();
}

START_TEST(noise_never_passes_one_part_off_as_another)
{
	const struct chip *chip = chip_at((size_t)_i);

	rig_make(chip->name, 0);
	rig.model.faults.bit_error_interval = 100;
	for (int i = 0; i < 300; i++)
		assert_found(chip, chip->page_size);
}

START_TEST(stuck_miso_is_no_chip)
{
	rig_make("AT45DB041D", 0);
	rig.model.faults.miso = MODEL_MISO_STUCK_HIGH;
	ck_assert_int_eq(rig_open(), -ENODEV);
	ck_assert_uint_eq(rig.flash.id[0], 0xff);
	rig.model.faults.miso = MODEL_MISO_STUCK_LOW;
	ck_assert_int_eq(rig_open(), -ENODEV);
	ck_assert_uint_eq(rig.flash.id[0], 0x00);
	ck_assert_uint_lt(rig.model.now_ns, 200 * RIG_MS);
}

START_TEST(an_id_that_changes_is_refused)
{
	rig_make("AT45DB161D", 0);
	rig.model.faults.unstable_id = true;
	ck_assert_int_eq(rig_open(), -EBADMSG);
}

static int run_stranger(void *context, const struct spi_transfer *transfers, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (transfers[i].in_size)
			memcpy(transfers[i].in, context, transfers[i].in_size);
	return 0;
}

START_TEST(an_unknown_id_is_refused_and_kept)
{
	uint8_t id[16] = {0x1f, 0x29, 0x00, 0x01, 0x00};

	rig.spi = (struct spi){.run = run_stranger, .context = id};
	ck_assert_int_eq(rig_open(), -ENOTSUP);
	ck_assert_mem_eq(rig.flash.id, id, CHIP_ID_SIZE);
}

START_TEST(limits_too_small_to_work_with_are_refused)
{
	rig_make("AT45DB321D", 0);
	ck_assert_int_eq(flash_open(&rig.flash, &rig.spi, rig.scratch, 63), -EINVAL);
	rig.spi.max_receive = 63;
	ck_assert_int_eq(rig_open(), -EINVAL);
	rig.spi.max_receive = 64;
	rig.spi.max_send = 15;
	ck_assert_int_eq(rig_open(), -EINVAL);
}

START_TEST(a_ping_tells_a_chip_from_a_stuck_line)
{
	rig_start(chip_at((size_t)_i)->name);
	assert_ok(flash_ping(&rig.flash));
	ck_assert_uint_eq(rig.model.counters.round_trips, 1);
	rig.model.faults.bit_error_interval = 50;
	for (int i = 0; i < 1000; i++)
		assert_ok(flash_ping(&rig.flash));
	rig.model.faults.miso = MODEL_MISO_STUCK_HIGH;
	ck_assert_int_eq(flash_ping(&rig.flash), -EIO);
	rig.model.faults.miso = MODEL_MISO_STUCK_LOW;
	ck_assert_int_eq(flash_ping(&rig.flash), -EIO);
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, names_take_any_case_and_an_ordering_suffix);
	tcase_add_test(tests, an_ordering_code_tells_the_page_size);
	tcase_add_test(tests, an_old_part_with_no_driver_is_named);
	tcase_add_test(tests, codes_are_those_that_volumes_hold);
	tcase_add_test(tests, an_array_size_suggests_the_likeliest_part);
	tcase_add_loop_test(tests, every_part_is_found_with_the_page_size_that_it_reports, 0,
			    RIG_CHIPS);
	tcase_add_loop_test(tests, the_driver_and_the_model_agree_on_an_e_part, 0, 3);
	tcase_add_loop_test(tests, a_sleeping_chip_is_woken, 0, RIG_SHEETED);
	tcase_add_loop_test(tests, a_busy_chip_is_waited_for, 0, RIG_SHEETED);
	tcase_add_test(tests, a_041d_too_busy_to_give_its_id_is_not_taken_for_the_original);
	tcase_add_loop_test(tests, a_chip_just_powered_is_given_time, 0, RIG_SHEETED);
	tcase_add_loop_test(tests, noise_never_passes_one_part_off_as_another, 0, RIG_SHEETED);
	tcase_add_test(tests, stuck_miso_is_no_chip);
	tcase_add_test(tests, an_id_that_changes_is_refused);
	tcase_add_test(tests, an_unknown_id_is_refused_and_kept);
	tcase_add_test(tests, limits_too_small_to_work_with_are_refused);
	tcase_add_loop_test(tests, a_ping_tells_a_chip_from_a_stuck_line, 0, RIG_SHEETED);
}
