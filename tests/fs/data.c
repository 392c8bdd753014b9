/* File data: sizes, holes and compression. */
#include "tests/fs/fixture.h"

enum { TEXT_SIZE = 10 * FS_EXTENT_SIZE };

static uint8_t text[TEXT_SIZE], seen[TEXT_SIZE];

static uint32_t make_text(const char *name)
{
	uint32_t ino = make(FS_ROOT, name, FS_TYPE_REGULAR);

	dice_text(&(struct dice){1}, text, TEXT_SIZE);
	expect(fs_write(rig->fs, ino, 0, text, TEXT_SIZE), TEXT_SIZE);
	expect(fs_sync(rig->fs), 0);
	return ino;
}

static void expect_text(uint32_t ino)
{
	expect(fs_read(rig->fs, ino, 0, seen, TEXT_SIZE), TEXT_SIZE);
	ck_assert_mem_eq(seen, text, TEXT_SIZE);
}

START_TEST(files_of_awkward_sizes_read_back_exactly)
{
	static const uint32_t sizes[] = {62, 264, 510, 2048, 4096, 65536};

	make_file("less", sizes[_i] - 1);
	make_file("same", sizes[_i]);
	make_file("more", sizes[_i] + 1);
	rig_remount(rig);
	expect_file("less", sizes[_i] - 1);
	expect_file("same", sizes[_i]);
	expect_file("more", sizes[_i] + 1);
}
END_TEST

START_TEST(a_file_grown_by_truncate_reads_as_zeros)
{
	uint32_t ino = make_text("file");

	expect(resize(ino, 100), 0);
	expect(resize(ino, TEXT_SIZE), 0);
	memset(text + 100, 0, TEXT_SIZE - 100);
	expect_text(ino);
	rig_remount(rig);
	expect_text(ino);
}
END_TEST

START_TEST(the_largest_file_works_and_a_larger_one_is_refused)
{
	uint32_t ino = make(FS_ROOT, "huge", FS_TYPE_REGULAR);
	char bytes[4] = "????";

	expect(resize(ino, FS_SIZE_MAX + 1), -EFBIG);
	expect(fs_write(rig->fs, ino, FS_SIZE_MAX, "a", 1), -EFBIG);
	expect(fs_write(rig->fs, ino, UINT64_C(1) << 32, "a", 1), -EFBIG);
	expect(fs_write(rig->fs, ino, UINT64_MAX, "ab", 2), -EFBIG);
	expect(stat_of(ino).size, 0);
	expect(fs_write(rig->fs, ino, FS_SIZE_MAX - 2, "abc", 3), 2);
	rig_remount(rig);
	expect(stat_of(ino).size, FS_SIZE_MAX);
	ck_assert_uint_lt(stat_of(ino).stored, 64);
	expect(fs_read(rig->fs, ino, FS_SIZE_MAX - 3, bytes, 4), 3);
	ck_assert_mem_eq(bytes, "\0ab?", 4);
	expect(fs_read(rig->fs, ino, (UINT64_C(1) << 32) + 1, bytes, 4), 0);
	expect(fs_seek(rig->fs, ino, 0, false) / FS_EXTENT_SIZE, FS_SIZE_MAX / FS_EXTENT_SIZE - 1);
	expect(fs_seek(rig->fs, ino, UINT64_C(1) << 32, true), -ENXIO);
	expect(fs_punch(rig->fs, ino, 1, UINT64_MAX), 0);
	rig_remount(rig);
	expect(fs_seek(rig->fs, ino, 0, false), -ENXIO);
	expect(stat_of(ino).size, FS_SIZE_MAX);
}
END_TEST

