#include "lib/pool.h"

#include <string.h>

#include "tests/lib/fixture.h"

#define SLOTS 300

static uint64_t block[2 * KIB];

START_TEST(blocks_never_overlap_and_all_memory_comes_back)
{
	struct {
		uint8_t *bytes;
		size_t size;
	} held[SLOTS] = {0};
	const uint8_t *dice = noise();
	unsigned refused = 0;
	struct pool pool;

	pool_init(&pool, block, sizeof(block));
	for (size_t step = 0; step < 50000 + SLOTS; step++, dice += 4) {
		bool draining = step >= 50000;
		size_t slot = (draining ? step : dice[0] * 256U + dice[1]) % SLOTS;

		for (size_t i = 0; held[slot].bytes && i < held[slot].size; i++) {
			if (held[slot].bytes[i] != (uint8_t)slot)
				ck_abort_msg("block %zu was overwritten at step %zu", slot, step);
		}
		pool_release(&pool, held[slot].bytes, held[slot].size);
		held[slot].size = dice[2] % 2 ? dice[3] : dice[3] % 33U;
		held[slot].bytes = draining ? NULL : pool_allocate(&pool, held[slot].size);
		if (held[slot].bytes)
			memset(held[slot].bytes, (int)slot, held[slot].size);
		else
			refused += !draining;
	}
	ck_assert_uint_gt(refused, 0);
	ck_assert_uint_eq(pool.used, 0);
	ck_assert_ptr_eq(pool_allocate(&pool, sizeof(block)), block);
}
END_TEST

START_TEST(small_blocks_leave_no_holes_between_large_ones)
{
	void *small[100];
	struct pool pool;

	pool_init(&pool, block, 100 * (24 + 104));
	for (size_t i = 0; i < 100; i++) {
		small[i] = pool_allocate(&pool, 24);
		ck_assert_ptr_nonnull(pool_allocate(&pool, 104));
	}
	ck_assert_ptr_null(pool_allocate(&pool, 1));
	for (size_t i = 0; i < 100; i++)
		pool_release(&pool, small[i], 24);
	ck_assert_ptr_nonnull(pool_allocate(&pool, 100 * 24));
}
END_TEST

START_TEST(absurd_sizes_are_refused)
{
	struct pool pool;

	pool_init(&pool, block, sizeof(block));
	ck_assert_ptr_null(pool_allocate(&pool, SIZE_MAX));
	ck_assert_ptr_null(pool_allocate(&pool, sizeof(block) + 1));
	pool_init(&pool, block, 7);
	ck_assert_ptr_null(pool_allocate(&pool, 1));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, blocks_never_overlap_and_all_memory_comes_back);
	tcase_add_test(tests, small_blocks_leave_no_holes_between_large_ones);
	tcase_add_test(tests, absurd_sizes_are_refused);
}
