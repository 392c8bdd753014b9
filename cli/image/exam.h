/* What happened to a dump between the chip and here. */
#ifndef DFFS_CLI_IMAGE_EXAM_H
#define DFFS_CLI_IMAGE_EXAM_H

#include "cli/image/realign.h"
#include "cli/image/unwrap.h"

#define EXAM_PROBLEM_SIZE 512

struct exam {
	/* The chip's, as well as it can be told; NULL if there is no volume. The caller frees it.
	 */
	uint8_t *array;
	struct layout layout;
	struct survey survey;
	/* Follows the file's name: the cause, then the way out. Empty if none is known. */
	char problem[EXAM_PROBLEM_SIZE];
	bool doubtful; /* a sound volume could look like this, so the problem is no reason to refuse
			*/
};

/*
 * Damage that a chip can suffer by itself is no problem here: that is for the volume to
 * find. Returns EXIT_OK, or EXIT_FAILED with a message if out of memory.
 */
int exam_run(const struct dump *dump, struct exam *exam);

/* Explains any problem, with how to read what is left. Returns EXIT_FAILED unless it is doubtful.
 */
int exam_report(const struct exam *exam, const char *name);

#endif
