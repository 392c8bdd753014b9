/* From what was measured of a volume to one verdict and its reasons. */
#ifndef DFFS_CLI_HEALTH_VERDICT_H
#define DFFS_CLI_HEALTH_VERDICT_H

#include "fs/fs.h"

#define VERDICT_REASONS 12

/* These are the exit codes too, as monitoring plugins have them. */
enum grade { GRADE_GOOD, GRADE_WARNING, GRADE_FAILING, GRADE_UNKNOWN };

struct vitals {
	struct wear_report wear;
	struct fs_health health;
	uint32_t corrected;  /* pages with one flipped bit */
	uint32_t unreadable; /* pages of a mount, which may or may not have been needed */
	uint32_t harmless;   /* findings of a check that lose nothing */
	uint32_t losses;     /* all its other findings */
	bool boot_loop;
	bool device_failed;
};

struct reason {
	const char *kind; /* a word for programs, which never changes */
	enum grade grade;
	char text[200];
};

struct verdict {
	enum grade grade; /* the worst of the reasons */
	struct reason reasons[VERDICT_REASONS];
	size_t count;
};

void verdict_weigh(const struct vitals *vitals, struct verdict *verdict);
const char *verdict_word(enum grade grade);

#endif
