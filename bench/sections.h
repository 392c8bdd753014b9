/* The benchmark's sections. Each prints a table for one chip. */
#ifndef DFFS_BENCH_SECTIONS_H
#define DFFS_BENCH_SECTIONS_H

#include "bench/target.h"

/* The chips that there are targets for, in the order of every table of goals. */
enum bench_chip { BENCH_041D, BENCH_161D, BENCH_CHIPS };

struct bench {
	const struct target *target;
	const struct chip *chip;
	enum bench_chip column;
	const char *workload; /* the one row of the speed section to run, or NULL for all */
};

void section_speed(const struct bench *bench);
bool section_speed_has(const char *workload);
void section_space(const struct bench *bench);
void section_churn(const struct bench *bench);
void section_wear(const struct bench *bench);
void section_scaling(const struct bench *bench);
void section_response(const struct bench *bench);
void section_board(const struct bench *bench);
void section_processor(const struct bench *bench);
void section_size(const struct bench *bench);
void section_daemon(const struct bench *bench);

#endif
