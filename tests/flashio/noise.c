/* The faults of the wires and the supply that the model can inject, seen with no driver. */
#include "tests/flashio/rig.h"

#define PAGE_5 0x00, 0x0a, 0x00

static uint8_t first_id_byte(void)
{
	uint8_t id;

	rig_talk(BYTES(0x9f), &id, 1);
	return id;
}

/* Sends a page of zeros to the buffer, and returns how many bits arrive as ones. */
static uint32_t bits_spoilt(void)
{
	uint8_t frame[4 + 264] = {0x84};
	uint32_t bits = 0;

	rig_talk(frame, sizeof(frame), NULL, 0);
	rig_talk(BYTES(0xd4, 0, 0, 0, 0), frame, 264);
	for (size_t i = 0; i < 264; i++)
		bits += (uint32_t)__builtin_popcount(frame[i]);
	return bits;
}

START_TEST(mosi_errors_come_at_their_rate_and_only_above_their_clock)
{
	uint32_t bits = 0;

	rig_make("AT45DB041D", 0);
	rig.model.faults.mosi_error_bits = 264 * 8;
	rig.model.faults.errors_above_hz = 20000000;
	model_set_speed(&rig.model, 20000000);
	for (int i = 0; i < 100; i++)
		ck_assert_uint_eq(bits_spoilt(), 0);
	model_set_speed(&rig.model, 30000000);
	for (int i = 0; i < 1000; i++)
		bits += bits_spoilt();
	ck_assert(bits > 900 && bits < 1100);
	ck_assert_uint_eq(rig.model.counters.mosi_errors, bits);
	assert_no_breach();
}

START_TEST(a_single_flip_spoils_the_next_data_only)
{
	rig_make("AT45DB041D", 0);
	for (int i = 0; i < 50; i++) {
		rig.model.faults.flip_next_data = true;
		ck_assert_uint_eq(bits_spoilt(), 1);
		ck_assert_uint_eq(bits_spoilt(), 0);
	}
}

START_TEST(a_misheard_buffer_write_programs_page_0)
{
	rig_make("AT45DB041D", 0);
	rig.model.faults.mosi_error_bits = 20;
	rig.model.faults.mosi_in_commands = true;
	for (int i = 0; i < 100; i++)
		RUN(0x84, 0, 0, 0, 0x12);
	ck_assert(!rig_is_blank(0, 1));
}

START_TEST(a_burst_hides_the_answers_of_a_chip_that_still_hears)
{
	uint8_t level = _i == MODEL_MISO_STUCK_LOW ? 0x00 : 0xff;

	rig_make("AT45DB041D", 0);
	rig.model.faults = (struct model_faults){
		.burst_after = 1, .burst_length = 3, .burst_level = (enum model_miso)_i};
	ck_assert_uint_eq(first_id_byte(), 0x1f);
	ck_assert_uint_eq(first_id_byte(), level);
	RUN(0x83, PAGE_5);
	ck_assert_uint_eq(first_id_byte(), level);
	ck_assert_uint_eq(first_id_byte(), 0x1f);
	ck_assert(!rig_is_blank(5, 1));
}

START_TEST(a_missed_command_does_nothing)
{
	rig_make("AT45DB041D", 0);
	rig.model.faults.miss_at_selection = 2;
	ck_assert_uint_eq(first_id_byte(), 0x1f);
	RUN(0x83, PAGE_5);
	ck_assert(rig_is_blank(5, 1));
	RUN(0x83, PAGE_5);
	ck_assert(!rig_is_blank(5, 1));
}

START_TEST(in_a_sag_reads_work_and_writes_are_ignored)
{
	rig_make("AT45DB041D", 0);
	rig.model.faults.sag_ns = 35 * RIG_MS;
	model_advance(&rig.model, 34 * RIG_MS);
	SEND(0x83, PAGE_5);
	ck_assert(!model_is_busy(&rig.model));
	ck_assert_uint_eq(first_id_byte(), 0x1f);
	ck_assert_uint_eq(rig.model.counters.ignored, 1);
	model_advance(&rig.model, RIG_MS);
	SEND(0x83, PAGE_5);
	ck_assert(model_is_busy(&rig.model));
}

