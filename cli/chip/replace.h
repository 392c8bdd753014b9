/* Making a range of the array hold given bytes, or be blank, and verifying it. */
#ifndef DFFS_CLI_CHIP_REPLACE_H
#define DFFS_CLI_CHIP_REPLACE_H

#include "cli/chip/job.h"
#include "cli/chip/wanted.h"

struct restore {
	struct job job;
	struct flash *flash;
	struct page_range range;
	struct wanted *wanted; /* NULL for blank */
	bool force;
	bool all;
	bool *chosen;	       /* for each page, whether it is to be replaced */
	uint32_t chosen_pages; /* how many are */
	bool saw_data;	       /* a page that was compared was not blank */
};

/*
 * Unless forced, it has the user confirm a loss of data by typing `word`. Explains a failure,
 * and returns an exit status.
 */
int replace_range(struct restore *restore, const char *word);

#endif
