/*
 * Copying a tree into a volume, for mkfs --from and put. The calls return 0,
 * INTAKE_BAD_SOURCE, or an error of the volume.
 */
#ifndef DFFS_CLI_TREE_PACK_H
#define DFFS_CLI_TREE_PACK_H

#include <limits.h>

#include "cli/options.h"
#include "cli/tree/intake.h"

#define PACK_LARGEST 5

struct pack {
	const char *source;	  /* or NULL for an empty volume */
	struct fs *volume;	  /* the one that `source` names; NULL for files of the host */
	const struct stat *image; /* left out if it lies in the tree; or NULL */
	struct words excluded;	  /* patterns */
	struct fs_time made_at;
	bool clamp_times; /* to `made_at` */
	bool all_root;	  /* every file goes to user and group 0 */
	bool dereference; /* a symbolic link is copied as what it leads to */
	bool quiet;	  /* its warnings have been given before */

	/* Results */
	char path[PATH_MAX]; /* of the last file that it came to */
	struct fs_info info;
	struct fs_health health;
	double share; /* of the tree that went in, roughly by size */
	struct {
		uint64_t size; /* without holes; 0 past the last */
		char path[PATH_MAX];
	} largest[PACK_LARGEST];
};

/* Sets `made_at` and `clamp_times` from SOURCE_DATE_EPOCH or the clock. Returns an exit status. */
int pack_choose_time(struct pack *pack);

/*
 * Formats the flash and fills it. The same tree gives the same bytes, whatever the
 * order and the holes that the host keeps it in. -EDQUOT if the tree does not fit.
 */
int pack_volume(struct pack *pack, const struct fs_config *config, const struct fs_format *format);

/*
 * Copies the source, a file or a directory, to `name` in a volume that is in use. Each
 * file goes in whole, in place of any other, or not at all. Directories are merged.
 */
int pack_into(struct pack *pack, struct fs *fs, uint32_t directory, const char *name);

#endif
