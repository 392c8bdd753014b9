/* The stored index makes mounts short, and nothing that happens to it changes what they show. */
#include <stdio.h>

#include "tests/fs/fixture.h"
#include "wear/page.h"

/* Returns the bytes that it read. */
static uint64_t mount_and_count(void)
{
	const uint64_t before = rig->model.counters.bytes_read;

	expect(rig_mount(rig), 0);
	return rig->model.counters.bytes_read - before;
}

START_TEST(a_full_chip_of_200_files_mounts_after_reading_3_percent)
{
	char name[32];

	use_chip("AT45DB161D", 0, RIG_HOST);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	const uint32_t size = rig_info(rig).capacity / 204;

	for (uint32_t i = 1; i < 200; i++) {
		snprintf(name, sizeof(name), "reading-%04u.dat", i);
		make_file(name, size);
	}
	write_until_full(make(FS_ROOT, "the-rest", FS_TYPE_REGULAR));
	expect(rig_unmount(rig), 0);
	const uint64_t bytes = mount_and_count();

	printf("a full chip: the mount read %.2f%%\n",
	       100.0 * (double)bytes / (double)rig_array_size(rig));
	ck_assert_uint_le(bytes, rig_array_size(rig) * 3 / 100);
	expect_file("reading-0199.dat", size);
}
END_TEST

/* A volume that was unmounted with a snapshot, and the pages that the unmount wrote. */
struct stored {
	struct tree *expected;
	struct rig *rig;
	uint32_t pages[64], page_count;
	uint64_t short_mount;
};

static void store(struct stored *stored, enum rig_style style)
{
	use_chip("AT45DB021D", 0, style);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	struct trial *trial = trial_new(rig, &mix_names, 5);

	trial->mix.weights[OP_HOLD] = trial->mix.weights[OP_REMOUNT] = 0;
	trial->mix.weights[OP_IDLE] = 0;
	trial_run(trial, 150);
	/* Enough for a board's snapshot to fill some pages. */
	for (int i = 0; i < 50; i++) {
		char name[32];

		snprintf(name, sizeof(name), "small-%d", i);
		trial_append(trial, trial_create(trial, name), 10);
	}
	trial_append(trial, trial_create(trial, "large"), 100000);
	trial_sync(trial);
	struct rig *before = rig_clone(rig);

	expect(rig_unmount(rig), 0);
	*stored = (struct stored){.expected = tree_copy(trial->expected), .rig = rig_clone(rig)};
	for (uint32_t page = 0; page < rig->model.page_count; page++)
		if (model_holds_data(&rig->model, page) &&
		    memcmp(rig_page(rig, page), rig_page(before, page), rig->model.page_size) != 0)
			stored->pages[stored->page_count++] = page;
	stored->short_mount = mount_and_count();
	ck_assert_uint_lt(stored->short_mount, 30000);
	rig_free(before);
	trial_free(trial);
}

static void restore(const struct stored *stored)
{
	rig_free(rig);
	rig = rig_clone(stored->rig);
}

static void release(struct stored *stored)
{
	tree_free(stored->expected);
	rig_free(stored->rig);
}

/* Nothing says that a lost page held only the index, so it counts as damage until a repair. */
START_TEST(losing_a_page_of_it_loses_no_file)
{
	struct stored stored;

	store(&stored, (enum rig_style)_i);
	for (uint32_t i = 0; i < stored.page_count; i++) {
		restore(&stored);
		memset(rig_page(rig, stored.pages[i]), 0x55, rig->model.page_size);
		ck_assert_int_ge(rig_check(rig, true), 0);
		expect(rig_mount(rig), 0);
		tree_require(stored.expected, rig->fs);
	}
	release(&stored);
}
END_TEST

/* Changes a byte, and gives the page the CRC that goes with that. */
static void forge(uint32_t page, uint32_t at, uint8_t difference)
{
	uint8_t *bytes = rig_page(rig, page);
	const uint32_t key = page_syndrome(bytes, rig->model.page_size, page);

	bytes[at] ^= difference;
	page_seal(bytes, rig->model.page_size, page, key);
}

