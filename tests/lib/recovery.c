/* A board with nobody to ask, whose power, supply and pages fail. */
#include <stdlib.h>
#include <string.h>

#include "tests/lib/station.h"
#include "tests/runner.h"
#include "tests/support/dice.h"

#define ok(call) ck_assert_int_eq(call, 0)
#define SEGMENT_PAGES 32U
#define MEMORY DFFS_MEMORY_SIZE(DFFS_AT45DB041D, STATION_FILES)

static struct station station;
static struct model *const chip = &station.board.model;

/* A state to come back to. */
struct keepsake {
	struct board board;
	uint32_t log_size;
};

static void keep(struct keepsake *kept, const char *name)
{
	board_init(&kept->board, name, 1);
	model_copy(&kept->board.model, chip);
	kept->log_size = station.log_size;
}

static void go_back(const struct keepsake *kept)
{
	ck_assert_msg(!chip->breaches, "%s", chip->first_breach);
	model_copy(chip, &kept->board.model);
	station.log_size = kept->log_size;
}

static void tear_down(void)
{
	ck_assert_msg(!chip->breaches, "%s", chip->first_breach);
	board_free(&station.board);
}

static void append(uint32_t lines)
{
	while (lines--)
		ok(station_append(&station));
}

static struct dffs_health health(void)
{
	struct dffs_health now;

	ok(dffs_get_health(station.volume, &now));
	return now;
}

/* Appends until the power fails in that operation. */
static void append_until_cut(uint32_t operation, enum model_tear tear)
{
	chip->faults.cut_at_operation = operation;
	chip->faults.tear = tear;
	while (!station_append(&station))
		continue;
	ck_assert(!chip->powered);
}

static void boot_and_check(void)
{
	const uint64_t operations = chip->counters.operations;

	ok(station_boot(&station));
	ok(station_check(&station));
	ck_assert_uint_eq(chip->counters.operations, operations);
}

START_TEST(a_cut_in_the_first_format_leaves_no_volume_or_an_empty_one)
{
	static const char *const names[] = {"AT45DB041D", "AT45DB041", "AT25DF021A"};
	uint32_t none = 0;

	for (uint32_t i = 0; i < 16 * 8 * MODEL_TEAR_STYLES; i++) {
		if (i)
			tear_down();
		board_init(&station.board, names[_i], MEMORY);
		chip->random = i;
		chip->faults = (struct model_faults){.cut_at_operation = 1 + i / 32,
						     .tear = i % MODEL_TEAR_STYLES,
						     .fading = true};
		dffs_format(&station.board.config, NULL);
		for (int boots = 0; boots < 3; boots++) {
			int result = station_boot(&station);

			if (result == DFFS_ERR_NO_VOLUME && boots == 2 && ++none)
				ok(dffs_format(&station.board.config, NULL));
			else
				ck_assert_msg(!result || result == DFFS_ERR_NO_VOLUME, "%d",
					      result);
		}
		ok(station_boot(&station));
		append(1);
	}
	ck_assert_uint_gt(none, 0);
}
END_TEST

static void fade_torn_pages(void)
{
	for (uint32_t page = 0; page < chip->page_count; page++)
		if (chip->pages[page].torn)
			memset(chip->array + page * chip->page_size + 20, 0x5a, 9);
}

/* What a mount has shown and a sync has then promised must outlive the page that it came from. */
START_TEST(a_weak_commit_and_two_more_cuts_lose_nothing_wherever_it_lies)
{
	struct keepsake before, weak;

	station_start(&station, "AT45DB011D", MEMORY, _i ? 66 : 30);
	append(700);
	for (uint32_t place = 0; place < 2 * SEGMENT_PAGES; place++) {
		ok(station_boot(&station));
		append(1 + place);
		keep(&before, "AT45DB011D");
		append_until_cut(1 + place % 2, MODEL_TEAR_UNSTABLE);
		keep(&weak, "AT45DB011D");
		for (uint32_t cuts = 0; cuts < 8 * 3; cuts++) {
			go_back(&weak);
			chip->random = cuts;
			ok(station_boot(&station));
			append_until_cut(1 + cuts / 3,
					 cuts % 2 ? MODEL_TEAR_PART_DONE : MODEL_TEAR_UNSTABLE);
			ok(station_boot(&station));
			append_until_cut(1 + cuts % 3, MODEL_TEAR_UNSTABLE);
			fade_torn_pages();
			boot_and_check();
		}
		go_back(&before);
		board_free(&before.board);
		board_free(&weak.board);
	}
}
END_TEST

static void destroy(uint32_t page)
{
	dice_noise(&(struct dice){page}, chip->array + page * chip->page_size, chip->page_size);
}

/* Logs for a while, unmounts, and keeps the volume. */
static void keep_a_log(struct keepsake *sound, const char *part, uint32_t percent)
{
	station_start(&station, part, MEMORY, percent);
	append(900);
	ok(dffs_unmount(station.volume));
	keep(sound, part);
}

