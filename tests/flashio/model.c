/* The model's clock, counts and cuts, and the commands that no driver here sends. */
#include "tests/flashio/rig.h"

#define PAGE_5 0x00, 0x0a, 0x00

START_TEST(ages_are_counted_strictly_and_by_sector)
{
	rig_make("AT45DB041D", 0);
	RUN(0x88, PAGE_5);
	ck_assert_uint_eq(model_age(&rig.model, 5), 1);
	RUN(0x81, 0x00, 0x10, 0x00); /* page 8, in sector 0b */
	ck_assert_uint_eq(model_age(&rig.model, 5), 2);
	RUN(0x83, 0x00, 0x10, 0x00);
	ck_assert_uint_eq(model_age(&rig.model, 5), 4);
	RUN(0x58, 0x00, 0x10, 0x00);
	ck_assert_uint_eq(model_age(&rig.model, 5), 6);
	RUN(0x50, 0x00, 0x10, 0x00);
	ck_assert_uint_eq(model_age(&rig.model, 5), 14);
	RUN(0x7c, 0x00, 0x10, 0x00);
	ck_assert_uint_eq(model_age(&rig.model, 5), 14 + 248);
	RUN(0x7c, 0x02, 0x00, 0x00); /* sector 1 */
	ck_assert_uint_eq(model_age(&rig.model, 5), 14 + 248);
	ck_assert_uint_eq(model_sector_count(&rig.model, 1), 256);
	ck_assert_uint_eq(rig.model.pages[8].erases, 5);
	ck_assert_uint_eq(rig.model.pages[7].erases, 0);
	ck_assert_uint_eq(rig.model.counters.programmed, 2);
	ck_assert_uint_eq(rig.model.counters.erased, 1 + 1 + 8 + 248 + 256);
	ck_assert_uint_eq(rig.model.counters.rewritten, 1);
	assert_no_breach();
}

START_TEST(the_oldest_age_outlasts_a_rewrite_and_passes_over_blank_pages)
{
	rig_make("AT45DB041", 0);
	rig_page(2000)[0] = 0;
	for (int i = 0; i < 50; i++)
		RUN(0x83, PAGE_5);
	ck_assert_uint_eq(model_oldest_ever(&rig.model), 100);
	RUN(0x58, 0x0f, 0xa0, 0x00);
	for (int i = 0; i < 20; i++)
		RUN(0x83, PAGE_5);
	ck_assert_uint_eq(model_age(&rig.model, 2000), 40);
	ck_assert_uint_eq(model_age(&rig.model, 1999), 142);
	ck_assert_uint_eq(model_oldest_ever(&rig.model), 100);
}

START_TEST(time_is_that_of_the_sheet_and_the_bus)
{
	const uint64_t *time_ns = rig.model.counters.time_ns;
	uint64_t shortest = UINT64_MAX;
	uint64_t longest = 0;

	rig_make("AT45DB161D", 0);
	RUN(0x88, 0, 0, 0);
	RUN(0x58, 0, 0, 0);
	rig.model.settings.timing = MODEL_MAXIMUM;
	RUN(0x50, 0, 0, 0);
	ck_assert_uint_eq(time_ns[MODEL_PROGRAM], 3 * RIG_MS);
	ck_assert_uint_eq(time_ns[MODEL_REWRITE], 17 * RIG_MS);
	ck_assert_uint_eq(time_ns[MODEL_ERASE], 100 * RIG_MS);
	ck_assert_uint_eq(time_ns[MODEL_BUS], 12 * 8000);
	ck_assert_uint_eq(rig.model.now_ns, 120 * RIG_MS + 12 * 8000);

	rig.model.settings.timing = MODEL_VARYING;
	for (int i = 0; i < 1000; i++) {
		uint64_t before = time_ns[MODEL_ERASE];

		RUN(0x50, 0, 0, 0);

		uint64_t took = time_ns[MODEL_ERASE] - before;

		shortest = took < shortest ? took : shortest;
		longest = took > longest ? took : longest;
	}
	ck_assert(shortest < 30 * RIG_MS && longest > 95 * RIG_MS && longest <= 100 * RIG_MS);
}

