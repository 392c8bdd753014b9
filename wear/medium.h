/* The lowest floor: erasing and programming pages, and what that has come to. */
#ifndef DFFS_WEAR_MEDIUM_H
#define DFFS_WEAR_MEDIUM_H

#include "wear/geometry.h"

struct medium {
	struct flash *flash;
	int failure;
	uint8_t *spare; /* a page, for whoever needs one for a moment */
	struct wear_totals totals;
};

int medium_fail(struct medium *medium, int error);
int medium_erase(struct medium *medium, uint32_t page, uint32_t count);

#endif
