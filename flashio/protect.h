/*
 * Sector protection and lockdown. Ranges are in pages and cover whole sectors, where
 * 0a and 0b are two. Each call that reaches the chip leaves the queries up to date,
 * and gives -ENOTSUP on a part without the feature.
 */
#ifndef DFFS_FLASHIO_PROTECT_H
#define DFFS_FLASHIO_PROTECT_H

#include "flashio/flash.h"

bool protect_is_supported(const struct chip *chip);
bool protect_has_lockdown(const struct flash *flash);

/* The pages from `page` to the end of what is protected along with it. */
uint32_t protect_span(const struct chip *chip, uint32_t page);

/* Reads the status and the registers. */
int protect_read(struct flash *flash);

/*
 * Whether marked sectors refuse writes. On an AT45 that is when protection is enabled
 * or WP is low. On an AT25 it is when the marks are locked, since the driver lifts
 * any other.
 */
bool protect_is_on(const struct flash *flash);
bool protect_is_marked(const struct flash *flash, uint32_t page);
bool protect_is_locked_down(const struct flash *flash, uint32_t page);

/*
 * Marks or unmarks sectors, leaving the others as they were. Marking turns protection on
 * until the power goes; unmarking the last turns it off. -EACCES if WP is low.
 */
int protect_set(struct flash *flash, uint32_t page, uint32_t count, bool marked);

/* Makes sectors read-only for ever. -EILSEQ if the chip did not take it. */
int protect_lock_down(struct flash *flash, uint32_t page, uint32_t count);

#endif
