/* Opening the volume on a device. Every failure is explained on standard error. */
#ifndef DFFS_CLI_VOLUME_H
#define DFFS_CLI_VOLUME_H

#include "fs/fuse/status.h"

/*
 * Describes a live mount if `target` is a directory, and otherwise the volume on
 * that device, which it opens read-only. Returns EXIT_OK or EXIT_FAILED.
 */
int volume_status(const char *target, struct status *status);

#endif
