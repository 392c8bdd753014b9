/*
 * The workloads that are timed with the processor, on an aged AT45DB041D that is half full, in the
 * documented memory. Prints "row NAME MS PROCESSOR_MS" for each. run.py builds and starts it.
 * Usage: rows [ROW]    (to take samples of that row for a profile)
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/processor/meter.h"
#include "tests/lib/station.h"
#include "tests/support/dice.h"

#define CHIP "AT45DB041D"
#define CYCLES 500U
#define APPENDS 2000U
#define OVERWRITES 500U
#define READS 500U
#define MOUNTS 20U
#define MANY_FILES 200U
#define SMALL_SIZE 100U
#define RECORD_SIZE 64U
#define LINE_SIZE 48U
#define TABLE_SIZE (16U << 10)
#define LOG_SIZE (32U << 10)
#define LARGE_SIZE (200U << 10)

struct row {
	const char *name;
	struct reading sum, worst;
	uint32_t count;
};

static struct station station;
static struct dice dice = {1};
static const char *profiled;
static uint8_t data[4096];

static int must(int result)
{
	if (result < 0) {
		fprintf(stderr, "the station failed: %s\n", dffs_error_text(result));
		exit(2);
	}
	return result;
}

static void start(const struct row *row)
{
	meter_start(profiled && !strcmp(profiled, row->name));
}

static void stop(struct row *row)
{
	const struct reading reading = meter_stop();

	row->sum.ms += reading.ms;
	row->sum.processor_ms += reading.processor_ms;
	row->count++;
	if (reading.ms > row->worst.ms)
		row->worst = reading;
}

static void print_mean(const struct row *row)
{
	printf("row %s %f %f\n", row->name, row->sum.ms / row->count,
	       row->sum.processor_ms / row->count);
}

static void power_up(void)
{
	board_restart(&station.board);
	station.log = -1;
}

static void mount(void)
{
	must(dffs_mount(&station.board.config, &station.volume));
}

static void remount(void)
{
	must(dffs_unmount(station.volume));
	power_up();
	mount();
}

static void begin(uint32_t more_files, uint32_t percent)
{
	station_start(&station, CHIP, DFFS_MEMORY_SIZE(DFFS_AT45DB041D, STATION_FILES + more_files),
		      percent);
	meter_attach(&station.board);
}

/* By one append for each page of the chip. The mount that follows goes through the meter. */
static void age(void)
{
	for (uint32_t i = 0; i < station.board.model.page_count; i++)
		must(station_append(&station));
	remount();
}

static void end(void)
{
	must(station_boot(&station));
	if (station_check(&station) || station.board.model.breaches) {
		fputs("the station's files are wrong, or the datasheet was broken\n", stderr);
		exit(2);
	}
	board_free(&station.board);
}

/* Writes `size` bytes in pieces, each of them synced if they are short. Leaves the file open. */
static int make_file(const char *path, uint32_t size, uint32_t piece)
{
	const int file =
		must(dffs_open(station.volume, path, DFFS_READ | DFFS_WRITE | DFFS_CREATE));

	for (uint32_t done = 0; done < size; done += piece) {
		dice_noise(&dice, data, piece);
		must(dffs_write(station.volume, file, data, piece));
		if (piece < sizeof(data))
			must(dffs_sync(station.volume));
	}
	return file;
}

/* A stored index may be new or many changes old, so each mount follows a few more appends. */
static void time_mounts(const char *name)
{
	struct row row = {.name = name};

	for (uint32_t i = 0; i < MOUNTS; i++) {
		must(dffs_unmount(station.volume));
		power_up();
		start(&row);
		mount();
		stop(&row);
		for (uint32_t lines = dice_size(&dice, 64); lines; lines--)
			must(station_append(&station));
	}
	print_mean(&row);
}

/* The chip is switched on as the board wakes. */
static struct row time_cycles(const char *name, bool says_power)
{
	struct row row = {.name = name};

