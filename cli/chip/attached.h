/* What the commands about a chip's registers share. */
#ifndef DFFS_CLI_CHIP_ATTACHED_H
#define DFFS_CLI_CHIP_ATTACHED_H

#include "cli/device/device.h"

/* As device_open(), but at the probe clock. An image has no registers, and is refused. */
int chip_open_attached(struct device *device, const char *name);

/* As device_error(), and knows too what those commands give for `feature`. */
int chip_error(const struct device *device, const char *doing, const char *feature, int error);

#endif
