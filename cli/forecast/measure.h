/* What a workload costs a modelled chip once it has settled, from a run of a few seconds. */
#ifndef DFFS_CLI_FORECAST_MEASURE_H
#define DFFS_CLI_FORECAST_MEASURE_H

#include "cli/forecast/workload.h"

#define MEASURE_HZ 10000000U

struct measure {
	uint32_t cold_bytes;	 /* of the volume's capacity, before the first record */
	uint64_t records;	 /* that the means are taken over */
	bool settled;		 /* the logs and the chip had been gone through, and were again */
	uint32_t highest_erases; /* before those records */
	uint64_t records_before;

	/* Means for one record. */
	double erases; /* of the pages that wear fastest */
	double pages;  /* programmed or rewritten */
	double rewritten;
	double seconds;
	double busy_seconds;
	double rewriting_seconds;

	double worst_seconds;
};

/* The same workload always gives the same result. Returns as the calls of logger.h do. */
int measure_workload(const struct workload *workload, struct measure *measure);

#endif
