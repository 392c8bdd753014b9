/*
 * A long job on a chip, done in short steps. Between steps it draws a progress bar, on
 * a terminal, and looks for Ctrl-C, so the chip is never left in mid-operation.
 * Calls that can fail explain themselves and return EXIT_OK or EXIT_FAILED.
 */
#ifndef DFFS_CLI_CHIP_JOB_H
#define DFFS_CLI_CHIP_JOB_H

#include <signal.h>

#include "cli/device/device.h"

#define JOB_STEP_PAGES 32U

struct job {
	struct device device;
	uint8_t *step; /* room for the pages of one step */
	/* Said when the job stops early. Callers change it once they begin to write. */
	const char *if_stopped;
	bool must_go_on;	/* while the caller has this set, a request to stop waits */
	bool met_unsteady_page; /* job_read() has had to take one reading of several */

	/* Private. */
	sigset_t held;
	const char *phase;
	uint32_t done;
	uint32_t total;
	int percent_shown; /* -1 when there is no bar on the screen */
};

/* Call job_close() whatever this returns. */
int job_open(struct job *job, const char *name, bool read_only);

/* Prints any JSON outcome, and returns `status`; but if a signal stopped the job, the process now
 * dies of it. */
int job_close(struct job *job, int status);

/* Starts a new bar, such as "Reading", that `total` units of work will fill. */
void job_begin(struct job *job, const char *phase, uint32_t total);

/* Counts work done. Fails if the user has asked to stop. */
int job_advance(struct job *job, uint32_t units);

/* Takes the bar off the screen. */
void job_end(struct job *job);

/* Reports an error of the flash layer. */
int job_error(struct job *job, const char *doing, int error);

/* Reads up to a step of pages into job->step, so that noise cannot change them. */
int job_read(struct job *job, uint32_t page, uint32_t count);

#endif
