/*
 * usage: sound-images COUNT [FIRST_SEED]
 *
 * Each seed draws a chip and a volume, and uses it for many boots. After each boot, which ends
 * with an unmount or a cut, the array is an image that must open as the chip that it is. Some are
 * also opened as dumps, and some get a byte more or less, which must never pass for clean with
 * other files.
 */
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "cli/chip/encode.h"
#include "cli/image/load.h"
#include "cli/message.h"
#include "cli/stage.h"
#include "fs/host.h"
#include "tests/support/dice.h"
#include "tests/support/require.h"
#include "tests/support/rig.h"
#include "wear/header.h"

#define BOOTS 100
#define FILES 8
#define SMALL_CHIP 600000U /* bytes */
#define FILE_MAX 40000U

struct history {
	struct dice dice;
	struct rig *rig;
	struct shape shape;
	uint32_t file_max;
	uint8_t *before; /* a small chip's array, before this boot */
	uint8_t *copy;	 /* room for the array with its pages padded */
};

static struct {
	unsigned images, cut, large, dumps, doubtful, doubtful_unmounted, slips, harmless_slips,
		torn_slips;
} count;

static uint64_t seed;
static char said[1024];

/* The end of the last history on a small chip, for the next ones to store. */
static uint8_t other_image[SMALL_CHIP];
static size_t other_size;

int message_error(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(said, sizeof(said), format, arguments);
	va_end(arguments);
	return EXIT_FAILED;
}

void message_warning(const char *format, ...)
{
	(void)format;
}

static void insist(bool holds, const char *otherwise)
{
	if (!holds)
		errx(EXIT_FAILURE, "seed %llu, image %u: %s %s", (unsigned long long)seed,
		     count.images % BOOTS, otherwise, said);
}

/* To be freed. */
static uint8_t *as_records(struct dice *dice, const uint8_t *bytes, size_t size, size_t *length)
{
	char *text;
	FILE *stream = open_memstream(&text, length);

	require(stream, "out of memory");
	encode_records(dice_one_in(dice, 2) ? RECORDS_INTEL : RECORDS_MOTOROLA, 0, bytes, size,
		       stream);
	fclose(stream);
	return (uint8_t *)text;
}

static void draw_contents(struct history *history, uint8_t *data, size_t size)
{
	enum { NOISE, TEXT, DOS_TEXT, IMAGE, DUMP, KINDS };
	struct dice *dice = &history->dice;
	uint32_t kind = dice_roll(dice, KINDS);
	bool own = !other_size || dice_one_in(dice, 2);
	const uint8_t *image = own ? history->rig->model.array : other_image;
	size_t rest = (own ? rig_array_size(history->rig) : other_size) - size, length;

	/* A part of an image begins with the next header, or else with the first. */
	size_t from = dice_roll(dice, (uint32_t)rest);
	const uint8_t *magic = memmem(image + from, MIN(rest - from, FILE_MAX), "dffs", 4);

	image = magic && magic - image >= 2 ? magic - 2 : image;
	if (kind == NOISE) {
		dice_noise(dice, data, size);
	} else if (kind == IMAGE) {
		memcpy(data, image, size);
	} else if (kind == DUMP) {
		uint8_t *text = as_records(dice, image, size / 2 + 1, &length);

		memcpy(data, text, size);
		free(text);
	} else {
		dice_text(dice, data, size);
		for (size_t at = 40; at < size; at += 40)
			memcpy(data + at - 2, kind == DOS_TEXT ? "\r\n" : ".\n", 2);
	}
}

/* Any of the calls may meet the cut, or a full volume. */
static void replace_a_file(struct history *history)
{
	static uint8_t data[FILE_MAX];
	struct fs *fs = history->rig->fs;
	const char name[] = {(char)('a' + dice_roll(&history->dice, FILES)), '\0'};
	size_t size = dice_one_in(&history->dice, 4)
			      ? 1 + dice_roll(&history->dice, history->file_max)
			      : dice_size(&history->dice, history->file_max);
	uint32_t ino;

	draw_contents(history, data, size);
	fs_unlink(fs, FS_ROOT, name);
	if (!fs_create(fs, FS_ROOT, name, &(struct fs_new){.mode = FS_TYPE_REGULAR | 0644}, &ino))
		host_write_all(fs, ino, 0, data, size);
	fs_sync(fs);
}

