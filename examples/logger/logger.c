/*
 * A data logger. It reads /settings, which a host put on the chip:
 *
 *     station=boiler-room
 *     rotate=32768
 *
 * and appends a line to /log for each reading: its number, the station, the time and
 * the value. When /log reaches `rotate` bytes it replaces /log.1. The power may fail at
 * any moment, and the numbering carries on from the last line that reached the chip.
 * Nobody is there to ask, so it formats a blank chip, repairs damage, and does without
 * settings that are missing or lost.
 */
#include <string.h>

#include "board.h"

#define FILES 50
#define USUAL_ROTATE 32768
#define RESTARTS 3 /* with no reading saved, before it gives up */

/* Every line has the same size, so the last one is easy to find. */
struct line {
	char number[10], gap1;
	char station[19], gap2;
	char time[10], gap3;
	char value[5], end;
};

struct logger {
	struct dffs *volume;
	struct line line;
	uint32_t rotate;
	uint32_t number;   /* of the last line written */
	uint32_t restarts; /* since it last saved one */
};

static uint32_t parse_number(const char *text, size_t size)
{
	uint32_t number = 0;

	for (; size && *text >= '0' && *text <= '9'; size--)
		number = number * 10 + (uint32_t)(*text++ - '0');
	return number;
}

static void print_number(char *text, size_t size, uint32_t number)
{
	for (; size; number /= 10)
		text[--size] = (char)('0' + number % 10);
}

/* The text after `key` at the start of a line, or "". */
static const char *find_setting(const char *text, const char *key)
{
	while (*text && strncmp(text, key, strlen(key)) != 0) {
		text += strcspn(text, "\n");
		text += strspn(text, "\n");
	}
	return *text ? text + strlen(key) : text;
}

/* A read that fails again after a restart is of data that a repair could not save. */
static bool is_lost(const struct logger *logger, int error)
{
	return error == DFFS_ERR_IO && logger->restarts;
}

static int read_settings(struct logger *logger)
{
	static char text[256];
	int file = dffs_open(logger->volume, "/settings", DFFS_READ), size = file;

	if (file >= 0) {
		size = dffs_read(logger->volume, file, text, sizeof(text) - 1);
		dffs_close(logger->volume, file);
	}
	if (size < 0 && size != DFFS_ERR_NOT_FOUND && !is_lost(logger, size))
		return size;
	text[size < 0 ? 0 : size] = '\0';

	const char *station = find_setting(text, "station=");
	size_t length = strcspn(station, "\r\n");

	logger->rotate = parse_number(find_setting(text, "rotate="), 9);
	if (!logger->rotate)
		logger->rotate = USUAL_ROTATE;
	if (length > sizeof(logger->line.station))
		length = sizeof(logger->line.station);
	memset(&logger->line, ' ', sizeof(logger->line));
	memcpy(logger->line.station, station, length);
	logger->line.end = '\n';
	return 0;
}

/* Takes the number of a log's last line, having dropped any part of a line after it. */
static int resume_from(struct logger *logger, const char *path)
{
	struct dffs_info info;
	struct line last;
	int result = dffs_stat(logger->volume, path, &info);

	if (result)
		return result == DFFS_ERR_NOT_FOUND ? 0 : result;

	uint32_t whole = info.size - info.size % (uint32_t)sizeof(last);
	int file = dffs_open(logger->volume, path, DFFS_READ | DFFS_WRITE);

	if (file < 0)
		return file;
	if (whole != info.size)
		result = dffs_truncate(logger->volume, file, whole);
	if (!result && whole) {
		dffs_seek(logger->volume, file, whole - (uint32_t)sizeof(last), DFFS_FROM_START);
		result = dffs_read(logger->volume, file, &last, sizeof(last));
	}
	if (result == (int)sizeof(last))
		logger->number = parse_number(last.number, sizeof(last.number));

	int closed = dffs_close(logger->volume, file);

	return result < 0 && !is_lost(logger, result) ? result : closed;
}

static int save_reading(struct logger *logger, int file, uint16_t value)
{
	struct line *line = &logger->line;
	struct dffs_usage usage;

	print_number(line->number, sizeof(line->number), ++logger->number);
	print_number(line->time, sizeof(line->time), (uint32_t)board_now(NULL));
	print_number(line->value, sizeof(line->value), value);

	/* After a short write, the next one says what is wrong. */
	for (size_t done = 0; done < sizeof(*line);) {
		int size =
			dffs_write(logger->volume, file, (char *)line + done, sizeof(*line) - done);

		if (size < 0)
			return size;
		done += (size_t)size;
	}

	int error = dffs_sync(logger->volume);

	if (error)
		return error;
	logger->restarts = 0;
	dffs_space(logger->volume, &usage);
	board_saved(logger->number, &usage);

	/* Use the time before the next reading, so that saving it is quick. */
	error = dffs_idle(logger->volume);
	return error < 0 ? error : 0;
}

/* Logs until /log is full, and rotates it. Returns 1 then, or 0 on shutting down. */
static int fill_log(struct logger *logger)
{
	int file = dffs_open(logger->volume, "/log", DFFS_WRITE | DFFS_CREATE | DFFS_APPEND);
	uint16_t value;

	if (file < 0)
		return file;
	while (dffs_seek(logger->volume, file, 0, DFFS_FROM_END) < logger->rotate) {
		if (!board_sample(logger->number + 1, &value))
			return dffs_close(logger->volume, file);

		int error = save_reading(logger, file, value);

		if (error)
			return error;
	}

	int error = dffs_close(logger->volume, file);

	if (!error)
		error = dffs_rename(logger->volume, "/log", "/log.1");
	return error ? error : 1;
}

static int log_readings(struct logger *logger)
{
	int result = read_settings(logger);

	if (!result)
		result = resume_from(logger, "/log.1");
	if (!result)
		result = resume_from(logger, "/log");
	if (result)
		return result;
	do
		result = fill_log(logger);
	while (result > 0);
	return result;
}

static int mount_and_log(struct logger *logger)
{
	static uint8_t memory[DFFS_MEMORY_SIZE(DFFS_AT45DB041D, FILES)];
	static const struct dffs_config config = {
		.transfer = board_transfer,
		.delay = board_delay,
		.now = board_now,
		.memory = memory,
		.memory_size = sizeof(memory),
		.flags = DFFS_REPAIR,
	};
	struct dffs_health health;
	int error = dffs_mount(&config, &logger->volume);

	if (error == DFFS_ERR_NO_VOLUME && !(error = dffs_format(&config, NULL)))
		error = dffs_mount(&config, &logger->volume);
	if (error)
		return error;
	error = log_readings(logger);
	/* New readings matter more than old ones. */
	if (error == DFFS_ERR_NO_SPACE && dffs_remove(logger->volume, "/log.1"))
		dffs_remove(logger->volume, "/log");
	dffs_get_health(logger->volume, &health);
	board_report(&health);

	int unmounted = dffs_unmount(logger->volume);

	return error ? error : unmounted;
}

/* A new mount mends whatever can be mended. What it cannot, such as a worn-out chip, recurs. */
int logger_run(void)
{
	struct logger logger = {0};
	int error;

	while ((error = mount_and_log(&logger)) && ++logger.restarts <= RESTARTS)
		board_delay(NULL, 20000);
	return error;
}
