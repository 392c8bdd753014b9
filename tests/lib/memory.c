#include <stdio.h>
#include <string.h>

#include "tests/lib/fixture.h"

#define LINE_SIZE 48

static const char *name_of(unsigned number)
{
	static char name[32];

	snprintf(name, sizeof(name), "/file-%u", number);
	return name;
}

/* Returns how many files were made whole. */
static unsigned create_until_out_of_memory(void)
{
	for (unsigned count = 0;; count++) {
		int file = dffs_open(volume, name_of(count), DFFS_WRITE | DFFS_CREATE);
		int result = file < 0 ? file : dffs_write(volume, file, noise() + count, 100);

		if (file >= 0)
			ok(dffs_close(volume, file));
		if (result != 100) {
			ck_assert_int_eq(result, DFFS_ERR_NO_MEMORY);
			return count;
		}
	}
}

START_TEST(running_out_loses_nothing_and_removing_makes_room)
{
	unsigned count = create_until_out_of_memory();

	ck_assert_uint_gt(count, 100);
	for (int mounts = 0; mounts < 2; mounts++) {
		for (unsigned i = 0; i < count; i++)
			expect(name_of(i), noise() + i, 100);
		crash();
	}
	for (unsigned i = 0; i < 10; i++)
		ok(dffs_remove(volume, name_of(i)));
	put_text("/new", "room");
}
END_TEST

START_TEST(too_little_memory_fails_the_mount_and_harms_nothing)
{
	size_t size = 1;
	int result;

	for (unsigned i = 0; i < 20; i++)
		put(name_of(i), noise() + i, 5 * KIB);
	do {
		board_set_memory(&board, size += 200);
		result = dffs_mount(&board.config, &volume);
	} while (result == DFFS_ERR_NO_MEMORY);
	ok(result);
	for (unsigned i = 0; i < 20; i++)
		expect(name_of(i), noise() + i, 5 * KIB);
}
END_TEST

/* Random small changes keep memory at its limit while the cleaner goes round the chip. */
START_TEST(a_volume_that_ran_out_mounts_again_in_the_same_memory)
{
	static uint8_t contents[8][24 * KIB];
	size_t sizes[8] = {0};
	const uint8_t *dice = noise() + 1000 * _i;
	unsigned refused = 0;

	start_on("AT45DB021D", 30 * KIB);
	for (unsigned step = 1; step <= 8000; step++, dice += 8) {
		unsigned which = dice[0] % 8;
		size_t at = (dice[1] * 256U + dice[2]) % (sizeof(contents[0]) - 256);
		int file = dffs_open(volume, name_of(which), DFFS_WRITE | DFFS_CREATE);

		ck_assert_int_ge(file, 0);
		dffs_seek(volume, file, (int64_t)at, DFFS_FROM_START);

		int done = dffs_write(volume, file, dice + 8, 1U + dice[3]);

		if (done > 0) {
			memcpy(contents[which] + at, dice + 8, (size_t)done);
			if (sizes[which] < at + (size_t)done)
				sizes[which] = at + (size_t)done;
		} else {
			ck_assert_int_eq(done, DFFS_ERR_NO_MEMORY);
		}
		if (done < 0 && ++refused % 40 == 0) {
			ok(dffs_truncate(volume, file, 0));
			memset(contents[which], 0, sizeof(contents[0]));
			sizes[which] = 0;
		}
		ok(dffs_close(volume, file));
		if (step % 200 == 0)
			crash();
	}
	ck_assert_uint_gt(refused, 100);
	for (unsigned i = 0; i < 8; i++)
		expect(name_of(i), contents[i], sizes[i]);
}
END_TEST

/* Scatters bytes through a file, among so much lasting data that the cleaner lets them be. */
static void scatter(const char *path, unsigned count)
{
	int file = dffs_open(volume, path, DFFS_WRITE | DFFS_CREATE);
	int cold = dffs_open(volume, "/cold", DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);

	for (unsigned i = 0; i < count; i++) {
		dffs_seek(volume, file, 1, DFFS_FROM_HERE);
		ck_assert_int_eq(dffs_write(volume, file, "x", 1), 1);
		if (i % 20 == 0)
			ck_assert_int_eq(dffs_write(volume, cold, noise(), 2 * KIB), 2 * KIB);
	}
	ok(dffs_close(volume, file));
	ok(dffs_close(volume, cold));
}

static void churn(unsigned times)
{
	while (times-- > 0)
		put("/churn", noise(), 20 * KIB);
}

/* The two files never fit together, and only the last record of the log tells that they need not.
 */
START_TEST(a_mount_needs_no_memory_for_what_was_truncated_long_ago)
{
	unsigned count = (46 * KIB - usage().memory_used) / 100;

	scatter("/first", count);
	churn(1);
	put_text("/first", "");
	churn(1);
	scatter("/second", count);
	put_text("/first", "short");
	churn(40);
	crash();
	expect_text("/first", "short");
}
END_TEST

/* Files come and go beside the log, under names of many lengths, to fragment the block. */
START_TEST(a_logger_does_not_creep_through_its_memory)
{
	uint32_t early_peak = 0;
	char name[80];

	start_on("AT45DB041D", 80 * KIB);
	for (unsigned i = 0; i < 50; i++)
		put(name_of(i), noise() + i, 5400);
	for (unsigned round = 0; round < 40; round++) {
		int file = dffs_open(volume, "/log", DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);

		for (unsigned line = 0; line < 32 * KIB / LINE_SIZE; line++) {
			if (dffs_write(volume, file, noise() + line, LINE_SIZE) != LINE_SIZE ||
			    dffs_sync(volume))
				ck_abort_msg("line %u of round %u failed", line, round);
			if (line % 50)
				continue;
			snprintf(name, sizeof(name), "/%0*u", 1 + noise()[round + line] % 60, line);
			put_text(name, "state");
			ok(dffs_rename(volume, name, name_of(50 + line / 50)));
		}
		ok(dffs_close(volume, file));
		ok(dffs_rename(volume, "/log", "/log.1"));
		if (round == 10)
			early_peak = usage().memory_peak;
	}
	ck_assert_uint_le(usage().memory_peak, early_peak + KIB);
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, running_out_loses_nothing_and_removing_makes_room);
	tcase_add_test(tests, too_little_memory_fails_the_mount_and_harms_nothing);
	tcase_add_loop_test(tests, a_volume_that_ran_out_mounts_again_in_the_same_memory, 0, 8);
	tcase_add_test(tests, a_mount_needs_no_memory_for_what_was_truncated_long_ago);
	tcase_add_test(tests, a_logger_does_not_creep_through_its_memory);
}
