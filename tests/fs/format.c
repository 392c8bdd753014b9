/* Volumes written by other versions: newer ones are refused, and version 1 stays readable. */
#include "tests/fs/fixture.h"
#include "wear/page.h"

/* Where a segment header keeps these, by docs/format.md. */
enum { AT_VERSION = 6, AT_COMPATIBLE = 8, AT_READ_ONLY = 9, AT_INCOMPATIBLE = 10 };

static void rewrite_headers(size_t offset, uint8_t value)
{
	make_file("file", 20000);
	expect(rig_unmount(rig), 0);
	for (uint32_t page = 0; page < rig->model.page_count; page += RIG_SEGMENT_PAGES) {
		if (!model_holds_data(&rig->model, page))
			continue;
		rig_page(rig, page)[offset] = value;
		page_seal(rig_page(rig, page), rig->model.page_size, page, 0);
	}
	rig->model.counters.operations = 0;
}

START_TEST(a_newer_version_or_an_incompatible_feature_is_refused)
{
	rewrite_headers(_i ? AT_INCOMPATIBLE : AT_VERSION, _i ? 0x80 : WEAR_FORMAT_VERSION + 1);
	expect(rig_mount(rig), -EPROTONOSUPPORT);
	expect(rig_check(rig, true), -EPROTONOSUPPORT);
	rig->config.salvage = true;
	expect(rig_mount(rig), -EPROTONOSUPPORT);
	expect(rig->model.counters.operations, 0);

	rig->config.salvage = false;
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	expect(rig_info(rig).inodes, 1);
}
END_TEST

START_TEST(an_unknown_read_only_feature_allows_only_reading)
{
	rewrite_headers(AT_READ_ONLY, 0x80);
	expect(rig_mount(rig), -EROFS);
	expect(rig_check(rig, true), -EROFS);
	expect(rig_check(rig, false), 0);
	rig->config.read_only = true;
	expect(rig_mount(rig), 0);
	expect_file("file", 20000);
	expect(rig_unmount(rig), 0);
	expect(rig->model.counters.operations, 0);
}
END_TEST

START_TEST(an_unknown_compatible_feature_is_ignored_and_kept)
{
	rewrite_headers(AT_COMPATIBLE, 0x80);
	expect(rig_mount(rig), 0);
	make_file("more", 30000);
	expect_survives_remount();
	expect_file("file", 20000);
	expect(rig_info(rig).identity.compatible & 0x80, 0x80);
}
END_TEST

void add_format_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_newer_version_or_an_incompatible_feature_is_refused, 0, 2);
	tcase_add_test(tests, an_unknown_read_only_feature_allows_only_reading);
	tcase_add_test(tests, an_unknown_compatible_feature_is_ignored_and_kept);
}
