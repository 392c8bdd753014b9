/* Damage, in words. */
#ifndef DFFS_CLI_REPORT_FINDINGS_H
#define DFFS_CLI_REPORT_FINDINGS_H

#include "cli/text.h"
#include "fs/fs.h"

#define FINDING_SIZE (TEXT_SIZE + 256)

/* One line, safe for a terminal, with the page and the path where they are known. */
const char *finding_describe(struct fs *fs, const struct fs_finding *finding,
			     char text[FINDING_SIZE]);

#endif
