/* Telling what a chip holds, so that a refusal can say why. */
#ifndef DFFS_CLI_IMAGE_CONTENTS_H
#define DFFS_CLI_IMAGE_CONTENTS_H

#include "cli/device/device.h"
#include "wear/wear.h"

struct contents {
	enum { CONTENTS_BLANK, CONTENTS_DFFS, CONTENTS_OTHER } kind;
	const char *description;       /* follows "holds": "a littlefs filesystem" */
	struct wear_identity identity; /* of a dffs volume */
};

/* Reads these pages. Returns EXIT_OK, or explains a failure and returns EXIT_FAILED. */
int contents_read(struct device *device, uint32_t page, uint32_t count, struct contents *contents);

#endif
