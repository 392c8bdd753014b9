/* A volume and the reference, side by side: every operation goes to both. */
#ifndef DFFS_TESTS_SUPPORT_TRIAL_H
#define DFFS_TESTS_SUPPORT_TRIAL_H

#include "tests/support/operation.h"

struct trial {
	struct rig *rig;
	struct tree *expected;
	struct dice dice;
	struct mix mix;
	uint32_t steps;
	uint32_t refusals; /* for want of space */
	bool verbose;	   /* print each operation */

	/* Optional. Takes the place of operation_run(); `expected` has yet to change. */
	int (*run)(void *context, struct operation *op);
	void *context;

	uint8_t data[OPERATION_DATA_MAX];
};

/* Takes what the mounted volume holds as expected. The rig stays the caller's. */
struct trial *trial_new(struct rig *rig, const struct mix *mix, uint64_t seed);
void trial_free(struct trial *trial);

/* Moves the clock, runs `op`, judges its result and returns it. */
int trial_do(struct trial *trial, struct operation *op);

/* Random operations from the mix. */
void trial_run(struct trial *trial, uint32_t steps);

/* A file in the root; NULL makes a name up. Gives the inode, or 0 if there was no room. */
uint32_t trial_create(struct trial *trial, const char *name);
void trial_sync(struct trial *trial);

/* Appends up to `size` bytes of noise; stops when the volume is full. Returns the bytes taken. */
uint32_t trial_append(struct trial *trial, uint32_t ino, uint32_t size);

/* Adds a file of noise, then short ones, until no more than `spare` bytes are free. */
void trial_fill(struct trial *trial, uint32_t spare);

/* Removes every name and drops every hold. */
void trial_empty(struct trial *trial);

/* Compares the volume with the reference, unmounts, checks it, mounts and compares again. */
void trial_verify(struct trial *trial);

#endif