static void cut_weakly(uint8_t opcode)
{
	rig.model.faults.tear = MODEL_TEAR_UNSTABLE;
	rig.model.faults.cut_at_operation = 1;
	SEND(opcode, PAGE_5);
	for (int boot = 0; boot < 50; boot++)
		model_power_on(&rig.model);
	ck_assert_uint_eq(rig.model.counters.faded + rig.model.counters.revived, 0);
	rig.model.faults.fading = true;
	for (int boot = 0; boot < 50; boot++)
		model_power_on(&rig.model);
	model_advance(&rig.model, RIG_MS);
	ck_assert(rig.model.pages[5].torn);
}

static uint32_t readings_as_written(void)
{
	uint8_t written[264];
	uint32_t count = 0;

	memset(written, 0xa5, sizeof(written));
	for (int i = 0; i < 100; i++) {
		rig_talk(BYTES(0x0b, PAGE_5, 0), rig.scratch, sizeof(written));
		count += memcmp(rig.scratch, written, sizeof(written)) == 0;
	}
	return count;
}

START_TEST(a_weakly_programmed_page_goes_bad_for_good)
{
	rig_make("AT45DB041D", 0);
	cut_weakly(0x88);
	ck_assert_uint_eq(rig.model.counters.faded, 1);
	ck_assert_uint_eq(readings_as_written(), 0);
}

START_TEST(a_weakly_erased_page_comes_back_for_good)
{
	rig_make("AT45DB041D", 0);
	RUN(0x88, PAGE_5);
	cut_weakly(0x81);
	ck_assert_uint_eq(rig.model.counters.revived, 1);
	ck_assert_uint_eq(readings_as_written(), 100);
}

/*
 * The four exchanges of adesto_at45db161e_basic.sr, a capture of a real chip that Aleksander
 * Alekseev gave to the sigrok project's public-domain dumps. Any 23 bytes stand for its data.
 */
START_TEST(an_at45db161e_answers_as_a_real_one_did)
{
	static uint8_t held[2000];
	uint8_t frame[4 + 23] = {0x82, 0x04, 0x8c, 0x00};
	size_t busy = 0;

	rig_make("AT45DB161E", 0);
	rig.model.settings.miso_idles_low = true;
	rig_talk(BYTES(0x9f), held, 5);
	ck_assert_mem_eq(held, "\x1f\x26\x00\x01\x00", 5);

	memcpy(frame + 4, rig.data, 23);
	rig_talk(frame, sizeof(frame), NULL, 0);
	rig_talk(BYTES(0xd7), held, sizeof(held));
	while (memcmp(held + busy, "\x2c\x08", 2) == 0)
		busy += 2;
	ck_assert_mem_eq(held + busy + 2, "\xac\x88\xac\x88", 4);
	ck_assert_double_eq_tol((double)busy * 8e-3, 9.97, 0.03); /* ms, at 1 MHz */

	rig_talk(BYTES(0x0b, 0x04, 0x8c, 0x00, 0x00), held, 23);
	ck_assert_mem_eq(held, rig.data, 23);
	assert_no_breach();
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, mosi_errors_come_at_their_rate_and_only_above_their_clock);
	tcase_add_test(tests, a_single_flip_spoils_the_next_data_only);
	tcase_add_test(tests, a_misheard_buffer_write_programs_page_0);
	tcase_add_loop_test(tests, a_burst_hides_the_answers_of_a_chip_that_still_hears,
			    MODEL_MISO_STUCK_LOW, MODEL_MISO_STUCK_HIGH + 1);
	tcase_add_test(tests, a_missed_command_does_nothing);
	tcase_add_test(tests, in_a_sag_reads_work_and_writes_are_ignored);
	tcase_add_test(tests, a_weakly_programmed_page_goes_bad_for_good);
	tcase_add_test(tests, a_weakly_erased_page_comes_back_for_good);
	tcase_add_test(tests, an_at45db161e_answers_as_a_real_one_did);
}
