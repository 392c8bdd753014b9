#include "tests/support/rig.h"

#include <stdlib.h>
#include <string.h>

#include "fs/host.h"
#include "tests/support/require.h"

#define SPI_HZ 30000000U
#define SMALL_SCRATCH 64U

const char *const rig_chips[5] = {"AT25DF021A", "AT45DB021D", "AT45DB041", "AT45DB041D",
				  "AT45DB161D"};

static struct fs_time tell_time(void *context)
{
	const struct rig *rig = context;

	return rig->now;
}

static void keep_finding(void *context, struct fs *fs, const struct fs_finding *finding)
{
	struct rig *rig = context;
	char path[FS_TARGET_MAX];

	/* Whatever state the tree is in, asking for a path must be safe. */
	if (finding->ino && fs_path(fs, finding->ino, path, sizeof(path)) > 0)
		require(path[0] == '/', "the path of inode %u is %s", finding->ino, path);
	if (rig->finding_count < RIG_FINDINGS_KEPT)
		rig->findings[rig->finding_count] = *finding;
	rig->finding_count++;
}

static int run_batch(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct rig *rig = context;
	struct spi chip = model_spi(&rig->model);

	if (rig->tap)
		rig->tap(rig->tap_context, transfers, count);
	return chip.run(chip.context, transfers, count);
}

static size_t scratch_size(const struct rig *rig)
{
	return rig->style == RIG_HOST ? RIG_SEGMENT_PAGES * rig->model.page_size : SMALL_SCRATCH;
}

static void open_chip(struct rig *rig)
{
	const struct spi spi = {.run = run_batch, .context = rig};

	require_ok(flash_open(&rig->flash, &spi, rig->scratch, scratch_size(rig)));
}

/* Making a compressor costs more than most tests do, so all rigs share one. */
static struct fs_codec shared_codec(uint32_t page_size)
{
	static struct fs_config host;

	if (!host.codec.deflate)
		require_ok(host_config_init(&host, &(struct flash){.page_size = page_size}));
	return host.codec;
}

static struct rig *allocate(const struct chip *chip, uint32_t page_size, enum rig_style style)
{
	struct rig *rig = require_memory(NULL, sizeof(*rig));

	*rig = (struct rig){.style = style};
	require_ok(model_init(&rig->model, chip->name, page_size,
			      require_memory(NULL, chip->pages * page_size),
			      require_memory(NULL, chip->pages * sizeof(struct model_page))));
	rig->scratch = require_memory(NULL, RIG_SEGMENT_PAGES * page_size);
	return rig;
}

static void connect_config(struct rig *rig)
{
	rig->config.flash = &rig->flash;
	rig->config.memory = heap_memory(&rig->heap);
	rig->config.context = rig;
}

void rig_set_style(struct rig *rig, enum rig_style style)
{
	rig->style = style;
	rig->config = (struct fs_config){.now = tell_time,
					 .found = keep_finding,
					 .cache_pages = 2,
					 .run_pages = 1,
					 .for_board = style == RIG_FIRMWARE};
	if (style == RIG_HOST) {
		rig->config.codec = shared_codec(rig->model.page_size);
		rig->config.cache_pages = rig->model.page_count;
		rig->config.run_pages = RIG_SEGMENT_PAGES;
	}
	connect_config(rig);
}

struct rig *rig_new(const char *name, uint32_t page_size, enum rig_style style)
{
	const struct chip *chip = chip_by_name(name);

	require(chip, "no chip is called %s", name);
	struct rig *rig = allocate(chip, page_size ? page_size : chip->page_size, style);

	memset(rig->model.array, 0xff, rig_array_size(rig));
	model_set_speed(&rig->model, chip->block_pages ? SPI_HZ : SPI_HZ / 6);
	rig->model.faults.fading = true;
	rig->now.seconds = 1700000000;
	rig_set_style(rig, style);
	open_chip(rig);
	return rig;
}

