/* Numbers as people read them. Each result lasts as long as the expression that it is in. */
#ifndef DFFS_CLI_REPORT_FIGURE_H
#define DFFS_CLI_REPORT_FIGURE_H

#include <stdint.h>

struct figure {
	char text[32];
};

struct figure figure_count(uint64_t count);    /* 1,234,567 */
struct figure figure_bytes(double bytes);      /* 1.2 MiB */
struct figure figure_duration(double seconds); /* 28 hours */

#endif
