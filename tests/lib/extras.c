/* What a board can offer to save time: its CRC unit, and how long the chip has had power. */
#include <libdeflate.h>
#include <string.h>

#include "tests/lib/fixture.h"

#define POWER_UP_NS 20000000U

static uint64_t crc_bytes, switched_on_ns;

static uint32_t right_crc(void *context, uint32_t crc, const void *data, size_t size)
{
	ck_assert_ptr_eq(context, &board);
	crc_bytes += size;
	return libdeflate_crc32(crc, data, size);
}

static uint32_t uninverted_crc(void *context, uint32_t crc, const void *data, size_t size)
{
	return ~right_crc(context, ~crc, data, size);
}

static uint32_t forgetful_crc(void *context, uint32_t crc, const void *data, size_t size)
{
	(void)crc;
	return right_crc(context, 0, data, size);
}

static uint32_t whole_words_crc(void *context, uint32_t crc, const void *data, size_t size)
{
	return right_crc(context, crc, data, size / 4 * 4);
}

START_TEST(a_crc_unit_sees_every_page_and_either_way_reads_the_other)
{
	board.config.crc = NULL;
	crash();
	put("/software", noise(), 20 * KIB);
	board.config.crc = right_crc;
	crash();
	crc_bytes = 0;
	expect("/software", noise(), 20 * KIB);
	ck_assert_uint_ge(crc_bytes, 20 * KIB);

	crc_bytes = 0;
	put("/unit", noise() + 1, 20 * KIB);
	ck_assert_uint_ge(crc_bytes, 20 * KIB);
	board.config.crc = NULL;
	crash();
	expect("/unit", noise() + 1, 20 * KIB);
}
END_TEST

START_TEST(a_unit_that_computes_another_crc_is_refused_before_it_can_hide_the_volume)
{
	static uint32_t (*const wrong[])(void *, uint32_t, const void *,
					 size_t) = {uninverted_crc, forgetful_crc, whole_words_crc};
	struct dffs_config config = board.config;
	struct dffs *other;

	config.crc = wrong[_i];
	ck_assert_int_eq(dffs_mount(&config, &other), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_format(&config, NULL), DFFS_ERR_INVALID);
	ck_assert_int_eq(dffs_repair(&config), DFFS_ERR_INVALID);
}
END_TEST

static uint32_t powered_us(void *context)
{
	return (uint32_t)((((struct board *)context)->model.now_ns - switched_on_ns) / 1000);
}

/* From the mount to the end of its first write. Leaves the chip as it found it. */
static uint64_t time_first_write(bool says, uint64_t powered_ns)
{
	struct board before;

	board_init(&before, "AT45DB041D", 1);
	model_copy(&before.model, &board.model);
	board.config.powered_us = says ? powered_us : NULL;
	board_restart(&board);
	switched_on_ns = board.model.now_ns;
	model_advance(&board.model, powered_ns);
	ok(dffs_mount(&board.config, &volume));
	put_text("/line", "first");

	const uint64_t taken = board.model.now_ns - switched_on_ns - powered_ns;

	ck_assert_msg(!board.model.breaches, "%s", board.model.first_breach);
	model_copy(&board.model, &before.model);
	board_free(&before);
	return taken;
}

START_TEST(only_the_rest_of_the_power_up_time_is_waited_for)
{
	start_on("AT45DB041D", 64 * KIB);
	put("/something", noise(), 20 * KIB);

	const uint64_t unaware = time_first_write(false, POWER_UP_NS);
	const uint64_t warm = time_first_write(true, POWER_UP_NS);
	const uint64_t cold = time_first_write(true, 0);

	/* Saying nothing costs all of that time, but no more. From cold, the mount is a part of it.
	 */
	ck_assert_double_eq_tol((double)(unaware - warm), POWER_UP_NS, 500000);
	ck_assert_uint_gt(cold, warm);
	ck_assert_uint_lt(cold, unaware - 1000000);
	for (uint64_t ns = 500000; ns < POWER_UP_NS; ns += 1500000)
		ck_assert_uint_le(time_first_write(true, ns), cold);
	crash();
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, a_crc_unit_sees_every_page_and_either_way_reads_the_other);
	tcase_add_loop_test(
		tests, a_unit_that_computes_another_crc_is_refused_before_it_can_hide_the_volume, 0,
		3);
	tcase_add_test(tests, only_the_rest_of_the_power_up_time_is_waited_for);
}
