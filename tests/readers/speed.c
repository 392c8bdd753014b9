/*
 * boot-speed [FIRST_SEED COUNT]: how long the boot reader takes, from power-up, over a file of
 * 200 KiB on a full, aged AT45DB041D at 8 MHz. A seed chooses how the file was written and what
 * the rest of the volume went through.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "tests/readers/port.h"
#include "tests/support/require.h"
#include "tests/support/rig.h"

#define FILE_SIZE (200U * 1024)
#define SPI_HZ 8000000U
#define LIMIT_MS 2000U
#define MOST_CHIPFULS 64U /* programmed while the volume is full */
#define MOST_OTHERS 400U

/* How much is asked for at a time. */
static const uint32_t parts[] = {FILE_SIZE, 4096, 100};

struct history {
	struct rig *rig;
	struct dice dice;
	uint32_t others[MOST_OTHERS], other_count;
	uint32_t record_size;
	char path[64];
	uint8_t file[FILE_SIZE];
};

static uint32_t create(struct history *history, uint32_t directory, const char *name, uint32_t type)
{
	uint32_t ino;

	require_ok(fs_create(history->rig->fs, directory, name,
			     &(struct fs_new){.mode = type | 0755}, &ino));
	return ino;
}

/* Writes a synced record to one of the other files. Returns false if there is no room. */
static bool write_record(struct history *history, bool at_the_end)
{
	const uint32_t ino = history->others[dice_roll(&history->dice, history->other_count)];
	const uint32_t size = history->record_size;
	uint8_t record[2048];
	struct fs_stat stat;

	require_ok(fs_stat(history->rig->fs, ino, &stat));
	dice_noise(&history->dice, record, size);

	const uint32_t records = (uint32_t)stat.size / size;
	const uint32_t at = at_the_end || !records ? (uint32_t)stat.size
						   : size * dice_roll(&history->dice, records);
	const int result = fs_write(history->rig->fs, ino, at, record, size);

	require(result >= 0 || result == -ENOSPC, "a write gave %d", result);
	require_ok(fs_sync(history->rig->fs));
	return result == (int)size;
}

static void drop_a_record(struct history *history)
{
	const uint32_t ino = history->others[dice_roll(&history->dice, history->other_count)];
	struct fs_stat stat;

	require_ok(fs_stat(history->rig->fs, ino, &stat));
	stat.size -= MIN(stat.size, history->record_size);
	require_ok(fs_set(history->rig->fs, ino, &stat, FS_SET_SIZE));
}

/* As an update comes: in packets, perhaps each synced, while the board goes on with its work. */
static void install(struct history *history, uint32_t directory)
{
	const uint32_t packet = 128U << dice_roll(&history->dice, 9);
	const uint32_t size = dice_one_in(&history->dice, 2) ? packet : packet + packet / 3;
	const bool syncs = dice_one_in(&history->dice, 2), works = dice_one_in(&history->dice, 2);
	const uint32_t ino = create(history, directory, "new", FS_TYPE_REGULAR);
	struct fs *fs = history->rig->fs;

	dice_noise(&history->dice, history->file, FILE_SIZE);
	for (uint32_t at = 0; at < FILE_SIZE; at += size) {
		const uint32_t count = MIN(size, FILE_SIZE - at);

		require(fs_write(fs, ino, at, history->file + at, count) == (int)count, "no room");
		if (syncs)
			require_ok(fs_sync(fs));
		if (works && dice_roll(&history->dice, 16 * history->record_size) < size)
			write_record(history, true);
	}
	require_ok(fs_rename(fs, directory, "new", directory, "app.bin", 0));
}

static void live(struct history *history)
{
	struct rig *rig = history->rig;
	uint32_t directory = FS_ROOT;
	char name[16];

	require_ok(rig_format(rig, NULL));
	require_ok(rig_mount(rig));
	history->record_size = 15 + dice_size(&history->dice, 2000);
	history->other_count = dice_size(&history->dice, MOST_OTHERS);
	for (uint32_t i = 0; i < history->other_count; i++) {
		snprintf(name, sizeof(name), "%u", i);
		history->others[i] = create(history, FS_ROOT, name, FS_TYPE_REGULAR);
	}

	const uint32_t depth = dice_roll(&history->dice, 4);

	for (uint32_t i = 0; i < depth; i++)
		directory = create(history, directory, "dir", FS_TYPE_DIRECTORY);
	snprintf(history->path, sizeof(history->path), "%.*s/app.bin", 4 * (int)depth,
		 "/dir/dir/dir");
	for (uint32_t versions = dice_between(&history->dice, 1, 2); versions; versions--)
		install(history, directory);
	while (write_record(history, true))
		continue;

	const uint32_t chipfuls = 3 + dice_size(&history->dice, MOST_CHIPFULS - 3);
	const uint64_t aged = rig->model.counters.programmed + chipfuls * rig->model.page_count;

	while (rig->model.counters.programmed < aged)
		if (!write_record(history, dice_one_in(&history->dice, 8)))
			drop_a_record(history);
	while (write_record(history, true))
		continue;
	if (dice_one_in(&history->dice, 2))
		require_ok(rig_unmount(rig));
	rig_abandon(rig);
}

static uint32_t boot_ms(struct history *history, uint32_t part)
{
	static struct dffs_boot boot;
	static uint8_t seen[FILE_SIZE];
	struct model *model = &history->rig->model;
	const struct dffs_boot_config config = port_config(model);
	uint32_t size;

	memset(seen, 0, sizeof(seen));
	model_power_on(model);
	model_set_speed(model, SPI_HZ);

	const uint64_t began = model->now_ns;

	require_ok(dffs_boot_mount(&boot, &config));
	require_ok(dffs_boot_open(&boot, history->path, &size));
	require(size == FILE_SIZE, "the size is %u", size);
	require_ok(port_read(&boot, seen, size, part));
	require(!memcmp(seen, history->file, size), "wrong bytes, in parts of %u", part);
	return (uint32_t)howmany(model->now_ns - began, 1000000);
}

static int by_value(const void *a, const void *b)
{
	return (*(const uint32_t *)a > *(const uint32_t *)b) -
	       (*(const uint32_t *)a < *(const uint32_t *)b);
}

int main(int argc, char **argv)
{
	static struct history history;
	const uint32_t first = argc == 3 ? (uint32_t)strtoul(argv[1], NULL, 10) : 1;
	const uint32_t count = argc == 3 ? (uint32_t)strtoul(argv[2], NULL, 10) : 4;

	require((argc == 1 || argc == 3) && count, "usage: boot-speed [FIRST_SEED COUNT]");

	uint32_t *times = require_memory(NULL, count * sizeof(*times));

	for (uint32_t i = 0; i < count; i++) {
		const uint32_t seed = first + i;

		require_context("boot-speed %u 1", seed);
		history.dice = (struct dice){seed};
		history.rig = rig_new("AT45DB041D", 0, seed % 2 ? RIG_FIRMWARE : RIG_HOST);
		live(&history);
		times[i] = 0;
		for (uint32_t part = 0; part < LENGTH_OF(parts); part++) {
			const uint32_t ms = boot_ms(&history, parts[part]);

			require(ms <= LIMIT_MS, "it took %u ms in parts of %u", ms, parts[part]);
			times[i] = MAX(times[i], ms);
		}
		rig_free(history.rig);
	}
	qsort(times, count, sizeof(*times), by_value);
	printf("%u volumes: median %u ms, worst %u ms\n", count, times[count / 2],
	       times[count - 1]);
	free(times);
	return EXIT_SUCCESS;
}
