/* The model flags each way of going against the datasheet, and not the lawful twin of it. */
#include "tests/flashio/rig.h"

/* On an AT45DB041D with 264-byte pages, the address of page N is N * 512. */
#define PAGE_5 0x00, 0x0a, 0x00

static void assert_breach(const char *text)
{
	ck_assert_uint_eq(rig.model.breaches, 1);
	ck_assert_str_eq(rig.model.first_breach, text);
	rig.model.breaches = 0;
}

START_TEST(programming_a_page_with_one_bit_not_erased)
{
	rig_make("AT45DB041D", 0);
	RUN(0x88, PAGE_5);
	RUN(0x83, PAGE_5);
	RUN(0x81, PAGE_5);
	assert_no_breach();
	rig_page(5)[263] = 0xfe;
	RUN(0x88, PAGE_5);
	assert_breach("88h, page 5: programs a page that is not erased");
}

START_TEST(programming_a_torn_page_that_looks_blank)
{
	rig_make("AT45DB041D", 0);
	rig.model.faults.cut_at_operation = 1;
	SEND(0x81, PAGE_5);
	model_power_on(&rig.model);
	model_advance(&rig.model, 20 * RIG_MS);
	ck_assert(rig_is_blank(5, 1));
	RUN(0x88, PAGE_5);
	assert_breach("88h, page 5: programs a page that a cut left torn");
	RUN(0x81, PAGE_5);
	RUN(0x88, PAGE_5);
	assert_no_breach();
}

START_TEST(programming_a_page_erased_too_long_ago)
{
	rig_make("AT45DB021D", 0);
	for (int i = 0; i < 10000; i++)
		RUN(0x81, 0, 0, 0);
	RUN(0x88, 0x00, 0x08, 0x00);
	assert_no_breach();
	RUN(0x88, PAGE_5);
	assert_breach("88h, page 5: programs a page whose erase is older than the rewrite limit");
}

START_TEST(talking_to_a_busy_chip)
{
	rig_make("AT45DB041D", 0);
	SEND(0x88, PAGE_5);
	SEND(0xd7, 0);
	SEND(0x87, 0, 0, 0, 0x12);
	assert_no_breach();
	SEND(0x84, 0, 0, 0, 0x12);
	assert_breach("84h: uses the buffer that the chip is busy with");
	SEND(0x0b, PAGE_5, 0);
	assert_breach("0Bh: sent while the chip is busy");
	model_finish(&rig.model);
	SEND(0x3d, 0x2a, 0x7f, 0xcf);
	SEND(0x87, 0, 0, 0, 0x12);
	assert_breach("87h: sent while the chip is busy");
}

START_TEST(commands_that_the_part_lacks)
{
	rig_make("AT45DB021D", 0);
	SEND(0x87, 0, 0, 0, 0x12);
	assert_breach("87h: is not a command of this part");
	rig_make("AT45DB041", 0);
	SEND(0x9f);
	assert_no_breach();
	SEND(0x50, PAGE_5);
	assert_breach("50h: is not a command of this part");
	SEND(0x0b, PAGE_5, 0);
	assert_breach("0Bh: is not a command of this part");
}

START_TEST(bad_addresses)
{
	rig_make("AT45DB041D", 0);
	RUN(0x81, 0x0f, 0xfe, 0x00);
	SEND(0x84, 0x00, 0x01, 0x07);
	assert_no_breach();
	RUN(0x81, 0x10, 0x00, 0x00);
	assert_breach("81h, page 2048: names a page past the end of the array");
	SEND(0x84, 0x00, 0x01, 0x08);
	assert_breach("84h: names a byte past the end of the page");
	SEND(0x81, 0x00, 0x0a);
	assert_breach("81h: is cut short");
	ck_assert_uint_eq(rig.model.counters.operations, 1);
}

START_TEST(too_fast_a_clock)
{
	rig_make("AT45DB041", 0);
	model_set_speed(&rig.model, 5000000);
	SEND(0x57);
	assert_no_breach();
	model_set_speed(&rig.model, 5000001);
	SEND(0x57);
	assert_breach("57h: the clock is too fast for this command");
	rig_make("AT45DB041D", 0);
	model_set_speed(&rig.model, 40000000);
	SEND(0x0b, PAGE_5, 0);
	SEND(0x03, PAGE_5);
	assert_breach("03h: the clock is too fast for this command");
}