static bool is_wholly_in_a_frame(uint32_t page)
{
	const uint32_t head = page_head(rig_page(rig, page));

	return !(head & PAGE_OWN) &&
	       (head & PAGE_CARRY) == rig->model.page_size - PAGE_HEAD_SIZE - PAGE_CRC_SIZE;
}

START_TEST(a_forged_one_is_passed_over_or_else_found_by_a_check)
{
	uint32_t passed_over = 0, found = 0;
	struct stored stored;

	store(&stored, (enum rig_style)_i);
	for (uint32_t i = 0; i < stored.page_count * 50; i++) {
		const uint32_t page = stored.pages[i / 50];

		restore(&stored);
		if (!is_wholly_in_a_frame(page))
			continue;
		forge(page, PAGE_HEAD_SIZE + i % 50 * 5, (uint8_t)(1U << i % 8));
		if (mount_and_count() > 2 * stored.short_mount)
			passed_over++;
		rig_power_cycle(rig);
		if (require_ok(rig_check(rig, true))) {
			expect(rig->findings[0].kind, FS_FOUND_WRONG_INDEX);
			found++;
		}
		expect(rig_mount(rig), 0);
		tree_require(stored.expected, rig->fs);
	}
	ck_assert(passed_over && found);
	release(&stored);
}
END_TEST

/* A record with no parent may have any bytes for a name, or none. */
START_TEST(it_cannot_vouch_for_a_name_that_was_never_checked)
{
	static const char placed[] = "\1\4..-a"; /* the parent, the size and the name */
	struct fs_entry entry;

	use_chip("AT45DB021D", 0, RIG_FIRMWARE);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	make_file(placed + 2, 0);
	make_file("large", 100000);
	expect(rig_unmount(rig), 0);
	const uint32_t size = rig->model.page_size;
	uint32_t at = 0;

	while (memcmp(rig->model.array + at, placed, sizeof(placed) - 1) != 0)
		ck_assert_uint_lt(++at, RIG_SEGMENT_PAGES * size);
	forge(at / size, at % size, FS_ROOT);
	forge(at / size, at % size + 4, '-' ^ '/');
	expect(rig_mount(rig), 0);
	expect(fs_list(rig->fs, FS_ROOT, 0, &entry), -EIO);
}
END_TEST

/* With no sync, idle time or unmount, nothing prompts a newer one. */
START_TEST(a_stale_one_is_brought_up_to_date_by_the_tail)
{
	struct stored stored;

	store(&stored, (enum rig_style)_i);
	struct trial *trial = trial_new(rig, &mix_everything, 6);

	trial->mix.weights[OP_HOLD] = trial->mix.weights[OP_REMOUNT] = 0;
	trial->mix.weights[OP_IDLE] = 0;
	for (int round = 0; round < 40; round++) {
		trial_run(trial, 20);
		trial_sync(trial);
		struct rig *copy = rig_clone(rig);

		rig_power_cycle(copy);
		expect(rig_check(copy, false), 0);
		expect(rig_mount(copy), 0);
		tree_require(trial->expected, copy->fs);
		rig_free(copy);
	}
	ck_assert_uint_gt(rig->model.counters.programmed, rig->model.page_count);
	trial_free(trial);
	release(&stored);
}
END_TEST

void add_snapshot_tests(TCase *tests)
{
	tcase_add_test(tests, a_full_chip_of_200_files_mounts_after_reading_3_percent);
	tcase_add_loop_test(tests, losing_a_page_of_it_loses_no_file, 0, 2);
	tcase_add_loop_test(tests, a_forged_one_is_passed_over_or_else_found_by_a_check, 0, 2);
	tcase_add_test(tests, it_cannot_vouch_for_a_name_that_was_never_checked);
	tcase_add_loop_test(tests, a_stale_one_is_brought_up_to_date_by_the_tail, 0, 2);
}
