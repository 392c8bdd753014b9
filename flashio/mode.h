/* A chip's page size, and its sleep. Calls give -ENOTSUP on a part without the feature. */
#ifndef DFFS_FLASHIO_MODE_H
#define DFFS_FLASHIO_MODE_H

#include "flashio/flash.h"

/*
 * An E part changes at once, and flash->page_size with it; -EILSEQ if it did not. A D
 * part has a fuse for the binary size, which it reads at the next power-up, and
 * gives -EPERM for the other. -EINVAL for a size that the part does not have.
 */
int mode_set_page_size(struct flash *flash, uint32_t page_size);

/* The chip then ignores reads until a ping, a write or flash_open() wakes it. */
int mode_sleep(struct flash *flash, bool ultra_deep);

#endif
