/* Boot loops on a full volume, where the cleaner needs more time than a boot has. */
#include "tests/runner.h"
#include "tests/support/dice.h"
#include "tests/support/require.h"
#include "tests/wear/boots.h"

#define RECORD_SIZE 2000U
#define WRITES_A_BOOT 50U /* in one whose writes are all refused, so that no cut comes */

static const struct loop {
	const char *chip;
	uint32_t sectors, fewest, most, boots;
} loops[] = {
	{"AT45DB021D", 4, BOOTS_RULE_FROM, BOOTS_RULE_FROM, 3000},
	{"AT45DB021D", 4, 20, 60, 1000},
	{"AT45DB021D", 8, 64, 64, 1000},
	{"AT45DB041D", 3, BOOTS_RULE_FROM, 200, 1000},
	/* Its checkpoint takes four pages. */
	{"AT45DB081D", 2, BOOTS_RULE_FROM, BOOTS_RULE_FROM, 3000},
};

static const uint8_t record[RECORD_SIZE] = {1};

static int overwrite(struct rig *rig, uint32_t ino, uint32_t index, uint32_t size)
{
	int result = fs_write(rig->fs, ino, (uint64_t)index * RECORD_SIZE, record, size);

	return result < 0 ? result : fs_sync(rig->fs);
}

START_TEST(the_rule_holds_and_wear_is_counted_and_a_long_boot_goes_on)
{
	const struct loop *loop = &loops[_i];
	const struct fs_format format = {.sector_count = loop->sectors,
					 .rewrite_limit = WEAR_MIN_REWRITE_LIMIT};
	struct rig *rig = rig_new(loop->chip, 0, RIG_FIRMWARE);
	struct boots_outcome outcome = {0};
	struct dice dice = {(uint64_t)_i};
	uint32_t ino, records = 0;

	require_ok(rig_format(rig, &format));
	require_ok(rig_mount(rig));
	require_ok(fs_create(rig->fs, FS_ROOT, "data", &(struct fs_new){.mode = FS_TYPE_REGULAR},
			     &ino));
	while (!overwrite(rig, ino, records, RECORD_SIZE))
		records++;
	rig_remount(rig);

	for (uint32_t boot = 0; boot < loop->boots; boot++) {
		rig->model.faults.cut_at_operation = dice_between(&dice, loop->fewest, loop->most);
		rig->model.faults.tear = dice_roll(&dice, MODEL_TEAR_STYLES);
		for (uint32_t i = 0; i < WRITES_A_BOOT && rig->model.powered; i++)
			overwrite(rig, ino, dice_roll(&dice, records), RECORD_SIZE);
		rig_power_cycle(rig);
		require_ok(rig_mount(rig));
		boots_audit(rig, &outcome);
	}
	ck_assert_uint_le(outcome.oldest_needed, WEAR_MIN_REWRITE_LIMIT);
	ck_assert(boots_were_counted(&outcome));
	/* Without renewal, some sector would have passed the limit. */
	ck_assert_uint_gt(outcome.busiest_sector, WEAR_MIN_REWRITE_LIMIT);

	ck_assert_int_eq(overwrite(rig, ino, 0, RECORD_SIZE), 0);
	require_ok(rig_unmount(rig));
	ck_assert_int_eq(rig_check(rig, false), 0);
	rig_free(rig);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, the_rule_holds_and_wear_is_counted_and_a_long_boot_goes_on, 0,
			    LENGTH_OF(loops));
}