/* Goes back to the sound volume first. A spoilt page that is known to be erased is a bad page. */
static bool destroy_if_written(struct keepsake *sound, uint32_t page)
{
	go_back(sound);
	if (!model_holds_data(chip, page))
		return false;
	destroy(page);
	return true;
}

/* Reads every file, so that a destroyed page is met wherever it is. */
static void read_all(void)
{
	static uint8_t data[2048];
	struct dffs_entry entry;

	for (uint32_t at = 0; dffs_list(station.volume, "/", &at, &entry) > 0;) {
		int file = dffs_open(station.volume, entry.name, DFFS_READ);

		while (dffs_read(station.volume, file, data, sizeof(data)) > 0)
			continue;
		dffs_close(station.volume, file);
	}
}

START_TEST(with_the_repair_flag_a_board_goes_on_logging_whatever_page_is_destroyed)
{
	struct keepsake sound;
	uint32_t repaired = 0;

	keep_a_log(&sound, "AT45DB011D", 55);
	station.board.config.flags = DFFS_REPAIR;
	for (uint32_t page = 0; page < chip->page_count; page++) {
		if (!destroy_if_written(&sound, page))
			continue;
		ok(station_boot(&station));
		read_all();
		append(40);
		ck_assert_uint_eq(health().troubles & ~(uint32_t)DFFS_REPAIRED, 0);
		repaired += health().troubles != 0;
	}
	ck_assert_uint_gt(repaired, 100);
	board_free(&sound.board);
}
END_TEST

/* It has no DFFS_REPAIR, asks nothing of dffs_get_health(), and never unmounts. */
START_TEST(a_board_that_repairs_only_when_a_mount_refuses_is_not_left_with_io_errors)
{
	struct keepsake sound;
	uint32_t found_late = 0;

	keep_a_log(&sound, "AT45DB021D", 40);
	for (uint32_t page = 0; page < chip->page_count; page++) {
		if (!destroy_if_written(&sound, page))
			continue;
		if (station_boot(&station) || station_append(&station) != DFFS_ERR_IO)
			continue;
		found_late++;
		ck_assert_int_eq(station_boot(&station), DFFS_ERR_DAMAGED);
		ck_assert_int_gt(dffs_repair(&station.board.config), 0);
		ok(station_boot(&station));
		append(1);
	}
	ck_assert_uint_gt(found_late, 0);
	board_free(&sound.board);
}
END_TEST

START_TEST(health_tells_damage_from_wear)
{
	station_start(&station, "AT45DB021D", MEMORY, 50);
	append(2000);
	ck_assert_uint_eq(health().troubles, 0);
	ck_assert_str_eq(health().chip, "AT45DB021D");
	ck_assert_mem_eq(health().chip_id, "\x1f\x23\x00\x00", 4);
	ck_assert_uint_eq(health().rewrite_limit, model_rewrite_limit(chip));
	ck_assert(health().highest_erases > health().mean_erases && health().mean_erases > 0);
	ck_assert(health().oldest_page > 0 && health().oldest_page < health().rewrite_limit);

	for (uint32_t page = 100; page < 400; page += 50)
		destroy(page);
	ck_assert_int_eq(station_check(&station), DFFS_ERR_IO);
	ck_assert_uint_eq(health().troubles, DFFS_DAMAGED);
	ck_assert_int_eq(station_append(&station), DFFS_ERR_READ_ONLY);
	dffs_unmount(station.volume);
	ck_assert_int_gt(dffs_repair(&station.board.config), 0);

	ok(station_boot(&station));
	for (uint32_t page = 5; page < chip->page_count; page += SEGMENT_PAGES)
		chip->pages[page].bad = true;
	for (int lines = 0; station_append(&station) != DFFS_ERR_READ_ONLY; lines++)
		ck_assert_int_lt(lines, 2000);
	ck_assert_uint_eq(health().troubles, DFFS_WORN_OUT);
	ck_assert_uint_gt(health().retired_segments, 0);
}
END_TEST

/* Takes all the space that the logs will not need. */
static void fill_up(void)
{
	static const uint8_t data[512];
	int file;

	append(2 * 16384 / 48);
	file = dffs_open(station.volume, "/filler", DFFS_WRITE | DFFS_CREATE);
	while (dffs_write(station.volume, file, data, sizeof(data)) > 0)
		continue;
	ok(dffs_truncate(station.volume, file,
			 (uint32_t)dffs_seek(station.volume, file, -3000, DFFS_FROM_END)));
	ok(dffs_close(station.volume, file));
}

START_TEST(a_page_that_fails_on_a_full_volume_stops_nothing)
{
	struct keepsake sound;
	uint32_t retired = 0;

	station_start(&station, "AT45DB011D", MEMORY, 40);
	fill_up();
	ok(dffs_unmount(station.volume));
	keep(&sound, "AT45DB011D");
	for (uint32_t page = 0; page < chip->page_count; page += 3) {
		go_back(&sound);
		chip->pages[page].bad = true;
		ok(station_boot(&station));
		ok(dffs_remove(station.volume, "/log.1"));
		append(200);
		ok(station_check(&station));
		retired += health().retired_segments;
	}
	ck_assert_uint_gt(retired, 20);
	board_free(&sound.board);
}
END_TEST