static uint32_t bits_apart(const uint8_t *a, const uint8_t *b)
{
	uint32_t bits = 0;

	for (size_t i = 0; i < 264; i++)
		bits += (uint32_t)__builtin_popcount(a[i] ^ b[i]);
	return bits;
}

enum { PROGRAM, ERASE, REWRITE };

/* Cuts an operation that takes page 0 between blank and rig.data. */
static void cut(int operation, enum model_tear tear)
{
	assert_ok(flash_erase(&rig.flash, 0, 1));
	if (operation != PROGRAM)
		assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	rig.model.faults.tear = tear;
	rig.model.faults.cut_at_operation = 1;
	ck_assert_int_eq(operation == PROGRAM ? flash_program(&rig.flash, 0, 1, rig.data)
			 : operation == ERASE ? flash_erase(&rig.flash, 0, 1)
					      : flash_rewrite(&rig.flash, 0),
			 -EIO);
	model_power_on(&rig.model);
	assert_ok(rig_open());
	ck_assert(!model_holds_data(&rig.model, 0));
}

START_TEST(a_cut_leaves_a_page_as_far_along_as_its_style_says)
{
	const uint8_t *before = _i == PROGRAM ? NULL : rig.data;
	const uint8_t *after = _i == ERASE ? NULL : rig.data;
	uint32_t seen[3] = {0}; /* a bit for each distance that came up */

	rig_start("AT45DB041D");
	for (int i = 0; i < 100; i++) {
		cut(_i, MODEL_TEAR_BARELY_BEGUN);
		seen[0] |= 1U << bits_apart(rig_page(0), before ? before : rig_page(1));
		cut(_i, MODEL_TEAR_NEARLY_FINISHED);
		seen[1] |= 1U << bits_apart(rig_page(0), after ? after : rig_page(1));
		cut(_i, MODEL_TEAR_PART_DONE);
		seen[2] += bits_apart(rig_page(0), rig.data) > 50 &&
			   bits_apart(rig_page(0), rig_page(1)) > 50;
	}
	ck_assert_uint_eq(seen[0], 0xf);
	ck_assert_uint_eq(seen[1], 0xf);
	ck_assert_uint_gt(seen[2], 60);
	assert_no_breach();
}

START_TEST(an_unstable_page_sometimes_reads_as_finished)
{
	uint8_t back[264];
	int finished = 0;

	rig_start("AT45DB041D");
	cut(_i, MODEL_TEAR_UNSTABLE);
	for (int i = 0; i < 200; i++) {
		assert_ok(flash_read(&rig.flash, 0, 1, back));
		finished += !bits_apart(back, _i == PROGRAM ? rig.data : rig_page(1));
	}
	ck_assert(finished > 50 && finished < 150);
}

START_TEST(a_cut_can_wait_for_a_rewrite_or_come_at_any_moment)
{
	rig_start("AT45DB041D");
	rig.model.faults.cut_at_rewrite = 2;
	assert_ok(flash_program(&rig.flash, 0, 8, rig.data));
	assert_ok(flash_rewrite(&rig.flash, 1));
	ck_assert_int_eq(flash_rewrite(&rig.flash, 2), -EIO);
	ck_assert(!rig.model.pages[1].torn && rig.model.pages[2].torn);

	model_power_on(&rig.model);
	model_advance(&rig.model, 20 * RIG_MS);
	SEND(0x50, 0x00, 0x10, 0x00);
	model_advance(&rig.model, 29 * RIG_MS);
	model_cut(&rig.model);
	ck_assert(rig.model.pages[8].torn && rig.model.pages[15].torn && !rig.model.pages[16].torn);
	ck_assert_uint_eq(rig.model.counters.cuts, 2);
}

