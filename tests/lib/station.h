/*
 * A logging station: a board with 20 small files, its settings, two logs that rotate at 16 KiB,
 * and one large file. Every byte follows from its place, so any state can be checked.
 */
#ifndef DFFS_TESTS_LIB_STATION_H
#define DFFS_TESTS_LIB_STATION_H

#include "tests/lib/board.h"

#define STATION_FILES 25 /* with the root */
#define STATION_HZ 8000000U

struct station {
	struct board board;
	struct dffs *volume;
	uint32_t large_size;
	uint32_t log_size; /* that is known to be synced */
	int log;	   /* the open file, or -1 */
};

/* Formats, mounts, and fills to `percent` of raw with the logs full. Aborts on any error. */
void station_start(struct station *station, const char *chip, size_t memory_size, uint32_t percent);

/* Cuts the power, restores it and mounts. Returns as dffs_mount() does. */
int station_boot(struct station *station);

/* Appends and syncs one line, and leaves the log open. Returns 0 or the first error. */
int station_append(struct station *station);
int station_close_log(struct station *station);

/* Returns 0 if every file is right and every synced line is there; else an error, or 1. */
int station_check(struct station *station);

#endif
