/*
 * The whole of a forecast's workload, through libdffs in its least memory, until every segment
 * has had 300 erases. Prints the life in records that the most-worn page shows. It shares no code
 * with `dffs forecast`, which scripts/forecast-check holds against it.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "flashio/chip.h"
#include "tests/lib/board.h"

enum { ERASES = 300, LOOK_PAGES = 4096, COLD_PIECE = 4096, LARGEST_RECORD = 65536, FILES = 20 };
enum { CHIP = 1, COLD, RECORD, SYNC_EVERY, KEEP, WAKES, ARGUMENTS };

#define START_TIME 1800000000

static uint8_t data[LARGEST_RECORD];
static struct board board;
static uint64_t records;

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

	for (uint32_t page = 0; page < board.model.page_count; page++) {
		wear.lowest = MIN(wear.lowest, board.model.pages[page].erases);
		wear.highest = MAX(wear.highest, board.model.pages[page].erases);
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

		board.seconds = START_TIME + (int64_t)records;
		if (rotates || given[WAKES])
			must(dffs_close(volume, file));
		if (given[WAKES]) {
			must(dffs_unmount(volume));
			model_power_on(&board.model);
			must(dffs_mount(config, &volume));
		}
		if (rotates && records)
			must(dffs_rename(volume, "log", "log.1"));
		if (rotates || given[WAKES])
			file = must(dffs_open(volume, "log", flags));
		write_all(volume, file, given[RECORD]);
		if ((records + 1) % given[SYNC_EVERY] == 0)
			must(dffs_sync(volume));
		if (board.model.counters.programmed < looked + LOOK_PAGES)
			continue;
		looked = board.model.counters.programmed;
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
	size_t memory = argc == ARGUMENTS ? board_memory_for(argv[CHIP], FILES) : 0;
	size_t given[ARGUMENTS] = {0};

	for (int i = COLD; memory && i < ARGUMENTS; i++)
		given[i] = strtoul(argv[i], NULL, 10);
	if (!given[RECORD] || given[RECORD] > LARGEST_RECORD || !given[SYNC_EVERY] ||
	    given[KEEP] < 2) {
		fputs("Usage: lifetime CHIP COLD RECORD SYNC_EVERY KEEP WAKES\n", stderr);
		return 2;
	}
	memset(data, 'x', sizeof(data));
	board_init(&board, argv[CHIP], memory);
	board.seconds = START_TIME;
	run(&board.config, given);
	board_free(&board);
	return board.model.breaches != 0;
}
