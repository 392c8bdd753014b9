/* How much a volume holds. */
#include <stdio.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

static const struct row {
	const char *name;
	uint32_t (*fill)(void);
	bool as_share; /* in percent of the raw array */
	struct {
		double target, peer;
		const char *peer_name;
	} goals[BENCH_CHIPS];
} rows[] = {
	{"largest file, % of raw",
	 workload_fill_with_one_file,
	 true,
	 {{90, 98.9, "littlefs"}, {95, 99.4, "littlefs"}}},
	{"100-byte files",
	 workload_fill_with_tiny_files,
	 false,
	 {{2800, 1480, "littlefs"}, {12000, 3840, "SPIFFS"}}},
	{"bytes of text",
	 workload_fill_with_text,
	 false,
	 {{1100000, 500656, "littlefs"}, {4500000, 2093399, "littlefs"}}},
};

void section_space(const struct bench *bench)
{
	printf("%-23s %9s %9s %9s\n", "Until full", "dffs", "target", "best peer");
	for (const struct row *row = rows; row < rows + sizeof(rows) / sizeof(*rows); row++) {
		double target = row->goals[bench->column].target;
		int decimals = row->as_share;

		files_begin(bench->target, bench->chip);

		double held = row->fill();

		files_end();
		if (row->as_share)
			held *= 100.0 / workload_raw(bench->chip);
		printf("%-23s %9.*f %9.0f %9.*f %-8s  %s\n", row->name, decimals, held, target,
		       decimals, row->goals[bench->column].peer,
		       row->goals[bench->column].peer_name, report_verdict(held >= target));
	}
}