START_TEST(repairing_a_full_volume_with_a_retired_segment_takes_little_work)
{
	struct keepsake sound;
	uint32_t repairs = 0;

	station_start(&station, "AT45DB011D", MEMORY, 40);
	for (uint32_t page = 300; !health().retired_segments; page += 7, append(100))
		chip->pages[page % chip->page_count].bad = page == 300;
	fill_up();
	ok(dffs_unmount(station.volume));
	keep(&sound, "AT45DB011D");
	for (uint32_t page = 0; page < chip->page_count; page++) {
		if (!destroy_if_written(&sound, page))
			continue;
		board_restart(&station.board);
		int found = dffs_repair(&station.board.config);

		ck_assert_int_ge(found, 0);
		repairs += found > 0;
		ck_assert_uint_le(chip->counters.programmed - sound.board.model.counters.programmed,
				  3 * chip->page_count);
		ck_assert_uint_le(model_oldest_ever(chip), model_rewrite_limit(chip));
		ok(station_boot(&station));
	}
	ck_assert_uint_gt(repairs, 200);
	board_free(&sound.board);
}
END_TEST

START_TEST(format_and_repair_take_back_a_segment_that_is_sound_again)
{
	station_start(&station, "AT45DB011D", MEMORY, 40);
	chip->pages[300].bad = chip->pages[400].bad = true;
	append(1500);
	ck_assert_uint_eq(health().retired_segments, 2);
	ok(dffs_unmount(station.volume));
	chip->pages[300].bad = false;
	ok(_i ? dffs_format(&station.board.config, NULL) : dffs_repair(&station.board.config));
	ok(station_boot(&station));
	ck_assert_uint_eq(health().retired_segments, 1);
}
END_TEST

START_TEST(between_calls_the_chip_may_sleep_or_be_switched_off)
{
	static const char *const names[] = {"AT45DB021D", "AT45DB041", "AT25DF021A"};

	station_start(&station, names[_i], MEMORY, 50);
	for (int line = 0; line < 1500; line++) {
		if (line % 2 || _i == 1) {
			model_power_on(chip);
			model_advance(chip, 20000000);
		} else {
			model_leave_asleep(chip);
		}
		ok(line % 101 ? station_append(&station) : station_check(&station));
	}
	ck_assert_uint_eq(health().troubles | health().retired_segments, 0);
	boot_and_check();
}
END_TEST

/* Puts an old dump back, in all pages or only in those that differ. */
static void reflash(const struct model *dump, bool all)
{
	for (uint32_t page = 0; page < chip->page_count; page++) {
		const uint8_t *old = dump->array + page * chip->page_size;
		const uint8_t command[] = {0x82, (uint8_t)(page >> 7), (uint8_t)(page << 1), 0};

		if (!all && !memcmp(chip->array + page * chip->page_size, old, chip->page_size))
			continue;
		ok(station.board.config.transfer(&station.board, command, sizeof(command), old,
						 chip->page_size, NULL, 0));
		model_finish(chip);
	}
}

START_TEST(an_old_dump_keeps_the_rule_only_if_every_page_is_written)
{
	struct keepsake dump;

	station_start(&station, "AT45DB021D", MEMORY, 75);
	ok(dffs_unmount(station.volume));
	keep(&dump, "AT45DB021D");
	for (int round = 0; round < 8; round++) {
		ok(station_boot(&station));
		append(4000);
		ok(dffs_unmount(station.volume));
		reflash(&dump.board.model, _i);
	}
	ck_assert_int_eq(model_oldest_ever(chip) <= model_rewrite_limit(chip), _i);
	board_free(&dump.board);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_checked_fixture(tests, NULL, tear_down);
	tcase_add_loop_test(tests, a_cut_in_the_first_format_leaves_no_volume_or_an_empty_one, 0,
			    3);
	tcase_add_loop_test(tests, a_weak_commit_and_two_more_cuts_lose_nothing_wherever_it_lies, 0,
			    2);
	tcase_add_test(tests,
		       with_the_repair_flag_a_board_goes_on_logging_whatever_page_is_destroyed);
	tcase_add_test(tests,
		       a_board_that_repairs_only_when_a_mount_refuses_is_not_left_with_io_errors);
	tcase_add_test(tests, health_tells_damage_from_wear);
	tcase_add_test(tests, a_page_that_fails_on_a_full_volume_stops_nothing);
	tcase_add_test(tests, repairing_a_full_volume_with_a_retired_segment_takes_little_work);
	tcase_add_loop_test(tests, format_and_repair_take_back_a_segment_that_is_sound_again, 0, 2);
	tcase_add_loop_test(tests, between_calls_the_chip_may_sleep_or_be_switched_off, 0, 3);
	tcase_add_loop_test(tests, an_old_dump_keeps_the_rule_only_if_every_page_is_written, 0, 2);
}
