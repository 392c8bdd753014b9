/* What a new volume would destroy, on a chip that other data may share. */
#ifndef DFFS_CLI_IMAGE_SHARING_H
#define DFFS_CLI_IMAGE_SHARING_H

#include "cli/device/device.h"
#include "fs/fs.h"

/*
 * Refuses sectors that are not blank, or a chip that has a volume, unless `force` is set.
 * Forced or not, it names any data beside the old volume that would go too. Returns
 * EXIT_OK to go ahead, or EXIT_FAILED.
 */
int sharing_check(struct device *device, const struct fs_format *format, bool force);

#endif
