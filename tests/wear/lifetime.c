/*
 * The whole of a forecast's workload, through libdffs in its least memory, until every segment
 * has had 300 erases. Prints the life in records that the most-worn page shows. It shares no code
 * with `dffs forecast`, which scripts/forecast-check holds against it.
 */
#include <dffs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "flashio/chip.h"
#include "flashio/model/model.h"

enum { ERASES = 300, LOOK_PAGES = 4096, COLD_PIECE = 4096, LARGEST_RECORD = 65536 };
enum { CHIP = 1, MEMORY_KIB, COLD, RECORD, SYNC_EVERY, KEEP, WAKES, ARGUMENTS };

static uint8_t array[32768 * 264], data[LARGEST_RECORD];
static _Alignas(16) uint8_t memory[64 << 10];
static struct model_page pages[32768];
static struct model model;
static uint64_t records;

static int transfer(void *context, const uint8_t *command, size_t command_size, const uint8_t *out,
		    size_t out_size, uint8_t *in, size_t in_size)
{
	model_select(context);
	model_exchange(context, command, NULL, command_size);
	model_exchange(context, out, NULL, out_size);
	model_exchange(context, NULL, in, in_size);
	model_deselect(context);
	return 0;
}

static void delay(void *context, uint32_t microseconds)
{
	model_advance(context, microseconds * 1000ULL);
}

static int64_t now(void *context)
{
	(void)context;
	return 1800000000 + (int64_t)records;
}

static int must(int result)
{
	if (result >= 0)
		return result;
	fprintf(stderr, "lifetime: %s\n", dffs_error_text(result));
	exit(1);
}

static void write_all(struct dffs *volume, int file, size_t size)
{
	for (size_t done = 0; done < size;)
		done += (size_t)must(dffs_write(volume, file, data, size - done));
}

struct wear {
	uint32_t lowest, highest;
	uint64_t records;
};

static struct wear look(void)
{
	struct wear wear = {UINT32_MAX, 0, records};

	for (uint32_t page = 0; page < model.page_count; page++) {
		wear.lowest = MIN(wear.lowest, pages[page].erases);
		wear.highest = MAX(wear.highest, pages[page].erases);
	}
	return wear;
}

static void run(const struct dffs_config *config, const size_t given[ARGUMENTS])
{
	const uint32_t flags = DFFS_WRITE | DFFS_CREATE | DFFS_APPEND;
	size_t log_records = howmany(given[KEEP] / 2, given[RECORD]);
	struct wear wear = {0}, begun = {0};
	struct dffs *volume;

	must(dffs_format(config, NULL));
	must(dffs_mount(config, &volume));

	int file = must(dffs_open(volume, "cold", flags));

	for (size_t done = 0; done < given[COLD]; done += COLD_PIECE)
		write_all(volume, file, MIN(COLD_PIECE, given[COLD] - done));
	for (uint64_t looked = 0; !begun.records || wear.lowest < begun.lowest + ERASES;
	     records++) {
		bool rotates = records % log_records == 0;

		if (rotates || given[WAKES])
			must(dffs_close(volume, file));
		if (given[WAKES]) {
			must(dffs_unmount(volume));
			model_power_on(&model);
			must(dffs_mount(config, &volume));
		}
		if (rotates && records)
			must(dffs_rename(volume, "log", "log.1"));
		if (rotates || given[WAKES])
			file = must(dffs_open(volume, "log", flags));
		write_all(volume, file, given[RECORD]);
		if ((records + 1) % given[SYNC_EVERY] == 0)
			must(dffs_sync(volume));
		if (model.counters.programmed < looked + LOOK_PAGES)
			continue;
		looked = model.counters.programmed;
		wear = look();
		/* Until levelling has moved all cold data, the worn pages run ahead of the rest. */
		if (!begun.records && wear.lowest > ERASES / 6)
			begun = wear;
	}
	printf("%.0f\n", (double)wear.records + (double)(CHIP_ENDURANCE - wear.highest) *
							(double)(wear.records - begun.records) /
							(wear.highest - begun.highest));
}

int main(int argc, char **argv)
{
	const struct chip *chip = argc == ARGUMENTS ? chip_by_name(argv[CHIP]) : NULL;
	size_t given[ARGUMENTS] = {0};

	for (int i = MEMORY_KIB; chip && i < ARGUMENTS; i++)
		given[i] = strtoul(argv[i], NULL, 10);
	if (!chip || !given[RECORD] || given[RECORD] > LARGEST_RECORD || !given[SYNC_EVERY] ||
	    given[KEEP] < 2 || DFFS_MEMORY_SIZE(given[MEMORY_KIB], 20) > sizeof(memory)) {
		fputs("Usage: lifetime CHIP MEMORY_KIB COLD RECORD SYNC_EVERY KEEP WAKES\n",
		      stderr);
		return 2;
	}
	memset(array, 0xff, sizeof(array));
	memset(data, 'x', sizeof(data));
	must(model_init(&model, chip->name, chip->page_size, array, pages));
	run(&(struct dffs_config){.transfer = transfer,
				  .delay = delay,
				  .now = now,
				  .context = &model,
				  .memory = memory,
				  .memory_size = DFFS_MEMORY_SIZE(given[MEMORY_KIB], 20)},
	    given);
	return model.breaches != 0;
}
