/* What happened to a dump between the chip and here. */
#ifndef DFFS_CLI_IMAGE_EXAM_H
#define DFFS_CLI_IMAGE_EXAM_H

#include "cli/image/realign.h"
#include "cli/image/unwrap.h"

#define EXAM_PROBLEM_SIZE 512

struct exam {
	bool has_volume; /* the next three are of use only then */
	struct layout layout;
	struct survey survey;
	uint8_t *array; /* the chip's, as well as it can be told; the caller frees it */
	/* Follows the file's name: the cause, then the way out. Empty if none is known. */
	char problem[EXAM_PROBLEM_SIZE];
};

/*
 * Damage that a chip can suffer by itself is no problem here: that is for the volume to
 * find. Returns EXIT_OK, or EXIT_FAILED with a message if out of memory.
 */
int exam_run(const struct dump *dump, struct exam *exam);

/* Explains a problem, with how to read what is left. Returns EXIT_OK if there is none. */
int exam_refuse(const struct exam *exam, const char *name);

#endif
