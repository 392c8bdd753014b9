/*
 * A line on the terminal that counts what has passed to and from a chip, once that has
 * gone on for a while. How much a mount or a check will read is not known beforehand.
 */
#ifndef DFFS_CLI_DEVICE_PROGRESS_H
#define DFFS_CLI_DEVICE_PROGRESS_H

#include "flashio/spi.h"

/* All zero is a valid one that shows nothing. */
struct progress {
	struct spi spi; /* that it watches */
	bool shown;
	bool drawn;
	uint64_t started_ms;
	uint64_t due_ms;
	uint64_t sent, received;
};

/* Returns a transport that passes everything on to `spi`. `progress` must not move. */
struct spi progress_wrap(struct progress *progress, const struct spi *spi);

/* Starts counting, if standard error is a terminal; or stops, and clears the line. */
void progress_show(struct progress *progress, bool shown);

#endif