START_TEST(a_punched_hole_can_be_found_and_frees_its_space)
{
	enum { SIZE = 8 * FS_EXTENT_SIZE, START = FS_EXTENT_SIZE, END = 5 * FS_EXTENT_SIZE };
	uint32_t ino = make_file("file", SIZE);

	expect(fs_sync(rig->fs), 0);
	uint32_t used = rig_info(rig).used;

	expect(fs_punch(rig->fs, ino, START, END - START), 0);
	expect(fs_punch(rig->fs, ino, UINT64_C(1) << 32, SIZE), 0);
	expect_survives_remount();
	expect(fs_seek(rig->fs, ino, 0, true), START);
	expect(fs_seek(rig->fs, ino, START + 1, true), START + 1);
	expect(fs_seek(rig->fs, ino, START, false), END);
	expect(fs_seek(rig->fs, ino, END, true), SIZE);
	expect(fs_seek(rig->fs, ino, SIZE, true), -ENXIO);
	ck_assert_uint_le(rig_info(rig).used, used - (END - START) + 64);
}
END_TEST

START_TEST(writing_nothing_changes_nothing)
{
	uint32_t ino = make_file("file", 10);

	expect(fs_sync(rig->fs), 0);
	expect(fs_write(rig->fs, ino, 100, "", 0), 0);
	expect(stat_of(ino).size, 10);
	ck_assert(!fs_is_dirty(rig->fs));
}
END_TEST

START_TEST(text_is_compressed_and_noise_is_not)
{
	uint32_t words = make_text("text"), noise = make_file("noise", TEXT_SIZE);

	rig_remount(rig);
	ck_assert_uint_lt(stat_of(words).stored, TEXT_SIZE / 3);
	ck_assert_uint_ge(stat_of(noise).stored, TEXT_SIZE);
	ck_assert_uint_lt(stat_of(noise).stored, TEXT_SIZE + TEXT_SIZE / 50);
	expect_text(words);
}
END_TEST

START_TEST(a_volume_made_without_compression_needs_no_codec)
{
	expect(rig_unmount(rig), 0);
	expect(rig_format(rig, &(struct fs_format){.compress = false}), 0);
	expect(rig_mount(rig), 0);
	ck_assert(!rig_info(rig).compress);
	uint32_t ino = make_text("text");

	rig->config.codec = (struct fs_codec){0};
	rig_remount(rig);
	expect_text(ino);
}
END_TEST

START_TEST(without_a_codec_compressed_files_are_kept_through_cleaning)
{
	const struct fs_codec codec = rig->config.codec;
	uint32_t ino = make_text("text");

	expect(fs_write(rig->fs, ino, 5000, "patch", 6), 6);
	memcpy(text + 5000, "patch", 6);
	rig->config.codec = (struct fs_codec){0};
	rig_remount(rig);
	expect(fs_read(rig->fs, ino, 0, seen, 10), -ENOTSUP);
	expect(fs_write(rig->fs, ino, 9000, "again", 6), 6);
	memcpy(text + 9000, "again", 6);

	/* With a little that is stale everywhere, the cleaner has to go round the whole volume. */
	const uint32_t filler = make(FS_ROOT, "filler", FS_TYPE_REGULAR);
	const uint32_t blocks = write_until_full(filler) / 2048 - 1;

	expect(resize(filler, blocks * 2048), 0);
	for (uint32_t i = 0; rig_info(rig).moved_bytes < 2 * rig_array_size(rig); i++)
		expect(fs_write(rig->fs, filler, i * 37 % blocks * 2048, text, 2048), 2048);
	rig->config.codec = codec;
	rig_remount(rig);
	expect_text(ino);
}
END_TEST

START_TEST(a_small_synced_append_costs_one_page)
{
	enum { APPENDS = 200, LINE = 48 };
	uint32_t ino = make_file("log", 1);

	expect(fs_sync(rig->fs), 0);
	uint64_t before = rig->model.counters.programmed;

	for (uint32_t i = 0; i < APPENDS; i++) {
		expect(fs_write(rig->fs, ino, 1 + i * LINE, text, LINE), LINE);
		ck_assert(fs_is_dirty(rig->fs));
		expect(fs_sync(rig->fs), 0);
		expect(fs_sync(rig->fs), 0);
	}
	ck_assert_uint_le(rig->model.counters.programmed - before, APPENDS + APPENDS / 10);
}
END_TEST

