/*
 * Twenty files in the memory that DFFS_MEMORY_SIZE gives, written in a mix that the seed makes
 * up: logs that are interleaved, rotated or trimmed, rings and random overwrites, up to a full
 * chip and with cuts. mixes.sh runs it with 32-bit pointers, which tests/sim does not have.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/lib/board.h"
#include "tests/support/dice.h"

#define LOGS 5U /* each with its older half */
#define TABLES 10U
#define FILES (2 * LOGS + TABLES)
#define TABLE_MAX 32768U
#define RECORD_MAX 4096U
#define UNSYNCED_MAX 16U

/* A log's bytes follow from their place. Those before `start` have been discarded. */
struct log {
	uint32_t start, size;
	uint32_t limit; /* at which it is rotated or trimmed */
};

struct table {
	uint8_t bytes[TABLE_MAX];
	uint32_t size, position;
};

/* A change to a table that a cut may have undone. */
struct patch {
	uint32_t file, offset, size;
};

static struct board board;
static struct dffs *volume;
static struct dice dice;
static struct log logs[LOGS];
static struct table tables[TABLES];
static struct patch patches[UNSYNCED_MAX];
static uint32_t patch_count, peak, times_full;
static uint32_t weights[LOGS + TABLES], record_sizes[LOGS + TABLES];
static uint32_t table_size;
static uint8_t data[RECORD_MAX];

static int check(int result, const char *what)
{
	if (result < 0 && board.model.powered) {
		printf("FAILED: %s: %s\n", what, dffs_error_text(result));
		exit(EXIT_FAILURE);
	}
	return result;
}

static const char *name_of(uint32_t file, bool older)
{
	static char names[2][24];

	snprintf(names[older], sizeof(*names), "/series-%02" PRIu32 ".%s", file,
		 older ? "old" : "now");
	return names[older];
}

static uint8_t log_byte(uint32_t file, uint32_t offset)
{
	return (uint8_t)((offset + file) * 2654435761U >> 24 | 1);
}

/* Files stay open, so their numbers are their places. */
static void open_file(uint32_t file)
{
	int number = dffs_open(volume, name_of(file, false), DFFS_READ | DFFS_WRITE | DFFS_CREATE);

	check(number >= 0 && number != (int)file ? DFFS_ERR_BAD_FILE : number, "open");
}

static void trim(uint32_t file, uint32_t kept)
{
	struct log *log = &logs[file];

	log->start = log->size - kept;
	check(dffs_discard(volume, (int)file, 0, log->start), "discard");
}

/* When the chip is full, a log gives up a little: often less than the next write needs. */
static void shed(void)
{
	uint32_t file = dice_roll(&dice, LOGS), size = logs[file].size - logs[file].start;
	int result = dffs_remove(volume, name_of(file, true));

	times_full++;
	if (check(result == DFFS_ERR_NOT_FOUND ? 0 : result, "remove") == 0 && size)
		trim(file, size - dice_size(&dice, size));
}

static void write_at(uint32_t file, uint32_t offset, const uint8_t *bytes, uint32_t size)
{
	dffs_seek(volume, (int)file, offset, DFFS_FROM_START);
	while (size && board.model.powered) {
		int done = dffs_write(volume, (int)file, bytes, size);

		if (done == DFFS_ERR_NO_SPACE) {
			shed();
		} else if (check(done, "write") > 0) {
			bytes += done;
			size -= (uint32_t)done;
		}
	}
}

static void make_room(uint32_t size)
{
	struct dffs_usage usage;

	while (board.model.powered && !dffs_space(volume, &usage) && usage.free < size)
		shed();
}

static void rotate(uint32_t file)
{
	make_room(RECORD_MAX);
	check(dffs_close(volume, (int)file), "close");
	check(dffs_rename(volume, name_of(file, false), name_of(file, true)), "rename");
	logs[file].start = logs[file].size = 0;
	open_file(file);
}

static void append(uint32_t file, uint32_t size)
{
	struct log *log = &logs[file];

	if (log->size - log->start > log->limit && file % 2)
		rotate(file);
	else if (log->size - log->start > log->limit)
		trim(file, log->limit - dice_size(&dice, log->limit));
	for (uint32_t i = 0; i < size; i++)
		data[i] = log_byte(file, log->size + i);
	write_at(file, log->size, data, size);
	log->size += size;
}

/* Odd tables are rings, and even ones are written anywhere. */
static void patch(uint32_t file, uint32_t size)
{
	struct table *table = &tables[file - LOGS];
	uint32_t offset = file % 2 ? table->position : dice_roll(&dice, table_size);

	if (size > table_size - offset)
		size = table_size - offset;
	dice_noise(&dice, table->bytes + offset, size);
	table->position = (offset + size) % table_size;
	if (table->size < offset + size)
		table->size = offset + size;
	patches[patch_count++] = (struct patch){file, offset, size};
	write_at(file, offset, table->bytes + offset, size);
}