struct rig *rig_clone(const struct rig *rig)
{
	struct rig *clone = allocate(rig->flash.chip, rig->model.page_size, rig->style);

	model_copy(&clone->model, &rig->model);
	clone->flash = rig->flash;
	clone->flash.spi.context = clone;
	clone->flash.scratch = clone->scratch;
	clone->config = rig->config;
	clone->now = rig->now;
	connect_config(clone);
	return clone;
}

void rig_abandon(struct rig *rig)
{
	if (rig->fs)
		fs_abandon(rig->fs);
	rig->fs = NULL;
	require(rig->heap.used == 0, "the core leaked %zu bytes", rig->heap.used);
}

void rig_free(struct rig *rig)
{
	rig_abandon(rig);
	require(rig->model.breaches == 0, "datasheet breached: %s", rig->model.first_breach);
	free(rig->model.array);
	free(rig->model.pages);
	free(rig->scratch);
	free(rig);
}

int rig_format(struct rig *rig, const struct fs_format *format)
{
	const struct fs_format defaults = {.volume_id = 1, .compress = true};

	return fs_format(&rig->config, format ? format : &defaults);
}

int rig_mount(struct rig *rig)
{
	struct fs *fs = NULL;

	require(!rig->fs, "already mounted");
	rig->finding_count = 0;
	int result = fs_mount(&rig->config, &fs);

	if (result == 0)
		rig->fs = fs;
	return result;
}

int rig_unmount(struct rig *rig)
{
	int result = fs_unmount(rig->fs);

	rig->fs = NULL;
	return result;
}

int rig_check(struct rig *rig, bool repair)
{
	require(!rig->fs, "still mounted");
	rig->finding_count = 0;
	return fs_check(&rig->config, repair);
}

void rig_remount(struct rig *rig)
{
	require_ok(rig_unmount(rig));
	require_ok(rig_mount(rig));
}

void rig_power_cycle(struct rig *rig)
{
	rig_abandon(rig);
	rig->model.faults.cut_at_operation = 0;
	rig->model.faults.cut_at_rewrite = 0;
	model_power_on(&rig->model);
	open_chip(rig);
}

struct fs_info rig_info(struct rig *rig)
{
	struct fs_info info;

	fs_get_info(rig->fs, &info);
	return info;
}

uint32_t rig_retired_segments(struct rig *rig)
{
	struct wear_report report;
	uint32_t count = 0;

	fs_get_wear(rig->fs, &report);
	for (uint32_t i = 0; i < report.segment_count; i++)
		count += report.segments[i].state == WEAR_RETIRED;
	return count;
}

uint8_t *rig_page(const struct rig *rig, uint32_t page)
{
	return rig->model.array + page * rig->model.page_size;
}

size_t rig_array_size(const struct rig *rig)
{
	return rig->model.page_count * rig->model.page_size;
}

uint32_t rig_flip_bit(struct rig *rig, uint32_t page, struct dice *dice, uint32_t but)
{
	const uint32_t bits = rig->model.page_size * 8;
	uint32_t bit;

	/* The first and last bytes say what a page is, so they get more than their share. */
	do
		bit = dice_one_in(dice, 4) ? (bits - 32 + dice_roll(dice, 80)) % bits
					   : dice_roll(dice, bits);
	while (bit == but);
	rig_page(rig, page)[bit / 8] ^= (uint8_t)(1U << bit % 8);
	return bit;
}

void rig_ruin_page(struct rig *rig, uint32_t page, enum rig_ruin ruin, struct dice *dice)
{
	if (ruin == RIG_RUIN_RANDOM)
		dice_noise(dice, rig_page(rig, page), rig->model.page_size);
	else if (ruin == RIG_RUIN_TWO_BITS)
		rig_flip_bit(rig, page, dice, rig_flip_bit(rig, page, dice, UINT32_MAX));
	else
		memset(rig_page(rig, page), ruin == RIG_RUIN_BLANK ? 0xff : 0,
		       rig->model.page_size);
}
