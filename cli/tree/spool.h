/*
 * Standard input, a pipe or a device, as a file to put. Whatever writes to it may need the same
 * chip, as in `dffs cat IMAGE a | dffs put IMAGE - b`. So it is read before the chip is claimed.
 */
#ifndef DFFS_CLI_TREE_SPOOL_H
#define DFFS_CLI_TREE_SPOOL_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

struct spool {
	const char *path;
	FILE *file; /* NULL until it is open */
	uint8_t *ahead;
	size_t size, taken; /* of that */
};

/* Pipes are read, as cp reads them; inside a directory they are only recreated. */
bool spool_is_needed(const char *path);

/* Opens it and reads up to `ahead` bytes. Returns 0 or a negative errno; close it either way. */
int spool_open(struct spool *spool, const char *path, size_t ahead);

/* Returns `size`, less only at the end, or a negative errno. */
ssize_t spool_read(struct spool *spool, uint8_t *data, size_t size);

/* Accepts one that is all zero. */
void spool_close(struct spool *spool);

#endif
