/* Protection, lockdown, the security register, page size, sleep, and reading through noise. */
#include "flashio/link.h"
#include "flashio/mode.h"
#include "flashio/protect.h"
#include "flashio/security.h"
#include "tests/flashio/rig.h"

/* Whether the chip itself takes an erase, whatever the driver believes. */
static bool is_writable(uint32_t page)
{
	rig_page(page)[0] = 0;

	int error = flash_erase(&rig.flash, page, 1);

	ck_assert_int_eq(error, rig_is_blank(page, 1) ? 0 : -EACCES);
	return !error;
}

static void cycle_power(void)
{
	model_power_on(&rig.model);
	assert_ok(rig_open());
}

START_TEST(protection_covers_its_sectors_and_no_others)
{
	const struct chip *chip = chip_at((size_t)_i);
	uint32_t sector = chip->sector_pages;

	rig_make(chip->name, 0);
	cycle_power();
	rig.model.faults.bit_error_interval = 300;
	if (!protect_is_supported(chip)) {
		ck_assert_int_eq(protect_set(&rig.flash, 0, sector, true), -ENOTSUP);
		return;
	}
	assert_ok(protect_set(&rig.flash, sector, sector, true));
	assert_ok(protect_set(&rig.flash, chip->pages - sector, sector, true));
	assert_ok(rig_open());
	ck_assert(is_writable(sector - 1) && !is_writable(sector) && is_writable(2 * sector));
	ck_assert(!is_writable(chip->pages - 1));
	assert_ok(protect_set(&rig.flash, sector, sector, false));
	ck_assert(is_writable(sector) && !is_writable(chip->pages - 1));
	assert_ok(protect_set(&rig.flash, 0, chip->pages, false));
	ck_assert(!protect_is_on(&rig.flash) && is_writable(chip->pages - 1));
	assert_no_breach();
}

START_TEST(marks_outlast_the_power_but_then_need_wp)
{
	rig_start("AT45DB041D");
	assert_ok(protect_set(&rig.flash, 0, 8, true));
	ck_assert(!is_writable(7) && is_writable(8));
	cycle_power();
	ck_assert(protect_is_marked(&rig.flash, 7) && is_writable(7));
	rig.model.settings.write_protect = true;
	ck_assert(!is_writable(7));
}

START_TEST(wp_low_freezes_the_protection)
{
	rig_start(_i ? "AT25DF021A" : "AT45DB041D");
	assert_ok(protect_set(&rig.flash, 256, 256, true));
	rig.model.settings.write_protect = true;
	ck_assert_int_eq(protect_set(&rig.flash, 256, 256, false), -EACCES);
	ck_assert_int_eq(protect_set(&rig.flash, 512, 256, true), -EACCES);
	ck_assert(!is_writable(256) && is_writable(512));
	assert_no_breach();
}

START_TEST(lockdown_outlasts_everything)
{
	rig_make("AT45DB161D", _i ? 512 : 528);
	cycle_power();
	assert_ok(protect_lock_down(&rig.flash, 8, 504));
	cycle_power();
	assert_ok(protect_set(&rig.flash, 0, 4096, false));
	ck_assert(is_writable(7) && !is_writable(8) && !is_writable(511) && is_writable(512));
	assert_no_breach();
}

START_TEST(the_security_register_is_written_once)
{
	struct security before;
	struct security after;

	rig_make(_i ? "AT25DF021A" : "AT45DB041D", 0);
	cycle_power();
	rig.model.faults.bit_error_interval = 1000;
	assert_ok(security_read(&rig.flash, &before));
	ck_assert(security_is_blank(before.user) && !security_is_blank(before.serial));
	rig.flash.spi.max_send = 67;
	ck_assert_int_eq(security_write(&rig.flash, rig.data), -EMSGSIZE);
	rig.flash.spi.max_send = 68;
	assert_ok(security_write(&rig.flash, rig.data));
	ck_assert_int_eq(security_write(&rig.flash, rig.data + 1), -EEXIST);
	cycle_power();
	assert_ok(security_read(&rig.flash, &after));
	ck_assert_mem_eq(after.user, rig.data, SECURITY_HALF);
	ck_assert_mem_eq(after.serial, before.serial, SECURITY_HALF);
	assert_no_breach();
}

