/* usage: troubled KIND >IMAGE. Lets one kind of trouble befall a volume on the chip model. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/require.h"
#include "tests/support/rig.h"
#include "wear/header.h"

static uint32_t make_file(struct rig *rig, const char *name)
{
	uint32_t ino;

	require_ok(fs_create(rig->fs, FS_ROOT, name,
			     &(struct fs_new){.mode = FS_TYPE_REGULAR | 0644}, &ino));
	return ino;
}

/* Stops at the first error. */
static void write_noise(struct rig *rig, uint32_t ino, uint32_t size)
{
	struct dice dice = {ino};
	uint8_t data[1024];

	for (uint32_t at = 0; at < size; at += sizeof(data)) {
		dice_noise(&dice, data, sizeof(data));
		if (fs_write(rig->fs, ino, at, data, sizeof(data)) < 0)
			break;
	}
	fs_sync(rig->fs);
}

/* Spoils a page in each of `count` segments that the head has yet to reach. */
static void fail_segments(struct rig *rig, uint32_t count, uint32_t size)
{
	for (uint32_t i = 0; i < count; i++)
		rig->model.pages[(6 + i) * RIG_SEGMENT_PAGES + 5].bad = true;
	write_noise(rig, make_file(rig, "more"), size);
}

/* The page is erased when the head comes round to it again. */
static void fail_erase(struct rig *rig)
{
	uint32_t ino = make_file(rig, "more");

	rig->model.pages[6 * RIG_SEGMENT_PAGES + 5].bad_erase = true;
	for (int lap = 0; lap < 6; lap++)
		write_noise(rig, ino, 100000);
}

static void cut_mounts(struct rig *rig, uint32_t ino, uint32_t operation)
{
	for (int boot = 0; boot < 8; boot++) {
		rig_power_cycle(rig);
		require_ok(rig_mount(rig));
		rig->model.faults.cut_at_operation = operation;
		write_noise(rig, ino, 1024);
	}
}

/* Rewrites one file until the other has grown old. */
static void break_rule(struct rig *rig)
{
	uint32_t ino = make_file(rig, "hot");
	struct fs_health health;

	rig->config.without_rewrite = rig->config.without_levelling = true;
	rig_remount(rig);
	do {
		write_noise(rig, ino, 8192);
		fs_get_health(rig->fs, &health);
	} while (health.wear.oldest <= health.wear.rewrite_limit);
}

/* A new volume inherits erase counts, so those are forged in the headers of an old one. */
static void age_chip(struct rig *rig, uint32_t erases)
{
	uint8_t first[264];
	struct header header;

	require_ok(rig_unmount(rig));
	memcpy(first, rig_page(rig, 0), sizeof(first));
	require_ok(header_decode(first, sizeof(first), &header));
	for (uint32_t page = 8 * RIG_SEGMENT_PAGES; page < rig->model.page_count;
	     page += RIG_SEGMENT_PAGES) {
		header.erases = erases;
		header.sequence = 100 + page;
		header_encode(&header, memcpy(rig_page(rig, page), first, sizeof(first)));
		page_seal(rig_page(rig, page), sizeof(first), page, 0);
	}
	require_ok(rig_mount(rig));
}

static void fail_late(struct rig *rig)
{
	uint32_t ino;

	age_chip(rig, CHIP_ENDURANCE * 6 / 10);
	rig->model.pages[10 * RIG_SEGMENT_PAGES + 5].bad = true;
	ino = make_file(rig, "more");
	write_noise(rig, ino, 170000);
}

int main(int argc, char **argv)
{
	const char *kind = argc > 1 ? argv[1] : "";
	struct rig *rig = rig_new("AT45DB021D", 0, RIG_HOST);
	struct dice dice = {1};
	uint32_t ino;

	rig->config.now = NULL;
	require_ok(rig_format(rig, &(struct fs_format){.rewrite_limit = WEAR_MIN_REWRITE_LIMIT}));
	require_ok(rig_mount(rig));
	ino = make_file(rig, "file");
	write_noise(rig, ino, 30000);
	if (!strcmp(kind, "flip"))
		rig_flip_bit(rig, 40, &dice, UINT32_MAX);
	else if (!strcmp(kind, "ruin"))
		rig_ruin_page(rig, 40, RIG_RUIN_RANDOM, &dice);
	else if (!strcmp(kind, "one-bad"))
		fail_segments(rig, 1, 130000);
	else if (!strcmp(kind, "bad-erase"))
		fail_erase(rig);
	else if (!strcmp(kind, "many-bad"))
		fail_segments(rig, 5, 130000);
	else if (!strcmp(kind, "no-spare"))
		fail_segments(rig, 26, 200000);
	else if (!strcmp(kind, "full"))
		write_noise(rig, ino, 300000);
	else if (!strcmp(kind, "cuts"))
		cut_mounts(rig, ino, 40);
	else if (!strcmp(kind, "boot-loop"))
		cut_mounts(rig, ino, 4);
	else if (!strcmp(kind, "old-page"))
		break_rule(rig);
	else if (!strcmp(kind, "worn") || !strcmp(kind, "worn-out"))
		age_chip(rig, kind[4] ? CHIP_ENDURANCE : CHIP_ENDURANCE * 9 / 10);
	else if (!strcmp(kind, "late-bad"))
		fail_late(rig);
	else
		require(!strcmp(kind, "sound"), "no such kind: %s", kind);
	if (rig->model.powered && strcmp(kind, "cuts") != 0)
		rig_unmount(rig);
	rig_power_cycle(rig);
	require(fwrite(rig->model.array, rig_array_size(rig), 1, stdout) == 1, "cannot write");
	rig_free(rig);
	return EXIT_SUCCESS;
}