	must(dffs_unmount(station.volume));
	station.board.config.powered_us = says_power ? meter_microseconds : NULL;
	for (uint32_t i = 0; i < CYCLES; i++) {
		power_up();
		start(&row);
		mount();
		must(station_append(&station));
		must(station_close_log(&station));
		stop(&row);
	}
	station.board.config.powered_us = NULL;
	print_mean(&row);
	return row;
}

static void time_appends(void)
{
	struct row row = {.name = "append"};

	for (uint32_t i = 0; i < APPENDS; i++) {
		start(&row);
		must(station_append(&station));
		stop(&row);
	}
	print_mean(&row);
}

static void time_overwrites(void)
{
	const int file = make_file("/table", TABLE_SIZE, sizeof(data));
	struct row row = {.name = "overwrite"};

	must(dffs_sync(station.volume));
	for (uint32_t i = 0; i < OVERWRITES; i++) {
		dffs_seek(station.volume, file,
			  dice_roll(&dice, TABLE_SIZE / RECORD_SIZE) * RECORD_SIZE,
			  DFFS_FROM_START);
		dice_noise(&dice, data, RECORD_SIZE);
		start(&row);
		must(dffs_write(station.volume, file, data, RECORD_SIZE));
		must(dffs_sync(station.volume));
		stop(&row);
	}
	print_mean(&row);
}

/* In pieces of 512 bytes, as a board with little memory would. */
static void time_reading(const char *name, const char *path, uint32_t size)
{
	struct row row = {.name = name};

	remount();
	start(&row);

	const int file = must(dffs_open(station.volume, path, DFFS_READ));

	for (uint32_t done = 0; done < size; done += 512)
		must(dffs_read(station.volume, file, data, 512) == 512 ? 0 : DFFS_ERR_IO);
	stop(&row);
	print_mean(&row);
}

static void time_random_reads(void)
{
	const int file = must(dffs_open(station.volume, "/large", DFFS_READ));
	struct row row = {.name = "read-random"};

	for (uint32_t i = 0; i < READS; i++) {
		dffs_seek(station.volume, file, dice_roll(&dice, LARGE_SIZE - RECORD_SIZE),
			  DFFS_FROM_START);
		start(&row);
		must(dffs_read(station.volume, file, data, RECORD_SIZE));
		stop(&row);
	}
	print_mean(&row);
}

static void time_listing(void)
{
	static struct dffs_entry entry;
	struct row row = {.name = "list"};
	uint32_t count = 0;

	remount();
	start(&row);
	for (uint32_t at = 0; must(dffs_list(station.volume, "/", &at, &entry));)
		count++;
	stop(&row);
	must(count == MANY_FILES ? 0 : DFFS_ERR_NOT_FOUND);
	print_mean(&row);
}

static void time_a_logger(void)
{
	begin(0, 50);
	age();
	time_mounts("mount");

	const struct row cycles = time_cycles("cycle", false);

	printf("row cycle-worst %f %f\n", cycles.worst.ms, cycles.worst.processor_ms);
	time_cycles("cycle-powered", true);
	time_appends();
	time_reading("read-large", "/large", LARGE_SIZE);
	time_random_reads();
	end();
}

/* These files take the place of a part of the large one. */
static void time_other_files(void)
{
	begin(2, 41);
	age();
	must(dffs_close(station.volume, make_file("/lines", LOG_SIZE, LINE_SIZE)));
	time_reading("read-log", "/lines", LOG_SIZE);
	time_overwrites();
	end();
}

static void time_many_files(void)
{
	/* The station's own count includes the root. */
	const uint32_t more = MANY_FILES - (STATION_FILES - 1);
	char path[24];

	begin(more, 46);
	for (uint32_t i = 0; i < more; i++) {
		snprintf(path, sizeof(path), "/more-%u", (unsigned)i);
		must(dffs_close(station.volume, make_file(path, SMALL_SIZE, SMALL_SIZE)));
	}
	age();
	time_mounts("mount-many");
	must(station_append(&station));
	time_listing();
	end();
}

int main(int argc, char **argv)
{
	profiled = argc > 1 ? argv[1] : NULL;
	meter_init();
	time_a_logger();
	time_other_files();
	time_many_files();
	meter_print_samples();
	return 0;
}
