/* What the portable core needs, as a Linux host supplies it: malloc, the clock, libdeflate. */
#ifndef DFFS_FS_HOST_H
#define DFFS_FS_HOST_H

#include "fs/fs.h"

/*
 * Fills in all of `config` for an open `flash`, with a cache that holds the whole
 * array of most chips. `context`, `found` and the switches are left to the caller.
 * Returns 0 or -ENOMEM.
 */
int host_config_init(struct fs_config *config, struct flash *flash);

/* Call it once no volume uses `config`. Accepts one that is all zero. */
void host_config_release(struct fs_config *config);

#endif
