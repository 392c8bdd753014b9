/*
 * Why a command failed, as one of a few words that a script can rely on. The first cause that
 * is noted stands, so the code nearest to a failure decides, and its callers give a default.
 */
#ifndef DFFS_CLI_CAUSE_H
#define DFFS_CLI_CAUSE_H

#include <stdbool.h>
#include <stdint.h>

/* docs/usage.md gives the meaning of each. */
enum cause {
	CAUSE_OTHER,
	CAUSE_INTERRUPTED,
	CAUSE_NO_ADAPTER,
	CAUSE_ADAPTER_LOST,
	CAUSE_BAD_LINK,
	CAUSE_NO_CHIP,
	CAUSE_WRONG_CHIP,
	CAUSE_WRONG_PAGE_SIZE,
	CAUSE_BAD_PAGE,
	CAUSE_CHIP_STUCK,
	CAUSE_PROTECTED,
	CAUSE_HOLDS_DATA,
	CAUSE_NO_VOLUME,
	CAUSE_DAMAGED,
	CAUSE_DIFFERS,
	CAUSE_BAD_IMAGE,
	CAUSE_BAD_INPUT,
	CAUSE_BAD_OUTPUT,
	CAUSE_NO_SPACE,
};

/* Notes the cause unless `status` is 0. Returns `status`. */
int cause_note(enum cause cause, int status);

/* The same, for a failure of one page of the chip. */
int cause_note_page(enum cause cause, uint32_t page, int status);

/* Such as "no_chip". */
const char *cause_name(void);

/* Returns false if the cause has no page. */
bool cause_page(uint32_t *page);

#endif
