/* Starting the totals of wear afresh, which only a host does. */
#ifndef DFFS_FS_TOTALS_H
#define DFFS_FS_TOTALS_H

#include "fs/fs.h"

/*
 * For a volume that has just been filled and is about to be unmounted. Life is projected from
 * the totals, and a fill costs far less for each byte than the work that follows it. Erase counts
 * are not touched.
 */
int fs_restart_totals(struct fs *fs);

#endif
