/*
 * The envelope: the volumes on which a board's times are bounded, and those bounds. All are
 * milliseconds of modelled device time through dffs.h, at 8 MHz and with typical times, in the
 * memory that DFFS_MEMORY_SIZE gives. docs/firmware.md describes the shapes of work.
 */
#ifndef DFFS_BENCH_ENVELOPE_H
#define DFFS_BENCH_ENVELOPE_H

#include <stdint.h>

#define ENVELOPE_HZ 8000000U
#define ENVELOPE_FULL 95U  /* percent of capacity */
#define ENVELOPE_ROOMY 80U /* up to here, writes have the lower bounds */

/* Each file past so many adds to both bounds on a mount. */
#define ENVELOPE_FREE_FILES 20U
#define ENVELOPE_MS_PER_FILE 0.25

enum envelope_bound {
	BOUND_MOUNT,
	BOUND_MOUNT_CUT,
	BOUND_MEAN_ROOMY,
	BOUND_MEAN_FULL,
	BOUND_WORST_ROOMY,
	BOUND_WORST_FULL,
	BOUND_READ_RANDOM,
	BOUND_READ_IN_ORDER,
	BOUND_IDLE, /* chipfuls programmed, not milliseconds */
	BOUNDS
};

static const struct envelope_chip {
	const char *name;
	double bounds[BOUNDS];
} envelope_chips[] = {
	{"AT45DB041D", {50, 150, 45, 100, 400, 1000, 4, 10, 1}},
	{"AT45DB161D", {80, 300, 45, 100, 400, 1000, 6, 15, 1}},
	{"AT45DB641E", {130, 600, 45, 100, 400, 1000, 6, 10, 1}},
};

#define ENVELOPE_CHIPS (sizeof(envelope_chips) / sizeof(*envelope_chips))

#endif
