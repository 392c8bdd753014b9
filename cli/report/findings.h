/* Damage, in words. */
#ifndef DFFS_CLI_REPORT_FINDINGS_H
#define DFFS_CLI_REPORT_FINDINGS_H

#include "fs/fs.h"

/*
 * A page is found to be spare as the log is read, but only the end of the log shows whether a
 * file still needed its data. So such pages are held back, and each gets one verdict.
 */
struct findings {
	/* Is given one line, safe for a terminal, with the page and the path where they are known.
	 */
	void (*say)(const char *device, const char *line);
	const char *device;
	unsigned said; /* lines */
	/* A bit for each page. */
	uint8_t spare[(UINT16_MAX + 1) / 8], needed[(UINT16_MAX + 1) / 8];
};

/* For fs_config.found, with a `struct findings` as the context. */
void findings_take(void *context, struct fs *fs, const struct fs_finding *finding);

/* Says what was held back. Call it when a mount or a check has returned. */
void findings_finish(struct findings *findings);

#endif
