/* What a file says that a chip should hold, for `chip restore` and `chip verify`. */
#ifndef DFFS_CLI_CHIP_WANTED_H
#define DFFS_CLI_CHIP_WANTED_H

#include "cli/chip/sectors.h"
#include "cli/image/unwrap.h"

struct wanted {
	/* From the command line, with `file.name`. The rest starts as zeros. */
	const char *sectors;
	bool raw;
	bool merge; /* what the file leaves out may be anything, rather than blank */

	struct dump file; /* its bytes are the whole array, once placed */
	struct page_range range;
	uint32_t page_size;
	uint8_t *input;
};

/* These two explain a failure, and return an exit status. */

/* Comes before the device is opened, since the file may be a pipe from the same one. */
int wanted_read(struct wanted *wanted);

/* Decodes the file for this chip, and sets `range`. */
int wanted_place(struct wanted *wanted, const char *command, const struct flash *flash);

const uint8_t *wanted_page(const struct wanted *wanted, uint32_t page);

/* False only with `merge`, if the file gives no byte of these pages. */
bool wanted_touches(const struct wanted *wanted, struct page_range pages);

/* With `merge`, takes the bytes that the file leaves out of a page from `held`. */
void wanted_fill_gaps(struct wanted *wanted, uint32_t page, const uint8_t *held);

void wanted_free(struct wanted *wanted);

#endif