/* Returns whether it ended with an unmount. The mount also shows that the last image was sound. */
static bool boot(struct history *history)
{
	struct rig *rig = history->rig;
	struct dice *dice = &history->dice;
	bool cut = dice_one_in(dice, 2);

	insist(!rig_mount(rig), "it does not mount");
	rig->model.faults.tear = dice_roll(dice, MODEL_TEAR_STYLES);
	rig->model.faults.cut_at_operation = cut ? dice_size(dice, 60) : 0;
	replace_a_file(history);
	if (!cut)
		require_ok(rig_unmount(rig));
	else
		rig_power_cycle(rig);
	return !cut;
}

/* As every command does. Returns whether it passes without a doubt. */
static bool opens(const struct history *history, const uint8_t *file, size_t size, bool must)
{
	struct dump dump = {.name = "it", .bytes = file, .size = size};
	struct shape shape = {0};
	bool doubtful = false;

	*said = '\0';

	bool opened = !load_array(&dump, LOAD_DEVICE, &shape) &&
		      !load_check(dump.name, dump.bytes, dump.size, &doubtful);

	insist(opened || !must, "it is refused:");
	insist(!must || (shape_equal(shape, history->shape) &&
			 (dump.bytes == history->rig->model.array ||
			  !memcmp(dump.bytes, history->rig->model.array, dump.size))),
	       "it is misread");
	free(dump.owned);
	return opened && !doubtful;
}

static void open_as_dump(struct history *history)
{
	const uint8_t *array = history->rig->model.array;
	size_t size = shape_size(history->shape), page_size = history->shape.page_size;

	if (dice_one_in(&history->dice, 2)) {
		size_t stride = shape_padded_page(history->shape), pages = size / page_size;

		memset(history->copy, 0xff, pages * stride);
		for (size_t page = 0; page < pages; page++)
			memcpy(history->copy + page * stride, array + page * page_size, page_size);
		opens(history, history->copy, pages * stride, true);
	} else {
		while (array[size - 1] == 0xff)
			size--;

		uint8_t *text = as_records(&history->dice, array, size, &size);

		opens(history, text, size, true);
		free(text);
	}
	count.dumps++;
}

/* Sums up the files. Returns false unless fsck finds the array clean. */
static bool digest_files(struct shape shape, const uint8_t *array, unsigned long *digest)
{
	static uint8_t data[FILE_MAX];
	struct stage *stage = stage_open(shape.chip, shape.page_size);
	struct fs_entry entry = {0};
	struct fs *fs;

	require(stage, "out of memory");
	memcpy(stage->model.array, array, shape_size(shape));
	stage->config.read_only = true;

	bool clean = !fs_check(&stage->config, false) && !fs_mount(&stage->config, &fs);

	for (*digest = 0; clean && fs_list(fs, FS_ROOT, entry.next, &entry) > 0;) {
		int size = fs_read(fs, entry.ino, 0, data, sizeof(data));

		require(size >= 0, "a file of a clean volume cannot be read");
		*digest = crc32(crc32(*digest, (uint8_t *)entry.name, 1), data, (uInt)size);
	}
	if (clean)
		fs_abandon(fs);
	stage_close(stage);
	return clean;
}

/* It was promised to nobody, though it counts while only one bit is wrong. No slip can be undone.
 */
static bool is_torn(const struct history *history, uint32_t page)
{
	uint32_t size = history->shape.page_size;
	uint32_t key = page_syndrome(rig_page(history->rig, page), size, page);
	const uint8_t *first =
		rig_page(history->rig, page - page % geometry_segment_pages(history->shape.chip));
	struct header header;

	return history->rig->model.pages[page].torn && key &&
	       (header_decode(first, size, &header) ||
		key != page_key(header.identity.volume_id, header.sequence));
}

/* Mostly in what the last boot wrote, where it could pass for a cut. The file keeps its size. */
static void slip(struct history *history)
{
	struct dice *dice = &history->dice;
	const uint8_t *array = history->rig->model.array;
	size_t size = shape_size(history->shape), at = dice_roll(dice, (uint32_t)size);
	uint8_t *file = memcpy(history->copy, array, size);
	unsigned long expected, found;

	if (!dice_one_in(dice, 4)) {
		at = dice_one_in(dice, 2) ? size - 1 : at;
		while (at && (array[at] == history->before[at] || array[at] == 0xff))
			at--;
		at -= least((uint32_t)at, dice_size(dice, 4 * history->shape.page_size) - 1);
	}
	if (dice_one_in(dice, 2)) {
		memcpy(file + at + 1, array + at, size - at - 1);
		file[at] = (uint8_t)dice_bits(dice);
	} else {
		memcpy(file + at, array + at + 1, size - at - 1);
		file[size - 1] = 0xff;
	}
	count.slips++;
	if (!opens(history, file, size, false) || !digest_files(history->shape, file, &found))
		return;

	bool same = digest_files(history->shape, array, &expected) && found == expected;
	uint32_t page = (uint32_t)(at / history->shape.page_size);

	if (!same && is_torn(history, page)) {
		memcpy(file, array, size);
		file[at] ^= 0xff;
		same = digest_files(history->shape, file, &expected) && found == expected;
		count.torn_slips++;
	}
	insist(same, "with a byte more or less it is clean, and has other files");
	count.harmless_slips++;
}

