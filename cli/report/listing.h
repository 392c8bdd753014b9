/* One file of a volume, as `dffs ls` shows it. */
#ifndef DFFS_CLI_REPORT_LISTING_H
#define DFFS_CLI_REPORT_LISTING_H

#include "cli/report/json.h"
#include "fs/fs.h"

struct listed {
	const char *path;
	const char *name;
	const struct fs_stat *stat;
	const char *target; /* of a symbolic link, or NULL */
	bool has_acl;
};

/* One line on standard output. */
void listing_print(const struct listed *file, bool by_path, bool detailed);

void listing_add_json(json_object *array, const struct listed *file);

#endif
