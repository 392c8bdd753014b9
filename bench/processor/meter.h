/*
 * Times a board's calls on a Cortex-M4 under QEMU: the chip model's time, plus one cycle at
 * 48 MHz for each instruction outside the model.
 */
#ifndef DFFS_BENCH_PROCESSOR_METER_H
#define DFFS_BENCH_PROCESSOR_METER_H

#include "tests/lib/board.h"

struct reading {
	double ms;
	double processor_ms; /* a part of `ms` */
};

/* Exits unless QEMU counts instructions as bench/processor/run.py asks it to. */
void meter_init(void);

/* Puts the meter between the library and the board's callbacks. */
void meter_attach(struct board *board);

/* With `sampled`, where the processor is gets noted for a profile, which spoils the figure. */
void meter_start(bool sampled);
struct reading meter_stop(void);

/* For the board's `powered_us`: the time since meter_start(). */
uint32_t meter_microseconds(void *context);

/* A line for each address: "sample ADDRESS COUNT". */
void meter_print_samples(void);

#endif
