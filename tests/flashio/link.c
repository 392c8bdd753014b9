/* Choosing a clock, what is sent on the way to it, and lowering it later. */
#include "flashio/link.h"

#include "flashio/protect.h"
#include "flashio/security.h"
#include "tests/flashio/rig.h"

#define MHZ 1000000U

static struct link wire;

static void open_on(const char *name, struct model_faults faults)
{
	rig_make(name, 0);
	rig.model.settings.max_hz = UINT32_MAX;
	assert_ok(rig_open());
	rig.model.faults = faults;
}

static int tune(uint32_t max_hz, bool writing)
{
	wire = (struct link){.flash = &rig.flash, .max_hz = max_hz, .writing = writing};
	return link_tune(&wire);
}

static uint32_t tuned(const char *name, uint32_t wires_hz, uint32_t asked_hz, bool writing)
{
	open_on(name, (struct model_faults){.noisy_above_hz = wires_hz});
	assert_ok(tune(asked_hz, writing));
	assert_ok(link_test(&rig.flash));
	ck_assert_uint_eq(rig.model.counters.operations, 0);
	assert_no_breach();
	return rig.flash.hz;
}

START_TEST(a_reader_takes_the_highest_clock_that_wires_chip_and_caller_allow)
{
	ck_assert_uint_eq(tuned("AT45DB161D", 0, UINT32_MAX, false), 66 * MHZ);
	ck_assert_uint_eq(tuned("AT45DB161D", 0, 12 * MHZ, false), 12 * MHZ);
	ck_assert_uint_eq(tuned("AT45DB161D", 0, 50000, false), 50000);
	ck_assert_uint_eq(tuned("AT45DB161D", 16 * MHZ, UINT32_MAX, false), 15 * MHZ);
	ck_assert_uint_eq(tuned("AT45DB021D", 1500000, UINT32_MAX, false), MHZ);
	ck_assert_uint_eq(tuned("AT45DB021D", 600000, UINT32_MAX, false), 500000);
	ck_assert_uint_eq(tuned("AT45DB041", 0, UINT32_MAX, false), MHZ);
	ck_assert_uint_eq(tuned("AT25DF021A", 0, UINT32_MAX, false), 104 * MHZ);
	ck_assert_uint_eq(tuned("AT25DF021A", 25 * MHZ, UINT32_MAX, false), 20 * MHZ);
	rig.model.faults.noisy_above_hz = 1;
	ck_assert_int_eq(tune(UINT32_MAX, false), -EBADMSG);
}

START_TEST(a_writer_keeps_a_rung_clear_of_what_the_wires_can_carry)
{
	ck_assert_uint_eq(tuned("AT45DB161D", 0, 30 * MHZ, true), 30 * MHZ);
	ck_assert_uint_eq(tuned("AT45DB161D", 16 * MHZ, 30 * MHZ, true), 10 * MHZ);
	ck_assert_uint_eq(tuned("AT25DF021A", 25 * MHZ, 30 * MHZ, true), 15 * MHZ);
	ck_assert_uint_eq(tuned("AT45DB041", 0, 30 * MHZ, true), 3500000);
}

START_TEST(a_clock_that_works_only_nearly_is_seldom_chosen)
{
	int chosen = 0;

	open_on("AT45DB041D", (struct model_faults){.errors_above_hz = 20 * MHZ});
	rig.model.faults.mosi_error_bits = _i ? 10000 : 0;
	rig.model.faults.bit_error_interval = _i ? 0 : 10000 / 8;
	for (int i = 0; i < 100; i++) {
		assert_ok(tune(30 * MHZ, true));
		chosen += rig.flash.hz > 15 * MHZ;
	}
	ck_assert_int_le(chosen, 1);
}

START_TEST(glitches_lower_the_clock_as_far_as_the_probe_clock)
{
	open_on("AT45DB041D", (struct model_faults){0});
	assert_ok(tune(30 * MHZ, true));
	link_watch(&wire);
	rig.model.faults.flip_next_data = true;
	assert_ok(flash_program(&rig.flash, 0, 4, rig.data));
	ck_assert_uint_eq(rig.model.state.hz, 20 * MHZ);
	for (int i = 0; i < 3; i++)
		flash_note_glitch(&rig.flash);
	ck_assert_uint_eq(rig.model.state.hz, 20 * MHZ);
	flash_note_glitch(&rig.flash);
	ck_assert_uint_eq(rig.model.state.hz, 15 * MHZ);
	for (int i = 0; i < 100; i++)
		flash_note_glitch(&rig.flash);
	ck_assert_uint_eq(rig.model.state.hz, MHZ);
	ck_assert_uint_eq(wire.steps, 6);
}

/* All that the commands which only read do with a chip. A noisy link may fail any of it. */
static void only_read(void)
{
	struct security security;

	if (rig_open() || tune(30 * MHZ, false))
		return;
	protect_read(&rig.flash);
	security_read(&rig.flash, &security);
	link_read(&rig.flash, 0, 2, rig.scratch);
	flash_peek(&rig.flash, 3, 64, 15, 2, rig.scratch);
	link_test(&rig.flash);
}

static struct model twin;
static uint32_t frames_examined;

