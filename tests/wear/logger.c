#include "tests/wear/logger.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "tests/support/dice.h"
#include "tests/support/require.h"

#define LINE_SIZE 48U
#define LONG_LOG_SIZE (32U << 10)
#define SHORT_LOG_LINES 20U
#define COLD_SEED (1ULL << 32) /* above that of any line */
#define NAME_SIZE 16

static int create(struct fs *fs, const char *name, uint32_t *ino)
{
	return fs_create(fs, FS_ROOT, name, &(struct fs_new){.mode = FS_TYPE_REGULAR | 0644}, ino);
}

static void make_cold_extent(uint32_t offset, uint8_t data[FS_EXTENT_SIZE])
{
	dice_noise(&(struct dice){COLD_SEED + offset}, data, FS_EXTENT_SIZE);
}

static void make_line(uint32_t line, uint8_t data[LINE_SIZE])
{
	dice_noise(&(struct dice){line}, data, LINE_SIZE);
}

static const char *name_log(uint32_t number, char name[NAME_SIZE])
{
	snprintf(name, NAME_SIZE, "log%u", number);
	return name;
}

/* Stops short of a full volume by one extent, which the two short logs need. */
static uint32_t write_cold_file(struct rig *rig, uint32_t wanted)
{
	uint8_t data[FS_EXTENT_SIZE];
	uint32_t size = 0, ino;

	require_ok(create(rig->fs, "cold", &ino));
	while (size < wanted) {
		make_cold_extent(size, data);

		int written = fs_write(rig->fs, ino, size, data, MIN(sizeof(data), wanted - size));

		if (written == -ENOSPC || (written > 0 && (size_t)written < sizeof(data) &&
					   size + (uint32_t)written < wanted)) {
			size += (uint32_t)MAX(written, 0) - FS_EXTENT_SIZE;
			require_ok(
				fs_set(rig->fs, ino, &(struct fs_stat){.size = size}, FS_SET_SIZE));
			break;
		}
		size += (uint32_t)require_ok(written);
	}
	require_ok(fs_sync(rig->fs));
	return size;
}

struct logger logger_start(struct rig *rig, const struct fs_format *format, uint32_t cold_percent)
{
	struct logger logger = {.rig = rig};

	require_ok(rig_format(rig, format));
	require_ok(rig_mount(rig));

	struct fs_info info = rig_info(rig);

	logger.cold_size = write_cold_file(rig, info.identity.pages * cold_percent / 100 *
							rig->model.page_size);
	info = rig_info(rig);

	/* A line's record is less than twice the line, and there are two logs. */
	uint32_t log_size = MIN(LONG_LOG_SIZE, (info.capacity - info.used) / 4);

	logger.log_lines = MAX(SHORT_LOG_LINES, log_size / LINE_SIZE);
	return logger;
}

struct logger logger_on(const char *chip, uint32_t cold_percent)
{
	return logger_start(rig_new(chip, 0, RIG_HOST), NULL, cold_percent);
}

struct logger logger_clone(const struct logger *logger)
{
	struct logger clone = *logger;

	clone.rig = rig_clone(logger->rig);
	return clone;
}

/* After a cut, any part of starting a log may have been done already. */
static int open_log(struct fs *fs, uint32_t number, uint32_t *ino)
{
	char name[NAME_SIZE];
	int error = fs_lookup(fs, FS_ROOT, name_log(number, name), ino);

	if (error != -ENOENT)
		return error;
	error = number < 2 ? 0 : fs_unlink(fs, FS_ROOT, name_log(number - 2, name));
	return error && error != -ENOENT ? error : create(fs, name_log(number, name), ino);
}

int logger_try_append(struct logger *logger)
{
	struct fs *fs = logger->rig->fs;
	uint8_t line[LINE_SIZE];
	uint32_t ino;
	int result = open_log(fs, logger->lines / logger->log_lines, &ino);

	make_line(logger->lines, line);
	if (!result)
		result = fs_write(fs, ino, logger->lines % logger->log_lines * LINE_SIZE, line,
				  LINE_SIZE);
	if (result >= 0)
		result = result == LINE_SIZE ? fs_sync(fs) : -ENOSPC;
	logger->lines += !result;
	return result;
}

void logger_append(struct logger *logger, uint32_t lines)
{
	while (lines--)
		require_ok(logger_try_append(logger));
}

void logger_reach_rewrite(struct logger *logger)
{
	const struct model *model = &logger->rig->model;
	uint64_t before = model->counters.rewritten;
	uint32_t most = logger->lines + model->page_count * 1000;

	while (model->counters.rewritten == before) {
		require(logger->lines < most, "no page was rewritten in %u appends", logger->lines);
		logger_append(logger, 1);
	}
}

struct wear_report logger_report(const struct logger *logger)
{
	struct wear_report report;

	fs_get_wear(logger->rig->fs, &report);
	return report;
}

static void check_log(const struct logger *logger, uint32_t number)
{
	static uint8_t data[LONG_LOG_SIZE + LINE_SIZE];
	uint32_t first = number * logger->log_lines;
	uint32_t synced = MIN(logger->lines - first, logger->log_lines);
	uint8_t line[LINE_SIZE];
	char name[NAME_SIZE];
	uint32_t ino;
	int error = fs_lookup(logger->rig->fs, FS_ROOT, name_log(number, name), &ino);

	if (error == -ENOENT && !synced)
		return;
	require(!error, "looking up %s gave %d", name, error);

	uint32_t size = (uint32_t)require_ok(fs_read(logger->rig->fs, ino, 0, data, sizeof(data)));

	require(size == synced * LINE_SIZE || size == (synced + 1) * LINE_SIZE,
		"%s has %u bytes after %u synced lines", name, size, synced);
	for (uint32_t i = 0; i < size / LINE_SIZE; i++) {
		make_line(first + i, line);
		require(!memcmp(data + i * LINE_SIZE, line, LINE_SIZE), "line %u of %s is wrong", i,
			name);
	}
}

void logger_check_logs(const struct logger *logger)
{
	uint32_t current = logger->lines / logger->log_lines;

	check_log(logger, current);
	if (current)
		check_log(logger, current - 1);
}

void logger_check(const struct logger *logger)
{
	uint8_t expected[FS_EXTENT_SIZE], seen[FS_EXTENT_SIZE];
	uint32_t ino;

	logger_check_logs(logger);
	require_ok(fs_lookup(logger->rig->fs, FS_ROOT, "cold", &ino));
	for (uint32_t offset = 0; offset <= logger->cold_size; offset += FS_EXTENT_SIZE) {
		uint32_t size = MIN(FS_EXTENT_SIZE, logger->cold_size - offset);
		int result = fs_read(logger->rig->fs, ino, offset, seen, sizeof(seen));

		make_cold_extent(offset, expected);
		require(result == (int)size && !memcmp(seen, expected, size),
			"the cold file is wrong at %u, where reading gave %d", offset, result);
	}
	require(!rig_info(logger->rig).damaged, "the volume says that it is damaged");
}

void logger_finish(struct logger *logger)
{
	rig_remount(logger->rig);
	logger_check(logger);
	require_ok(rig_unmount(logger->rig));

	int findings = rig_check(logger->rig, false);

	require(!findings, "fsck gave %d, first at page %u", findings,
		logger->rig->findings[0].page);
	rig_free(logger->rig);
}
