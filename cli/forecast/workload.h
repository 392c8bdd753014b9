/* A logger's workload, as `dffs forecast` and `dffs demo` take it from the command line. */
#ifndef DFFS_CLI_FORECAST_WORKLOAD_H
#define DFFS_CLI_FORECAST_WORKLOAD_H

#include "cli/image/shape.h"
#include "cli/options.h"

#define WORKLOAD_RECORD_MAX 65536U
#define WORKLOAD_DEFAULT UINT32_MAX

#define WORKLOAD_HELP                                                                              \
	"  --chip NAME     the chip to model (default: AT45DB041D)\n"                              \
	"  --page-size N   its page size (default: as the chip ships)\n"                           \
	"  --cold SIZE     data that never changes, such as 300K, or 50% of the chip\n"            \
	"  --from SOURCE   or a directory or volume whose files never change\n"                    \
	"  --record SIZE   the bytes of one record (default: 48)\n"                                \
	"  --per-hour N    records an hour (default: 3600)\n"                                      \
	"  --sync-every N  records between two syncs (default: 1)\n"                               \
	"  --keep SIZE     the most that the logs hold (default: up to 64K)\n"                     \
	"  --wake          the board powers up, mounts and unmounts for each record\n"

struct workload {
	struct shape shape;
	uint32_t cold;	  /* bytes, or WORKLOAD_DEFAULT for the command to choose */
	const char *from; /* or NULL */
	uint32_t record;
	double per_hour;
	uint32_t sync_every;
	uint32_t keep; /* in two logs, of which the older is deleted when the newer has half */
	bool wakes;
};

/* The options as they were typed. */
struct workload_arguments {
	const char *chip, *page_size, *cold, *from, *record, *per_hour, *sync_every, *keep;
	bool wake;
};

/* Adds the options after those that `syntax` has. */
void workload_add_options(struct syntax *syntax, struct workload_arguments *given);

/* Explains a mistake, and returns an exit status. */
int workload_parse(const char *command, const struct workload_arguments *given,
		   struct workload *workload);

/* How many records fill one log. */
uint32_t workload_log_records(const struct workload *workload);

#endif
