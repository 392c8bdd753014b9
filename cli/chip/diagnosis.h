/* What `dffs chip test` finds, and how it is printed. */
#ifndef DFFS_CLI_CHIP_DIAGNOSIS_H
#define DFFS_CLI_CHIP_DIAGNOSIS_H

#include "cli/chip/sectors.h"
#include "cli/device/device.h"
#include "cli/message.h"
#include "flashio/stopwatch.h"
#include "flashio/trial.h"

#define DIAGNOSIS_TRIALS 32
#define DIAGNOSIS_FINDINGS 8

struct diagnosis_finding {
	const char *cause; /* one word, for scripts */
	bool is_fault;	   /* or only a limit */
	char text[640];
};

/* Start with all but `device` zero. */
struct diagnosis {
	struct device *device;
	struct trial trials[DIAGNOSIS_TRIALS];
	size_t trial_count;
	uint32_t recommended_hz; /* 0 if none will do, or the adapter has only one */
	struct page_range range; /* that may be erased; empty if none */
	struct stopwatch stopwatch;
	struct diagnosis_finding findings[DIAGNOSIS_FINDINGS];
	size_t finding_count;
};

/* Each cause is kept once. A fault is the link's, unless cause_note() has been told otherwise. */
PRINTF_LIKE(4)
void diagnosis_add(struct diagnosis *diagnosis, const char *cause, bool is_fault,
		   const char *format, ...);

/* Adds the fault that an error of the flash layer stands for. */
void diagnosis_add_error(struct diagnosis *diagnosis, int error, struct device_cause cause);

bool diagnosis_has_passed(const struct diagnosis *diagnosis);

void diagnosis_print_text(const struct diagnosis *diagnosis);

/* Adds the report to the command's outcome. */
void diagnosis_put_json(const struct diagnosis *diagnosis);

/* The two parts of the test. Each adds to the diagnosis. */

/* Tries each clock in turn, and leaves the chip at the one that it recommends. */
void clocks_examine(struct diagnosis *diagnosis);

/* Erases, programs, rewrites and verifies diagnosis->range, and leaves it blank. */
void exercise_sectors(struct diagnosis *diagnosis);

#endif
