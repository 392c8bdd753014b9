/* Copying a directory tree into a new volume, for mkfs --from. */
#ifndef DFFS_CLI_TREE_PACK_H
#define DFFS_CLI_TREE_PACK_H

#include <sys/stat.h>

#include "fs/fs.h"

struct pack {
	const char *source;	  /* or NULL for an empty volume */
	const struct stat *image; /* left out if it lies in the tree; or NULL */
	struct fs_time made_at;
	bool clamp_times; /* to `made_at` */
	bool quiet;	  /* its warnings have been given before */

	/* Results */
	struct fs_info info;
	double share; /* of the tree that went in, roughly by size */
};

/* pack_volume() has said what is wrong with the tree. */
#define PACK_BAD_SOURCE 1

/*
 * Formats the flash and fills it. The same tree gives the same bytes, whatever the
 * order and the holes that the host keeps it in. Returns 0, PACK_BAD_SOURCE, -EDQUOT
 * if the tree does not fit, or an error from the volume.
 */
int pack_volume(struct pack *pack, const struct fs_config *config, const struct fs_format *format);

#endif
