/*
 * The workload of the wear tests: a cold file, and a logger that syncs each line
 * and keeps its last two logs. Every byte follows from its place, so a copy of
 * this struct is all that is needed to check a volume.
 */
#ifndef DFFS_TESTS_WEAR_LOGGER_H
#define DFFS_TESTS_WEAR_LOGGER_H

#include "tests/support/rig.h"

#define LOGGER_FULL 100U /* percent: as much cold data as leaves room for two short logs */

struct logger {
	struct rig *rig;
	uint32_t cold_size;
	uint32_t log_lines;
	uint32_t lines; /* synced so far */
};

/* Formats and mounts `rig`, and fills `cold_percent` of its array. `format` may be NULL. */
struct logger logger_start(struct rig *rig, const struct fs_format *format, uint32_t cold_percent);

/* The same, on a new chip of that name. */
struct logger logger_on(const char *chip, uint32_t cold_percent);

/* The same logger on a copy of the chip, which is not mounted. */
struct logger logger_clone(const struct logger *logger);

/* Returns 0, or the error that stopped it. */
int logger_try_append(struct logger *logger);
void logger_append(struct logger *logger, uint32_t lines);

/* Appends until the chip does its next Auto Page Rewrite. */
void logger_reach_rewrite(struct logger *logger);

struct wear_report logger_report(const struct logger *logger);

/* Each aborts unless every synced byte reads back. A line that was cut is whole or absent. */
void logger_check_logs(const struct logger *logger);
void logger_check(const struct logger *logger);

/* Checks, unmounts, requires a clean fsck, and frees the rig. */
void logger_finish(struct logger *logger);

#endif