/* A board may format lazily, and leave what the chip held for the log to erase. */
static void make_volume(struct history *history)
{
	struct dice *dice = &history->dice;
	const struct chip *chip = history->shape.chip;
	uint32_t sectors = chip->pages / chip->sector_pages, least_sectors = MIN(sectors, 3);
	struct fs_format format = {.volume_id = (uint32_t)dice_bits(dice),
				   .compress = dice_one_in(dice, 8),
				   .lazy = dice_one_in(dice, 16)};

	if (format.lazy || dice_one_in(dice, 2)) {
		format.sector_count = least_sectors;
		format.first_sector = dice_roll(dice, sectors - least_sectors + 1);
	}
	if (format.lazy)
		dice_noise(dice, rig_page(history->rig, format.first_sector * chip->sector_pages),
			   (size_t)least_sectors * chip->sector_pages * history->shape.page_size);
	format.blank = !format.lazy;
	require_ok(rig_format(history->rig, &format));
}

/* Any chip, but the larger ones less often, since each image costs time by its size. */
static struct shape draw_shape(struct dice *dice)
{
	for (;;) {
		const struct chip *chip = chip_at(dice_roll(dice, 32));
		bool binary = chip && chip->binary_page_size && dice_one_in(dice, 3);
		struct shape shape = {chip, binary ? chip->binary_page_size
					    : chip ? chip->page_size
						   : 0};

		if (chip && dice_roll(dice, (uint32_t)shape_size(shape)) < SMALL_CHIP)
			return shape;
	}
}

static void live(unsigned images)
{
	struct history history = {.dice = {seed}};
	struct shape shape = history.shape = draw_shape(&history.dice);
	size_t size = shape_size(shape);
	bool small = size <= SMALL_CHIP;

	history.rig = rig_new(shape.chip->name, shape.page_size, RIG_HOST);
	history.rig->model.random = seed;
	history.file_max = (uint32_t)MIN(FILE_MAX, size / 16);
	history.before = require_memory(NULL, size);
	history.copy = require_memory(NULL, 2 * size);
	make_volume(&history);
	for (unsigned i = 0; i < images; i++, count.images++) {
		bool slips = dice_one_in(&history.dice, small ? 4 : 32);

		if (slips)
			memcpy(history.before, history.rig->model.array, size);

		bool unmounted = boot(&history);
		bool doubtful = !opens(&history, history.rig->model.array, size, true);

		if (doubtful)
			printf("seed %llu, image %u: a warning after %s\n",
			       (unsigned long long)seed, i, unmounted ? "an unmount" : "a cut");
		count.cut += !unmounted;
		count.large += size > 2000000;
		count.doubtful += doubtful;
		count.doubtful_unmounted += doubtful && unmounted;
		if (slips)
			slip(&history);
		if (dice_one_in(&history.dice, small ? 50 : 500))
			open_as_dump(&history);
	}
	insist(!rig_mount(history.rig), "it does not mount");
	if (small)
		memcpy(other_image, history.rig->model.array, other_size = size);
	rig_free(history.rig);
	free(history.before);
	free(history.copy);
}

int main(int argc, char **argv)
{
	unsigned wanted = argc > 1 ? (unsigned)strtoul(argv[1], NULL, 10) : 0;

	if (!wanted || argc > 3)
		errx(EXIT_FAILURE, "usage: sound-images COUNT [FIRST_SEED]");
	for (seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1; count.images < wanted; seed++)
		live(MIN(BOOTS, wanted - count.images));
	printf("%u images opened: %u after a cut, %u on chips of 2 MB or more, %u also as dumps\n",
	       count.images, count.cut, count.large, count.dumps);
	printf("%u with a warning, %u of them after an unmount\n", count.doubtful,
	       count.doubtful_unmounted);
	printf("%u with a byte more or less: %u noticed, %u changed no file, %u in a torn page\n",
	       count.slips, count.slips - count.harmless_slips,
	       count.harmless_slips - count.torn_slips, count.torn_slips);
	return EXIT_SUCCESS;
}
