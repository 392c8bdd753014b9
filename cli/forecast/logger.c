#include "cli/forecast/logger.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cause.h"
#include "cli/message.h"
#include "cli/tree/origin.h"
#include "cli/tree/pack.h"
#include "fs/host.h"

/* Names that a tree of the user's is unlikely to have. */
#define NEW_LOG "log~0"
#define OLD_LOG "log~1"

const uint8_t *logger_data(void)
{
	static uint8_t data[WORKLOAD_RECORD_MAX];

	if (!*data)
		for (size_t i = 0; i < sizeof(data); i++)
			data[i] = (uint8_t)('a' + i % 26);
	return data;
}

static int copy_tree(struct logger *logger, const struct fs_format *format)
{
	struct pack pack = {.source = logger->workload->from, .quiet = true, .clamp_times = true};
	struct volume origin;
	int error = origin_open(&origin, pack.source) ? INTAKE_BAD_SOURCE : 0;

	pack.volume = origin.fs;
	if (!error)
		error = pack_volume(&pack, logger->config, format);
	volume_release(&origin);
	return error == -EDQUOT ? -ENOSPC : error;
}

int logger_format(struct logger *logger)
{
	const struct fs_format format = {.blank = true};
	int error = logger->workload->from ? copy_tree(logger, &format)
					   : fs_format(logger->config, &format);

	return error ? error : fs_mount(logger->config, &logger->fs);
}

static int create(struct fs *fs, const char *name, uint32_t *ino)
{
	return fs_create(fs, FS_ROOT, name, &(struct fs_new){.mode = FS_TYPE_REGULAR | 0644}, ino);
}

int logger_write_cold(struct logger *logger, uint32_t size)
{
	uint32_t ino = 0;
	int error = size ? create(logger->fs, "cold", &ino) : 0;

	for (uint32_t done = 0; !error && done < size; done += FS_EXTENT_SIZE)
		error = host_write_all(logger->fs, ino, done, logger_data(),
				       MIN(size - done, FS_EXTENT_SIZE));
	return error ? error : fs_sync(logger->fs);
}

static int append(struct logger *logger)
{
	const struct workload *workload = logger->workload;
	uint64_t in_log = logger->records % workload_log_records(workload);
	int error = 0;

	if (!in_log && logger->records)
		error = fs_rename(logger->fs, FS_ROOT, NEW_LOG, FS_ROOT, OLD_LOG, 0);
	if (!error && !in_log)
		error = create(logger->fs, NEW_LOG, &logger->log);
	if (!error)
		error = host_write_all(logger->fs, logger->log, in_log * workload->record,
				       logger_data(), workload->record);
	if (error || ++logger->records % workload->sync_every)
		return error;
	return fs_sync(logger->fs);
}

static int unmount(struct logger *logger)
{
	struct fs *fs = logger->fs;

	logger->fs = NULL;
	return fs ? fs_unmount(fs) : 0;
}

static int wake(struct logger *logger)
{
	struct flash *flash = logger->config->flash;
	struct spi spi = model_spi(logger->model);

	model_power_on(logger->model);

	int error = flash_open(flash, &spi, flash->scratch, flash->scratch_size);

	return error ? error : fs_mount(logger->config, &logger->fs);
}

int logger_append(struct logger *logger, bool wakes)
{
	int error = wakes ? unmount(logger) : 0;

	if (!error && !logger->fs)
		error = wake(logger);
	if (!error)
		error = append(logger);
	return error || !wakes ? error : unmount(logger);
}

void logger_free(struct logger *logger)
{
	if (logger->fs)
		fs_abandon(logger->fs);
	logger->fs = NULL;
}

int logger_explain(const struct workload *workload, int error)
{
	if (error == INTAKE_BAD_SOURCE)
		return cause_note(CAUSE_BAD_INPUT, EXIT_FAILED);
	if (error != -ENOSPC)
		return message_error("the workload failed: %s", strerror(-error));
	return cause_note(CAUSE_NO_SPACE,
			  message_error("the cold data and %u bytes of logs do not fit an %s; "
					"lower --keep or the cold data, or choose a larger --chip",
					workload->keep, workload->shape.chip->name));
}
