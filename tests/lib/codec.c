#include <libdeflate.h>
#include <string.h>

#include "tests/lib/fixture.h"

#define MEMORY (DFFS_MEMORY_SIZE(DFFS_AT45DB041D, 20) + DFFS_MEMORY_INFLATE + DFFS_MEMORY_DEFLATE)

static uint8_t text[40 * KIB];

static size_t squeeze(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(1);
	size_t done = libdeflate_deflate_compress(compressor, in, size, out, room);

	ck_assert_ptr_eq(context, &board);
	libdeflate_free_compressor(compressor);
	return done;
}

static size_t expand(void *context, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
	struct libdeflate_decompressor *decompressor = libdeflate_alloc_decompressor();
	size_t done;

	ck_assert_ptr_eq(context, &board);
	if (libdeflate_deflate_decompress(decompressor, in, size, out, room, &done))
		done = 0;
	libdeflate_free_decompressor(decompressor);
	return done;
}

static void set_codec(bool deflate, bool inflate)
{
	board.config.deflate = deflate ? squeeze : NULL;
	board.config.inflate = inflate ? expand : NULL;
}

/* Returns the flash that the text took. */
static uint32_t put_compressible(const char *path)
{
	uint32_t before = usage().free;

	for (size_t i = 0; i < sizeof(text); i++)
		text[i] = (uint8_t)('a' + noise()[i] % 4);
	put(path, text, sizeof(text));
	return before - usage().free;
}

/* Leaves /text compressed, and the volume mounted as `inflate` says, with no deflate. */
static void start_with_compressed_text(bool inflate)
{
	start_on("AT45DB041D", MEMORY);
	set_codec(true, true);
	ok(dffs_format(&board.config, NULL));
	ok(dffs_mount(&board.config, &volume));
	ck_assert_uint_lt(put_compressible("/text"), sizeof(text) / 2);
	set_codec(false, inflate);
	remount();
}

START_TEST(without_a_codec_compressed_data_has_its_own_error)
{
	uint8_t byte;

	start_with_compressed_text(false);
	ck_assert_int_eq(dffs_read(volume, dffs_open(volume, "/text", DFFS_READ), &byte, 1),
			 DFFS_ERR_NO_CODEC);
	ck_assert_uint_ge(put_compressible("/plain"), sizeof(text));
	expect("/plain", text, sizeof(text));
}
END_TEST

START_TEST(inflate_alone_reads_what_a_host_compressed)
{
	start_with_compressed_text(true);
	expect("/text", text, sizeof(text));
}
END_TEST

START_TEST(without_a_codec_compressed_data_survives_edits_cleaning_and_repair)
{
	start_with_compressed_text(false);

	int file = dffs_open(volume, "/text", DFFS_WRITE);

	/* Leave a little of every extent, so that cleaning must move it. */
	for (size_t at = 100; at < sizeof(text); at += 4 * KIB) {
		memcpy(text + at, noise() + at, 3 * KIB);
		dffs_seek(volume, file, (int64_t)at, DFFS_FROM_START);
		ck_assert_int_eq(dffs_write(volume, file, text + at, 3 * KIB), 3 * KIB);
	}
	ok(dffs_truncate(volume, file, sizeof(text) - 10));
	put("/cold", noise(), usage().free - 60 * KIB);
	for (size_t i = 0; i < 60; i++)
		put("/churn", noise() + i, 30 * KIB);
	ok(dffs_unmount(volume));
	ok(dffs_repair(&board.config));

	set_codec(false, true);
	ok(dffs_mount(&board.config, &volume));
	expect("/text", text, sizeof(text) - 10);
}
END_TEST

START_TEST(a_board_without_a_codec_keeps_its_space_when_a_host_patches_compressed_data)
{
	start_with_compressed_text(true);

	int file = dffs_open(volume, "/text", DFFS_WRITE);

	for (size_t at = 100; at < sizeof(text); at += 256) {
		dffs_seek(volume, file, (int64_t)at, DFFS_FROM_START);
		ck_assert_int_eq(dffs_write(volume, file, memcpy(text + at, "patch", 5), 5), 5);
	}
	ok(dffs_close(volume, file));

	const uint32_t on_the_host = usage().free;

	set_codec(false, false);
	remount();
	ck_assert_uint_gt(usage().free, on_the_host - sizeof(text));
	for (size_t i = 0; i < 8; i++)
		put("/churn", noise() + i, on_the_host - 2 * sizeof(text));
	set_codec(false, true);
	remount();
	expect("/text", text, sizeof(text));
}
END_TEST

START_TEST(a_volume_formatted_without_a_codec_is_never_compressed)
{
	start_on("AT45DB041D", MEMORY);
	set_codec(true, true);
	remount();
	ck_assert_uint_ge(put_compressible("/text"), sizeof(text));
}
END_TEST

START_TEST(deflate_without_inflate_is_refused)
{
	set_codec(true, false);
	ck_assert_int_eq(dffs_mount(&board.config, &volume), DFFS_ERR_INVALID);
}
END_TEST

void add_tests(TCase *tests)
{
	use_fixture(tests);
	tcase_add_test(tests, without_a_codec_compressed_data_has_its_own_error);
	tcase_add_test(tests, inflate_alone_reads_what_a_host_compressed);
	tcase_add_test(tests, without_a_codec_compressed_data_survives_edits_cleaning_and_repair);
	tcase_add_test(tests,
		       a_board_without_a_codec_keeps_its_space_when_a_host_patches_compressed_data);
	tcase_add_test(tests, a_volume_formatted_without_a_codec_is_never_compressed);
	tcase_add_test(tests, deflate_without_inflate_is_refused);
}
