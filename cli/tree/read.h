/* Reading a volume's files, so that an error cannot pass for a shorter file. */
#ifndef DFFS_CLI_TREE_READ_H
#define DFFS_CLI_TREE_READ_H

#include "fs/fs.h"

/* Returns `size`, less only at the end of the file, or a negative errno. */
static inline int read_fully(struct fs *fs, uint32_t ino, uint64_t offset, void *data, size_t size)
{
	size_t done = 0;
	int length = 0;

	while (done < size &&
	       (length = fs_read(fs, ino, offset + done, (char *)data + done, size - done)) > 0)
		done += (size_t)length;
	return length < 0 ? length : (int)done;
}

/* Returns 0 or a negative errno. */
static inline int read_target(struct fs *fs, uint32_t ino, char target[FS_TARGET_MAX + 1])
{
	int length = read_fully(fs, ino, 0, target, FS_TARGET_MAX);

	target[length < 0 ? 0 : length] = '\0';
	return length < 0 ? length : 0;
}

#endif