START_TEST(haste_after_power_up_or_sleep)
{
	rig_make("AT45DB041D", 0);
	model_power_on(&rig.model);
	SEND(0xd7);
	assert_breach("D7h: sent too soon after power-up or waking");
	model_advance(&rig.model, 19 * RIG_MS);
	SEND(0x0b, PAGE_5, 0);
	SEND(0x81, PAGE_5);
	assert_breach("81h: writes too soon after power-up");
	SEND(0xb9);
	SEND(0x0b, PAGE_5, 0);
	assert_breach("0Bh: sent while the chip is asleep");
	SEND(0xab);
	SEND(0x0b, PAGE_5, 0);
	assert_breach("0Bh: sent too soon after power-up or waking");
}

START_TEST(chip_erase_where_the_errata_forbid_it)
{
	rig_make("AT45DB041D", 0);
	RUN(0xc7, 0x94, 0x80, 0x9a);
	ck_assert_uint_eq(rig.model.counters.erased, 2048);
	assert_no_breach();
	rig_make("AT45DB161D", 0);
	RUN(0xc7, 0x94, 0x80, 0x9a);
	assert_breach("C7h: the errata forbid Chip Erase on this part");
	RUN(0xc7, 0, 0, 0);
	assert_breach("C7h: is not followed by 94h 80h 9Ah");
}

START_TEST(misuse_of_the_registers)
{
	uint8_t otp[4 + 64] = {0x9b};

	rig_make("AT45DB011D", 0);
	RUN(0x3d, 0x2a, 0x7f, 0xfc, 0, 0, 0, 0);
	assert_breach("3Dh: programs a protection register that is not erased");
	RUN(0x3d, 0x2a, 0x7f, 0xcf);
	RUN(0x3d, 0x2a, 0x7f, 0xfc, 0, 0, 0x17, 0);
	assert_breach("3Dh: leaves a sector neither protected nor unprotected");
	RUN(0x3d, 0x2a, 0x7f, 0xcf);
	RUN(0x3d, 0x2a, 0x7f, 0xfc, 0, 0);
	ck_assert_str_eq(rig.model.first_breach,
			 "3Dh: leaves part of the protection register undefined");
	rig.model.breaches = 0;
	RUN(0x3d, 0x2a, 0x7f, 0x30, 0);
	assert_breach("3Dh: names no sector to lock down");
	RUN(0x3d, 0x2a, 0x80, 0xa7);
	assert_breach("3Dh: the binary page size is a fuse on this part");
	RUN(0x3d, 1, 2, 3);
	assert_breach("3Dh: is followed by bytes that mean nothing");
	RUN(0x9b, 0, 0, 0, 1);
	assert_breach("9Bh: needs three zeros and then all 64 bytes");
	rig_talk(otp, sizeof(otp), NULL, 0);
	assert_breach("9Bh: the security register can be programmed only once");
}

START_TEST(writing_an_at25_carelessly)
{
	rig_make("AT25DF021A", 0);
	SEND(0x06);
	SEND(0x01, 0x00);
	RUN(0x02, 0, 5, 0, 0x12);
	assert_breach("02h: is not preceded by Write Enable");
	SEND(0x06);
	RUN(0x02, 0, 5, 0, 0x12);
	SEND(0x06);
	RUN(0x02, 0, 5, 1, 0x34);
	assert_no_breach();
	SEND(0x06);
	RUN(0x02, 0, 5, 1, 0x30);
	assert_breach("02h, page 5: programs a page that is not erased");
	SEND(0x06);
	RUN(0x02, 0, 5, 2);
	assert_breach("02h, page 5: has no data");
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, programming_a_page_with_one_bit_not_erased);
	tcase_add_test(tests, programming_a_torn_page_that_looks_blank);
	tcase_add_test(tests, programming_a_page_erased_too_long_ago);
	tcase_add_test(tests, talking_to_a_busy_chip);
	tcase_add_test(tests, commands_that_the_part_lacks);
	tcase_add_test(tests, bad_addresses);
	tcase_add_test(tests, too_fast_a_clock);
	tcase_add_test(tests, haste_after_power_up_or_sleep);
	tcase_add_test(tests, chip_erase_where_the_errata_forbid_it);
	tcase_add_test(tests, misuse_of_the_registers);
	tcase_add_test(tests, writing_an_at25_carelessly);
}
