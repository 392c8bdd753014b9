/* What the library promises the board's own code: short silences, and short transfers. */
#include <string.h>

#include "tests/lib/station.h"
#include "tests/runner.h"

#define ok(call) ck_assert_int_eq(call, 0)
#define WATCHDOG_NS 50000000U

static struct station station;
static struct dffs_config plain;
static uint64_t fed_at, longest_silence;
static size_t longest_transfer;

static void note_silence(void)
{
	if (station.board.model.now_ns - fed_at > longest_silence)
		longest_silence = station.board.model.now_ns - fed_at;
}

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	int result = plain.transfer(context, command, command_size, out, out_size, in, in_size);

	if (command_size + out_size > longest_transfer)
		longest_transfer = command_size + out_size;
	if (in_size > longest_transfer)
		longest_transfer = in_size;
	note_silence();
	return result;
}

/* The dog is fed as the delay begins, so the delay itself counts too. */
static void delay(void *context, uint32_t microseconds)
{
	fed_at = station.board.model.now_ns;
	plain.delay(context, microseconds);
	note_silence();
}

/* Mounts, logs until the cleaner has gone round, reads, repairs and formats. */
static void use_every_long_call(const char *chip, uint32_t hz, size_t max_transfer)
{
	struct dffs_config *config = &station.board.config;

	station_start(&station, chip, 256 * 1024, 80);
	ok(dffs_unmount(station.volume));
	model_set_speed(&station.board.model, hz);
	plain = *config;
	config->transfer = transfer;
	config->delay = delay;
	config->max_transfer = max_transfer;
	fed_at = station.board.model.now_ns;
	longest_silence = longest_transfer = 0;

	ok(station_boot(&station));
	for (uint32_t line = 0; line < 3000; line++)
		ok(station_append(&station));
	ok(station_boot(&station));
	ok(station_check(&station));
	ok(dffs_unmount(station.volume));
	ok(dffs_repair(config));
	ok(dffs_format(config, NULL));
	ck_assert_msg(!station.board.model.breaches, "%s", station.board.model.first_breach);
	board_free(&station.board);
}

static const char *const chips[] = {"AT45DB041", "AT45DB161D", "AT25DF021A"};

START_TEST(no_call_runs_for_50_ms_without_a_delay_even_at_1_mhz)
{
	use_every_long_call(chips[_i], 1000000, 0);
	ck_assert_uint_le(longest_silence, WATCHDOG_NS);
	ck_assert_uint_gt(longest_transfer, 255);
}
END_TEST

START_TEST(no_transfer_is_longer_than_asked)
{
	use_every_long_call(chips[_i % 3], 3000000, _i < 3 ? 64 : 255);
	/* The limit is rounded down to DFFS_DMA_ALIGNMENT. */
	ck_assert_uint_eq(longest_transfer, _i < 3 ? 64 : 252);
}
END_TEST

START_TEST(every_error_has_words_of_its_own)
{
	const char *unknown = dffs_error_text(DFFS_ERR_INVALID - 1);

	for (int error = DFFS_ERR_INVALID; error < 0; error++) {
		ck_assert_uint_gt(strlen(dffs_error_text(error)), 5);
		for (int other = DFFS_ERR_INVALID - 1; other < error; other++)
			ck_assert_str_ne(dffs_error_text(error), dffs_error_text(other));
	}
	ck_assert_str_eq(dffs_error_text(INT_MIN), unknown);
	ck_assert_ptr_nonnull(strstr(dffs_error_text(DFFS_ERR_NO_MEMORY), "memory"));
	ck_assert_str_eq(dffs_error_text(0), dffs_error_text(INT_MAX));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, no_call_runs_for_50_ms_without_a_delay_even_at_1_mhz, 0, 3);
	tcase_add_loop_test(tests, no_transfer_is_longer_than_asked, 0, 6);
	tcase_add_test(tests, every_error_has_words_of_its_own);
}
