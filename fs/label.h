/* Changing the label, which only a host does. */
#ifndef DFFS_FS_LABEL_H
#define DFFS_FS_LABEL_H

#include "fs/fs.h"

/* One change, like those of fs.h. -ENAMETOOLONG past FS_LABEL_MAX bytes. */
int fs_set_label(struct fs *fs, const char *label);

#endif