START_TEST(a_volume_stored_as_a_file_is_never_taken_for_log)
{
	/* The same identity and geometry, so that only their places tell the pages apart. */
	struct rig *inner = rig;

	make_file("inner", 20000);
	expect(rig_unmount(rig), 0);
	rig = NULL;
	use_chip("AT45DB021D", 0, RIG_FIRMWARE);
	expect(rig_format(rig, NULL), 0);
	expect(rig_mount(rig), 0);
	uint32_t ino = make(FS_ROOT, "image", FS_TYPE_REGULAR);

	expect(fs_write(rig->fs, ino, 0, inner->model.array, 200000), 200000);
	expect_survives_remount();
	expect(find(FS_ROOT, "inner"), 0);
	expect(rig_info(rig).inodes, 2);
	rig_free(inner);
}
END_TEST

START_TEST(synced_lines_are_deflated_together_when_they_are_cleaned)
{
	enum { LINE = 40 };
	const uint32_t ino = make(FS_ROOT, "log", FS_TYPE_REGULAR);

	dice_text(&(struct dice){1}, text, TEXT_SIZE);
	for (uint32_t at = 0; at < TEXT_SIZE; at += LINE) {
		expect(fs_write(rig->fs, ino, at, text + at, LINE), LINE);
		expect(fs_sync(rig->fs), 0);
	}
	write_until_full(make(FS_ROOT, "filler", FS_TYPE_REGULAR));
	ck_assert_uint_lt(stat_of(ino).stored, TEXT_SIZE * 3 / 4);
	expect_text(ino);
}
END_TEST

/* Makes the file one extent of that byte. It deflates well, so the sync programs one page. */
static void store_run_of(uint32_t ino, uint8_t byte)
{
	expect(fs_write(rig->fs, ino, 0, memset(text, byte, FS_EXTENT_SIZE), FS_EXTENT_SIZE),
	       FS_EXTENT_SIZE);
	expect(fs_sync(rig->fs), 0);
}

/* Returns how many erases the page had when it was programmed. */
static uint32_t store_until_programmed(uint32_t ino, uint8_t byte, uint32_t page, uint32_t erases)
{
	for (uint32_t writes = 0;
	     rig->model.pages[page].erases < erases || !model_holds_data(&rig->model, page);
	     writes++) {
		ck_assert_uint_lt(writes, 3 * rig->model.page_count);
		store_run_of(ino, byte);
	}
	return rig->model.pages[page].erases;
}

START_TEST(what_was_inflated_is_forgotten_before_its_place_is_used_again)
{
	const uint32_t ino = make(FS_ROOT, "text", FS_TYPE_REGULAR);
	const uint32_t page = 10 * RIG_SEGMENT_PAGES + 12;
	const uint32_t erases = store_until_programmed(ino, 'a', page, 0);

	expect(fs_read(rig->fs, ino, 0, seen, 1), 1);
	store_until_programmed(ino, 'b', page, erases + 1);
	expect(fs_read(rig->fs, ino, 0, seen, 1), 1);
	expect(seen[0], 'b');
}
END_TEST

void add_data_tests(TCase *tests)
{
	tcase_add_loop_test(tests, files_of_awkward_sizes_read_back_exactly, 0, 6);
	tcase_add_test(tests, a_file_grown_by_truncate_reads_as_zeros);
	tcase_add_test(tests, the_largest_file_works_and_a_larger_one_is_refused);
	tcase_add_test(tests, a_punched_hole_can_be_found_and_frees_its_space);
	tcase_add_test(tests, writing_nothing_changes_nothing);
	tcase_add_test(tests, text_is_compressed_and_noise_is_not);
	tcase_add_test(tests, a_volume_made_without_compression_needs_no_codec);
	tcase_add_test(tests, without_a_codec_compressed_files_are_kept_through_cleaning);
	tcase_add_test(tests, what_was_inflated_is_forgotten_before_its_place_is_used_again);
	tcase_add_test(tests, synced_lines_are_deflated_together_when_they_are_cleaned);
	tcase_add_test(tests, a_small_synced_append_costs_one_page);
	tcase_add_test(tests, a_volume_stored_as_a_file_is_never_taken_for_log);
}