START_TEST(a_copy_goes_its_own_way_and_can_be_put_back)
{
	static uint8_t array[512 * 264];
	static struct model_page pages[512];
	static struct model saved;

	rig_start("AT45DB011D");
	assert_ok(model_init(&saved, "AT45DB011D", 264, array, pages));
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	model_copy(&saved, &rig.model);
	assert_ok(flash_erase(&rig.flash, 0, 8));
	ck_assert_mem_eq(array, rig.data, 264);
	model_copy(&rig.model, &saved);
	ck_assert_mem_eq(rig_page(0), rig.data, 264);
	ck_assert_uint_eq(rig.model.pages[0].erases, 0);
	ck_assert_uint_eq(rig.model.now_ns, saved.now_ns);
	ck_assert_int_eq(model_init(&saved, "AT45DB011D", 528, array, pages), -EINVAL);
}

START_TEST(reads_wrap_as_the_sheet_says)
{
	uint8_t in[2];

	rig_make("AT45DB041D", 0);
	rig_page(0)[0] = 1;
	rig_page(2047)[0] = 2;
	rig_page(2047)[263] = 3;
	rig_talk(BYTES(0xe8, 0x0f, 0xff, 0x07, 0, 0, 0, 0), in, 2);
	ck_assert_mem_eq(in, "\3\1", 2);
	rig_talk(BYTES(0xd2, 0x0f, 0xff, 0x07, 0, 0, 0, 0), in, 2);
	ck_assert_mem_eq(in, "\3\2", 2);
	RUN(0x55, 0x0f, 0xfe, 0x00);
	rig_talk(BYTES(0xd3, 0x00, 0x01, 0x07), in, 2);
	ck_assert_mem_eq(in, "\3\2", 2);
	RUN(0x61, 0x0f, 0xfe, 0x00);
	rig_talk(BYTES(0xd7), in, 1);
	ck_assert_uint_eq(in[0], 0x9c);
	RUN(0x61, 0, 0, 0);
	rig_talk(BYTES(0xd7), in, 1);
	ck_assert_uint_eq(in[0], 0xdc);
	assert_no_breach();
}

START_TEST(padding_a_rewrite_changes_the_page_on_an_e_part)
{
	rig_make(_i ? "AT45DB041E" : "AT45DB041D", 0);
	memcpy(rig_page(5), "abc", 3);
	RUN(0x58, PAGE_5, 'X');
	ck_assert_mem_eq(rig_page(5), _i ? "Xbc" : "abc", 3);
}

START_TEST(opcodes_that_read_an_at45_erase_an_at25)
{
	rig_make("AT25DF021A", 0);
	memset(rig_page(0), 0, 1024 * 256);
	SEND(0x06);
	RUN(0x60);
	ck_assert(!rig_is_blank(0, 1));
	SEND(0x06);
	SEND(0x01, 0x00);
	SEND(0x06);
	RUN(0x52, 0, 0, 0);
	ck_assert(rig_is_blank(0, 128) && !rig_is_blank(128, 1));
	SEND(0x06);
	RUN(0x60);
	ck_assert(rig_is_blank(0, 1024));
	assert_no_breach();
}

void add_tests(TCase *tests)
{
	tcase_add_test(tests, ages_are_counted_strictly_and_by_sector);
	tcase_add_test(tests, the_oldest_age_outlasts_a_rewrite_and_passes_over_blank_pages);
	tcase_add_test(tests, time_is_that_of_the_sheet_and_the_bus);
	tcase_add_loop_test(tests, a_cut_leaves_a_page_as_far_along_as_its_style_says, PROGRAM,
			    REWRITE + 1);
	tcase_add_loop_test(tests, an_unstable_page_sometimes_reads_as_finished, PROGRAM,
			    ERASE + 1);
	tcase_add_test(tests, a_cut_can_wait_for_a_rewrite_or_come_at_any_moment);
	tcase_add_test(tests, a_copy_goes_its_own_way_and_can_be_put_back);
	tcase_add_test(tests, reads_wrap_as_the_sheet_says);
	tcase_add_loop_test(tests, padding_a_rewrite_changes_the_page_on_an_e_part, 0, 2);
	tcase_add_test(tests, opcodes_that_read_an_at45_erase_an_at25);
}