static void sync(void)
{
	struct dffs_usage usage;

	if (check(dffs_sync(volume), "sync") < 0 || !board.model.powered)
		return;
	patch_count = 0;
	dffs_space(volume, &usage);
	if (usage.memory_peak > peak)
		peak = usage.memory_peak;
}

static void boot(void)
{
	board.model.faults.cut_at_operation = 0;
	board_restart(&board);
	check(dffs_mount(&board.config, &volume), "mount");
	for (uint32_t file = 0; file < LOGS + TABLES; file++) {
		open_file(file);
		if (file >= LOGS)
			continue;
		logs[file].start = (uint32_t)check(
			(int)dffs_seek(volume, (int)file, 0, DFFS_FROM_DATA), "seek");
		logs[file].size = (uint32_t)dffs_seek(volume, (int)file, 0, DFFS_FROM_END);
	}
	for (const struct patch *lost = patches; lost < patches + patch_count; lost++)
		write_at(lost->file, lost->offset, tables[lost->file - LOGS].bytes + lost->offset,
			 lost->size);
	sync();
}

static void verify(uint32_t file)
{
	const struct table *table = file < LOGS ? NULL : &tables[file - LOGS];
	uint32_t at = table ? 0 : logs[file].start;
	bool right = true;

	dffs_seek(volume, (int)file, at, DFFS_FROM_START);
	for (int size; (size = check(dffs_read(volume, (int)file, data, RECORD_MAX), "read"));)
		for (int i = 0; i < size; i++, at++)
			right &= data[i] ==
				 (table ? table->bytes[at % TABLE_MAX] : log_byte(file, at));
	check(right && at == (table ? table->size : logs[file].size) ? 0 : DFFS_ERR_DAMAGED,
	      "verify");
}

static void make_up_a_mix(uint32_t capacity)
{
	table_size = capacity / 24 < TABLE_MAX ? capacity / 24 : TABLE_MAX;
	for (uint32_t file = 0; file < LOGS + TABLES; file++) {
		weights[file] = file && dice_one_in(&dice, 3) ? 0 : dice_size(&dice, 100);
		record_sizes[file] = 8 + dice_size(&dice, file % LOGS ? 256 : RECORD_MAX - 8);
		if (file < LOGS)
			logs[file].limit = file && dice_one_in(&dice, 2) ? capacity / 40 : capacity;
	}
}

static void step(void)
{
	uint32_t file, size;

	do
		file = dice_roll(&dice, LOGS + TABLES);
	while (dice_roll(&dice, 100) >= weights[file]);
	size = dice_one_in(&dice, 8) ? dice_size(&dice, record_sizes[file]) : record_sizes[file];
	if (file < LOGS)
		append(file, size);
	else
		patch(file, size);
}

/* Half of the steps come before the chip is first full. What they leave is filled in bulk. */
static void run(uint32_t steps)
{
	const uint32_t steps_a_sync = dice_size(&dice, UNSYNCED_MAX);
	struct dffs_usage usage;

	boot();
	dffs_space(volume, &usage);
	make_up_a_mix(usage.capacity);
	for (uint32_t i = 1; i <= steps; i++) {
		if (!board.model.faults.cut_at_operation) {
			board.model.faults.cut_at_operation = 20 * dice_size(&dice, 1000);
			board.model.faults.tear = dice_roll(&dice, MODEL_TEAR_STYLES);
		}
		while (i == steps / 2 && !times_full) {
			append(2 * dice_roll(&dice, 2), RECORD_MAX);
			if (!board.model.powered)
				boot();
		}
		step();
		if (i % steps_a_sync == 0 || patch_count == UNSYNCED_MAX)
			sync();
		if (!board.model.powered)
			boot();
	}
	board.model.faults.cut_at_operation = 0;
	sync();
	boot();
	for (uint32_t file = 0; file < LOGS + TABLES; file++)
		verify(file);
	check(dffs_unmount(volume), "unmount");
	check(dffs_repair(&board.config) ? DFFS_ERR_DAMAGED : 0, "check");
}

int main(int argc, char **argv)
{
	if (argc != 4 || !board_memory_for(argv[1], FILES)) {
		fputs("usage: mixes CHIP SEED STEPS\n", stderr);
		return 2;
	}
	board_init(&board, argv[1], board_memory_for(argv[1], FILES));
	board.model.random = dice.state = strtoul(argv[2], NULL, 10);
	board.model.faults.fading = true;
	check(dffs_format(&board.config, NULL), "format");
	run((uint32_t)strtoul(argv[3], NULL, 10));
	printf("%s, seed %s: %" PRIu32 " cuts, full %" PRIu32 " times, %" PRIu32 " of %" PRIu32
	       " bytes, %" PRIu32 " s\n",
	       argv[1], argv[2], (uint32_t)board.model.counters.cuts, times_full, peak,
	       (uint32_t)board.config.memory_size, (uint32_t)(board.model.now_ns / 1000000000));
	board_free(&board);
	return board.model.breaches ? EXIT_FAILURE : 0;
}