START_TEST(a_d_part_changes_page_size_once_and_at_power_up)
{
	rig_start("AT45DB161D");
	ck_assert_int_eq(mode_set_page_size(&rig.flash, 256), -EINVAL);
	assert_ok(mode_set_page_size(&rig.flash, 512));
	ck_assert_uint_eq(rig.flash.page_size, 528);
	cycle_power();
	ck_assert_uint_eq(rig.flash.page_size, 512);
	assert_ok(flash_program(&rig.flash, 3, 2, rig.data));
	ck_assert_mem_eq(rig_page(4), rig.data + 512, 512);
	ck_assert_int_eq(mode_set_page_size(&rig.flash, 528), -EPERM);
	assert_no_breach();
}

START_TEST(an_e_part_changes_page_size_at_once_and_back)
{
	rig_start("AT45DB041E");
	assert_ok(mode_set_page_size(&rig.flash, 256));
	assert_ok(flash_program(&rig.flash, 3, 2, rig.data));
	ck_assert_mem_eq(rig_page(4), rig.data + 256, 256);
	assert_ok(mode_set_page_size(&rig.flash, 264));
	cycle_power();
	ck_assert_uint_eq(rig.flash.page_size, 264);
	assert_no_breach();
}

START_TEST(a_sleeping_chip_is_woken_by_a_ping_or_by_opening)
{
	rig_start(_i ? "AT25DF021A" : "AT45DB041D");
	assert_ok(mode_sleep(&rig.flash, _i == 2));
	ck_assert_int_eq(rig.model.state.sleep, _i == 2 ? MODEL_ULTRA_DEEP : MODEL_DEEP);
	assert_ok(flash_ping(&rig.flash));
	assert_ok(mode_sleep(&rig.flash, _i == 2));
	assert_ok(rig_open());
	ck_assert(is_writable(0));
	assert_no_breach();
}

START_TEST(an_e_part_is_given_the_time_to_leave_ultra_deep_sleep)
{
	static const char *const names[] = {"AT45DB041E", "AT45DB081E", "AT45DB641E", "AT45DB321E"};
	uint8_t back[528];

	rig_start(names[_i]);
	assert_ok(flash_program(&rig.flash, 0, 1, rig.data));
	assert_ok(mode_sleep(&rig.flash, true));
	ck_assert_int_eq(rig.model.state.sleep, MODEL_ULTRA_DEEP);
	assert_ok(rig_open());
	assert_ok(mode_sleep(&rig.flash, true));
	rig.flash.may_sleep = true;
	assert_ok(flash_read(&rig.flash, 0, 1, back));
	ck_assert_mem_eq(back, rig.data, rig.flash.page_size);
	assert_ok(mode_sleep(&rig.flash, true));
	assert_ok(flash_erase(&rig.flash, 0, 1));
	ck_assert(rig_is_blank(0, 1));
	assert_no_breach();
}

START_TEST(a_checked_read_is_exact_through_noise_or_fails)
{
	static uint8_t back[32 * 264];

	rig_start("AT45DB041D");
	memcpy(rig_page(0), rig.data, sizeof(back));
	assert_ok(link_read(&rig.flash, 0, 32, back));
	ck_assert_uint_eq(rig.model.counters.bytes_read, 2 * sizeof(back));
	rig.model.faults.bit_error_interval = 100;
	for (int i = 0; i < 200; i++) {
		assert_ok(link_read(&rig.flash, 0, 32, back));
		ck_assert_mem_eq(back, rig.data, sizeof(back));
	}
	rig.model.faults.bit_error_interval = 4;
	ck_assert_int_ne(link_read(&rig.flash, 0, 32, back), 0);
	rig.model.faults.miso = MODEL_MISO_STUCK_HIGH;
	ck_assert_int_eq(link_read(&rig.flash, 0, 32, back), -EIO);
}

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, protection_covers_its_sectors_and_no_others, 0, RIG_CHIPS);
	tcase_add_test(tests, marks_outlast_the_power_but_then_need_wp);
	tcase_add_loop_test(tests, wp_low_freezes_the_protection, 0, 2);
	tcase_add_loop_test(tests, lockdown_outlasts_everything, 0, 2);
	tcase_add_loop_test(tests, the_security_register_is_written_once, 0, 2);
	tcase_add_test(tests, a_d_part_changes_page_size_once_and_at_power_up);
	tcase_add_test(tests, an_e_part_changes_page_size_at_once_and_back);
	tcase_add_loop_test(tests, a_sleeping_chip_is_woken_by_a_ping_or_by_opening, 0, 3);
	tcase_add_loop_test(tests, an_e_part_is_given_the_time_to_leave_ultra_deep_sleep, 0, 4);
	tcase_add_test(tests, a_checked_read_is_exact_through_noise_or_fails);
}
