/*
 * Telling what a chip holds, so that a refusal can say why. Nothing is concluded from
 * one reading. The calls explain a failure, and return EXIT_OK or EXIT_FAILED.
 */
#ifndef DFFS_CLI_IMAGE_CONTENTS_H
#define DFFS_CLI_IMAGE_CONTENTS_H

#include "cli/device/device.h"
#include "cli/image/exam.h"
#include "wear/wear.h"

struct contents {
	enum { CONTENTS_BLANK, CONTENTS_DFFS, CONTENTS_OTHER } kind;
	const char *description;	 /* follows "holds": "a littlefs filesystem" */
	struct wear_identity identity;	 /* of a dffs volume */
	char problem[EXAM_PROBLEM_SIZE]; /* of other contents that are a spoilt volume */
	uint64_t written;		 /* a bit for each sector that is not blank */
};

/* Reads these pages. */
int contents_read(struct device *device, uint32_t page, uint32_t count, struct contents *contents);

/* Reads only the segments' first pages. `identity->pages` is 0 if there is no volume. */
int contents_find_volume(struct device *device, struct wear_identity *identity);

/* As load_check(), for a device. It reads all of a chip. */
int contents_check_places(struct device *device, bool *doubtful);

/* Refuses an image that is only a reading of its file, such as one in Intel HEX. */
int contents_check_writable(const struct device *device);

#endif
