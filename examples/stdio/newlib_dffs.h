/* Puts newlib's files on a dffs volume, so that fopen(), fprintf() and the rest work on it. */
#ifndef NEWLIB_DFFS_H
#define NEWLIB_DFFS_H

#include "dffs.h"

/* Call it after dffs_mount(), and with NULL before dffs_unmount(). Close all streams first. */
void newlib_use_volume(struct dffs *mounted);

#endif