static bool is_harmless(const uint8_t *frame, size_t size)
{
	struct model copy = twin;

	model_select(&copy);
	model_exchange(&copy, frame, NULL, size);
	model_deselect(&copy);
	return !model_is_busy(&copy) || copy.state.operation.work == MODEL_COPYING;
}

/* The frame as the chip hears it if the clock edge of bit `lost` goes missing. */
static void lose_edge(uint8_t *heard, const uint8_t *frame, size_t size, size_t lost)
{
	memset(heard, 0, size);
	for (size_t bit = 0; bit < 8 * size - 1; bit++) {
		size_t from = bit + (bit >= lost);

		heard[bit / 8] |=
			(uint8_t)((frame[from / 8] >> (7 - from % 8) & 1) << (7 - bit % 8));
	}
}

static void examine(const struct spi_transfer *transfer)
{
	uint8_t frame[80] = {0};
	uint8_t heard[sizeof(frame)];
	size_t size = transfer->command_size + transfer->out_size + transfer->in_size;

	size = size < sizeof(frame) ? size : sizeof(frame);
	memcpy(frame, transfer->command, transfer->command_size);
	for (size_t bit = 0; bit < 8 * transfer->command_size; bit++) {
		memcpy(heard, frame, size);
		heard[bit / 8] ^= (uint8_t)(0x80 >> bit % 8);
		if (!is_harmless(heard, size))
			ck_abort_msg("%02Xh writes when heard as %02Xh", frame[0], heard[0]);
		lose_edge(heard, frame, size, bit);
		if (!is_harmless(heard, size))
			ck_abort_msg("%02Xh writes when it slips to %02Xh", frame[0], heard[0]);
	}
	frames_examined++;
}

static int run_examined(void *context, const struct spi_transfer *transfers, size_t count)
{
	for (size_t i = 0; i < count && rig.model.state.hz > FLASH_PROBE_HZ; i++)
		examine(&transfers[i]);
	return model_spi(context).run(context, transfers, count);
}

START_TEST(no_wrong_bit_or_lost_edge_turns_a_readers_fast_frame_into_a_write)
{
	static const char *const chips[] = {"AT45DB041D", "AT45DB161E", "AT25DF021A"};

	rig_make(chips[_i], 0);
	twin = rig.model;
	ck_assert(_i == 2 || !is_harmless(BYTES(0x85, 0, 0, 0)));
	rig.spi.run = run_examined;
	only_read();
	ck_assert_uint_gt(frames_examined, 300);
}

START_TEST(reading_through_any_rate_of_mosi_errors_changes_nothing)
{
	static const uint32_t rates[] = {20, 50, 100, 300, 1000, 3000, 10000, 100000};
	static const uint32_t limits[] = {MHZ, 4 * MHZ, 12 * MHZ, 20 * MHZ, 25 * MHZ};

	rig_make(chip_at((size_t)_i)->name, 0);
	/* An AT25 is at risk only once a writer has unprotected it. */
	assert_ok(rig_open());
	assert_ok(flash_erase(&rig.flash, 0, rig.flash.chip->pages));
	rig.model.counters.operations = 0;
	for (int i = 0; i < 400; i++) {
		rig.model.faults = (struct model_faults){
			.mosi_error_bits = rates[i % 8],
			.mosi_in_commands = true,
			.errors_above_hz = limits[i % 5],
		};
		only_read();
	}
	ck_assert_uint_eq(rig.model.counters.operations, 0);
	ck_assert(!rig.model.state.security_written);
	ck_assert(rig.model.counters.mosi_errors > 200 || rig.flash.hz <= MHZ);
}

START_TEST(a_burst_of_any_length_never_passes_for_what_pages_hold)
{
	open_on("AT45DB041D", (struct model_faults){0});
	memcpy(rig_page(0), rig.data, 264);
	for (uint32_t i = 0; i < 2 * 4 * 40; i++) {
		rig.model.faults = (struct model_faults){
			.burst_level = i % 2 ? MODEL_MISO_STUCK_LOW : MODEL_MISO_STUCK_HIGH,
			.burst_after = i / 2 % 4,
			.burst_length = i / 8,
		};

		int error = link_read(&rig.flash, 0, 1, rig.scratch);

		if (error)
			ck_assert(error == -EIO && i / 8 > 10);
		else
			ck_assert_mem_eq(rig.scratch, rig.data, 264);
	}
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, a_reader_takes_the_highest_clock_that_wires_chip_and_caller_allow);
	tcase_add_test(tests, a_writer_keeps_a_rung_clear_of_what_the_wires_can_carry);
	tcase_add_loop_test(tests, a_clock_that_works_only_nearly_is_seldom_chosen, 0, 2);
	tcase_add_test(tests, glitches_lower_the_clock_as_far_as_the_probe_clock);
	tcase_add_loop_test(
		tests, no_wrong_bit_or_lost_edge_turns_a_readers_fast_frame_into_a_write, 0, 3);
	tcase_add_loop_test(tests, reading_through_any_rate_of_mosi_errors_changes_nothing, 0,
			    RIG_SHEETED);
	tcase_add_test(tests, a_burst_of_any_length_never_passes_for_what_pages_hold);
}
