/* A write that was accepted has room, and a full volume gets its space back. */
#include <stdio.h>

#include "tests/fs/fixture.h"

static void expect_used(uint32_t bytes)
{
	expect(rig_info(rig).used, bytes);
}

static uint32_t make_empty_files_until_full(void)
{
	const struct fs_new what = {.mode = FS_TYPE_REGULAR};
	char name[16];
	uint32_t ino;

	for (uint32_t count = 0;; count++) {
		snprintf(name, sizeof(name), "%u", count);
		int result = fs_create(rig->fs, FS_ROOT, name, &what, &ino);

		if (result == -ENOSPC)
			return count;
		require_ok(result);
	}
}

START_TEST(every_chip_fills_to_what_it_promised_and_gives_it_all_back)
{
	use_chip(rig_chips[_i], 0, RIG_HOST);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	const struct fs_info empty = rig_info(rig);
	const uint32_t promised = empty.capacity - empty.used;
	const uint32_t first = write_until_full(make(FS_ROOT, "all", FS_TYPE_REGULAR));

	ck_assert_uint_le(first, promised);
	ck_assert_uint_ge(first, promised - promised / 50 - FS_EXTENT_SIZE);
	expect_survives_remount();
	expect(fs_unlink(rig->fs, FS_ROOT, "all"), 0);
	expect_used(empty.used);
	ck_assert_uint_ge(write_until_full(make(FS_ROOT, "all", FS_TYPE_REGULAR)),
			  first - first / 200);
	expect(resize(find(FS_ROOT, "all"), 1), 0);
	expect(fs_unlink(rig->fs, FS_ROOT, "all"), 0);
	rig_remount(rig);
	expect_used(empty.used);
}
END_TEST

START_TEST(a_volume_full_of_names_can_lose_them_one_synced_step_at_a_time)
{
	const struct fs_info empty = rig_info(rig);
	const uint32_t count = make_empty_files_until_full();
	char name[16];

	ck_assert_uint_ge(count, empty.free_inodes / 2);
	expect(rig_info(rig).inodes, count + 1);
	rig_remount(rig);
	/* A large stride spreads the deletions over all the segments. */
	for (uint32_t i = 0; i < count; i++) {
		snprintf(name, sizeof(name), "%u", (uint32_t)(i * UINT64_C(1000003) % count));
		require_ok(fs_unlink(rig->fs, FS_ROOT, name));
		require_ok(fs_sync(rig->fs));
	}
	expect_survives_remount();
	expect_used(empty.used);
	ck_assert_uint_ge(make_empty_files_until_full(), count - count / 100);
}
END_TEST

START_TEST(a_full_volume_can_be_truncated_a_byte_at_a_time)
{
	uint32_t ino = make(FS_ROOT, "all", FS_TYPE_REGULAR), size = write_until_full(ino);

	make_empty_files_until_full();
	for (int i = 0; i < 300; i++) {
		expect(resize(ino, --size), 0);
		expect(fs_sync(rig->fs), 0);
	}
	expect_survives_remount();
}
END_TEST

START_TEST(replacing_by_rename_leaks_nothing)
{
	make_file("cold", 150000);
	make_file("settings", 200);
	expect(fs_sync(rig->fs), 0);
	const uint32_t used = rig_info(rig).used;

	for (int i = 0; i < 5000; i++) {
		make_file("settings.new", 200);
		require_ok(fs_sync(rig->fs));
		require_ok(fs_rename(rig->fs, FS_ROOT, "settings.new", FS_ROOT, "settings", 0));
	}
	expect_used(used);
	rig_remount(rig);
	expect_used(used);
	expect_file("settings", 200);
	expect_file("cold", 150000);
}
END_TEST

START_TEST(an_orphan_keeps_its_space_until_it_is_dropped_or_the_power_fails)
{
	const uint32_t used = rig_info(rig).used, ino = make_file("orphan", 100000);

	fs_hold(rig->fs, ino);
	expect(fs_unlink(rig->fs, FS_ROOT, "orphan"), 0);
	ck_assert_uint_gt(write_until_full(ino), 0);
	expect(fs_sync(rig->fs), 0);
	ck_assert_uint_gt(rig_info(rig).used, 200000);
	if (_i) {
		rig_power_cycle(rig);
		expect(rig_mount(rig), 0);
	} else {
		fs_drop(rig->fs, ino, 1);
	}
	expect_used(used);
	make_file("next", 200000);
	expect_survives_remount();
}
END_TEST

/* Each piece of a compressed extent can be larger than the whole of it was. */
START_TEST(splitting_compressed_extents_never_overdraws_the_volume)
{
	struct trial *trial = trial_new(rig, &mix_data, 1);
	struct operation op = {.kind = OP_WRITE, .ino = trial_create(trial, "echo")};
	uint32_t refusals = 0;

	for (op.size = FS_EXTENT_SIZE; op.offset < 600000; op.offset += op.size) {
		for (uint32_t at = 0; at < op.size; at += 512)
			dice_noise(&(struct dice){op.offset}, trial->data + at, 512);
		expect(trial_do(trial, &op), op.size);
	}
	trial_fill(trial, 20000);
	for (op.size = 1; refusals < 100; op.kind = op.kind == OP_WRITE ? OP_PUNCH : OP_WRITE) {
		op.offset = dice_roll(&trial->dice, 600000);
		refusals += trial_do(trial, &op) == -ENOSPC;
		trial_sync(trial);
		if (trial->steps > 20000)
			break;
	}
	trial_verify(trial);
	trial_empty(trial);
	trial_verify(trial);
	trial_free(trial);
}
END_TEST

void add_space_tests(TCase *tests)
{
	tcase_add_loop_test(tests, every_chip_fills_to_what_it_promised_and_gives_it_all_back, 0,
			    LENGTH_OF(rig_chips));
	tcase_add_test(tests, a_volume_full_of_names_can_lose_them_one_synced_step_at_a_time);
	tcase_add_test(tests, a_full_volume_can_be_truncated_a_byte_at_a_time);
	tcase_add_test(tests, replacing_by_rename_leaks_nothing);
	tcase_add_loop_test(tests, an_orphan_keeps_its_space_until_it_is_dropped_or_the_power_fails,
			    0, 2);
	tcase_add_test(tests, splitting_compressed_extents_never_overdraws_the_volume);
}
