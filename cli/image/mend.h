/* Undoing, in one page, what spoils a file on its way: a transfer as text, or a slip of one byte.
 */
#ifndef DFFS_CLI_IMAGE_MEND_H
#define DFFS_CLI_IMAGE_MEND_H

#include "cli/image/sight.h"

/* A conversion leaves a file with no line end of the kind that it replaces. */
struct textmode {
	size_t lfs;
	bool may_have_gained_crs, may_have_lost_crs;
	bool lacks_cr;
	uint32_t slow_guesses_left;
};

struct textmode textmode_start(const uint8_t *bytes, size_t size);

/* A page that should begin at `offset`, and what its checksum must answer to. */
struct sought_page {
	int64_t offset;
	uint32_t size;
	uint32_t place;
	uint32_t key;
};

/*
 * Each looks for a change whose undoing makes the page intact. It returns how many bytes of the
 * file the page has become, and fills `page`; or it returns 0.
 */
uint32_t mend_line_ends(struct textmode *file, const struct layout *layout,
			struct sought_page sought, uint8_t *page);
uint32_t mend_slip(const struct layout *layout, struct sought_page sought, uint8_t *page);

#endif
