#include "fs/label.h"

#include <string.h>

#include "fs/state.h"

/* The label is the root's name, so this logs the root's record again with another. */
int fs_set_label(struct fs *fs, const char *label)
{
	size_t size = strlen(label);
	int error = size > FS_LABEL_MAX ? -ENAMETOOLONG : pending_begin_change(fs, 0);

	if (error)
		return error;
	change_describe(fs, node_inode(fs->index, FS_ROOT), fs->draft);
	fs->draft->name = (const uint8_t *)label;
	fs->draft->name_size = (uint32_t)size;
	change_add(fs, fs->draft);
	return change_end(fs, NULL, 0);
}
