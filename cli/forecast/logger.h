/*
 * Runs a workload through the filesystem, on a modelled chip. Nothing is compressed. The calls
 * return 0, a negative errno, or INTAKE_BAD_SOURCE.
 */
#ifndef DFFS_CLI_FORECAST_LOGGER_H
#define DFFS_CLI_FORECAST_LOGGER_H

#include "cli/forecast/workload.h"
#include "flashio/model/model.h"
#include "fs/fs.h"

/* The caller fills in the first part, and zeroes the rest. */
struct logger {
	const struct workload *workload;
	struct model *model;
	struct fs_config *config; /* for an open chip on that model */

	struct fs *fs;	  /* NULL while it is not mounted */
	uint32_t log;	  /* the inode of the newer log */
	uint64_t records; /* so far */
};

/* Makes a volume on the blank chip, with the files of --from, and mounts it. */
int logger_format(struct logger *logger);

int logger_write_cold(struct logger *logger, uint32_t size);

/* With `wakes`, the record has a power-up, a mount and an unmount of its own. */
int logger_append(struct logger *logger, bool wakes);

void logger_free(struct logger *logger);

/* Up to WORKLOAD_RECORD_MAX bytes, none of them FFh, so that the model sees data. */
const uint8_t *logger_data(void);

/* Says why a workload could not be run. Returns EXIT_FAILED. */
int logger_explain(const struct workload *workload, int error);

#endif
