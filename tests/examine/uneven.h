/* Uneven wear, made up. Levelling would otherwise begin only after a very long history. */
#ifndef DFFS_TESTS_EXAMINE_UNEVEN_H
#define DFFS_TESTS_EXAMINE_UNEVEN_H

#include "fs/fs.h"

/* Raises the erase counts of the head and of every segment that is not in use. */
void wear_free_segments(struct fs *fs);

#endif
