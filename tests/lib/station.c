#include "tests/lib/station.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SMALL_FILES 20U
#define SMALL_SIZE 100U
#define SETTINGS_SIZE 200U
#define LINE_SIZE 48U
#define ROTATE_SIZE 16384U
#define LOG_SEED 99U
#define LARGE_SEED 98U

static void make_bytes(uint32_t seed, uint32_t offset, uint8_t *data, uint32_t size)
{
	for (uint32_t i = 0; i < size; i++) {
		uint32_t mixed = (offset + i + seed * 7919) * 2654435761U;

		data[i] = (uint8_t)((mixed ^ mixed >> 15) * 0x85ebca6bU >> 24);
	}
}

static void must(int result, const char *what)
{
	if (result < 0) {
		fprintf(stderr, "station: %s: %s\n", what, dffs_error_text(result));
		abort();
	}
}

static void put_file(struct dffs *volume, const char *path, uint32_t seed, uint32_t size)
{
	int file = dffs_open(volume, path, DFFS_WRITE | DFFS_CREATE);
	uint8_t data[2048];

	must(file, path);
	for (uint32_t at = 0, part; at < size; at += part) {
		part = size - at < sizeof(data) ? size - at : sizeof(data);
		make_bytes(seed, at, data, part);
		must(dffs_write(volume, file, data, part) == (int)part ? 0 : DFFS_ERR_NO_SPACE,
		     path);
	}
	must(dffs_close(volume, file), path);
}

static const char *small_name(uint32_t number, char name[16])
{
	snprintf(name, 16, "/small-%u", (unsigned)number);
	return name;
}

void station_start(struct station *station, const char *chip, size_t memory_size, uint32_t percent)
{
	struct model *model = &station->board.model;
	char name[16];

	board_init(&station->board, chip, memory_size);
	model_set_speed(model, strcmp(chip, "AT45DB041") ? STATION_HZ : STATION_HZ / 2);
	station->large_size = model->page_count * model->page_size / 100 * percent -
			      2 * ROTATE_SIZE - SMALL_FILES * SMALL_SIZE - SETTINGS_SIZE;
	station->log_size = 0;
	must(dffs_format(&station->board.config, NULL), "format");
	must(station_boot(station), "mount");
	for (uint32_t i = 0; i < SMALL_FILES; i++)
		put_file(station->volume, small_name(i, name), i, SMALL_SIZE);
	put_file(station->volume, "/settings", SMALL_FILES, SETTINGS_SIZE);
	put_file(station->volume, "/large", LARGE_SEED, station->large_size);
}

int station_boot(struct station *station)
{
	station->board.model.faults.cut_at_operation = 0;
	board_restart(&station->board);
	station->log = -1;
	return dffs_mount(&station->board.config, &station->volume);
}

int station_close_log(struct station *station)
{
	int file = station->log;

	station->log = -1;
	return file < 0 ? 0 : dffs_close(station->volume, file);
}

static int open_log(struct station *station)
{
	if (station->log < 0)
		station->log =
			dffs_open(station->volume, "/log", DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);
	if (station->log < 0)
		return station->log;
	return (int)dffs_seek(station->volume, station->log, 0, DFFS_FROM_END);
}

int station_append(struct station *station)
{
	uint8_t line[LINE_SIZE];
	int size = open_log(station), result;

	if (size >= (int)ROTATE_SIZE) {
		size = station_close_log(station);
		station->log_size = 0;
		if (!size)
			size = dffs_rename(station->volume, "/log", "/log.1");
		if (!size)
			size = open_log(station);
	}
	if (size < 0)
		return size;
	station->board.seconds++;
	make_bytes(LOG_SEED, (uint32_t)size, line, LINE_SIZE);
	result = dffs_write(station->volume, station->log, line, LINE_SIZE);
	if (result >= 0)
		result = dffs_sync(station->volume);
	if (!result)
		station->log_size = (uint32_t)size + LINE_SIZE;
	return result;
}

/* A file that need not be there has a `least` size of 0. */
static int check_file(struct dffs *volume, const char *path, uint32_t seed, uint32_t least)
{
	int file = dffs_open(volume, path, DFFS_READ), result;
	uint8_t found[2048], expected[sizeof(found)];
	uint32_t at = 0;

	if (file < 0)
		return file == DFFS_ERR_NOT_FOUND ? least > 0 : file;
	for (; (result = dffs_read(volume, file, found, sizeof(found))) > 0;
	     at += (uint32_t)result) {
		make_bytes(seed, at, expected, (uint32_t)result);
		if (memcmp(found, expected, (size_t)result) != 0)
			break;
	}
	dffs_close(volume, file);
	return result < 0 ? result : result || at < least;
}

int station_check(struct station *station)
{
	int result = check_file(station->volume, "/log", LOG_SEED, station->log_size);
	char name[16];

	if (!result)
		result = check_file(station->volume, "/log.1", LOG_SEED, 0);
	if (!result)
		result = check_file(station->volume, "/settings", SMALL_FILES, SETTINGS_SIZE);
	for (uint32_t i = 0; i < SMALL_FILES && !result; i++)
		result = check_file(station->volume, small_name(i, name), i, SMALL_SIZE);
	return result ? result
		      : check_file(station->volume, "/large", LARGE_SEED, station->large_size);
}
