/* A million logger appends beside a cold file of three quarters of the chip. */
#include <stdio.h>
#include <sys/param.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

#define APPENDS 1000000U
#define APPENDS_A_LOOK 1000U
#define HOST_SECONDS 60.0
#define SPREAD 300U
#define REWRITE_PERCENT 6.0

static const struct {
	uint32_t highest, littlefs_highest, littlefs_broken_at;
} goals[BENCH_CHIPS] = {{1000, 10135, 20621}, {510, 5112, 13562}};

/* Returns the number of appends by which the rule was first broken, or 0. */
static uint32_t append_all(const struct model *model)
{
	struct file *log = NULL;
	uint32_t broken_at = 0;

	for (uint32_t done = 1; done <= APPENDS; done++) {
		workload_append(&log);
		if (!broken_at && done % APPENDS_A_LOOK == 0 &&
		    model_oldest_ever(model) > model_rewrite_limit(model))
			broken_at = done;
	}
	return broken_at;
}

void section_wear(const struct bench *bench)
{
	uint32_t highest = 0, lowest = UINT32_MAX;
	char broken[16] = "never";

	files_begin(bench->target, bench->chip);
	files_close(workload_stream("cold", workload_raw(bench->chip) / 4 * 3));

	const struct model *model = direct_model();
	double started = report_seconds(CLOCK_PROCESS_CPUTIME_ID);
	uint32_t broken_at = append_all(model);
	double seconds = report_seconds(CLOCK_PROCESS_CPUTIME_ID) - started;

	files_end();
	for (uint32_t page = 0; page < model->page_count; page++) {
		highest = MAX(highest, model->pages[page].erases);
		lowest = MIN(lowest, model->pages[page].erases);
	}
	if (broken_at)
		snprintf(broken, sizeof(broken), "%u", broken_at);

	uint32_t oldest = model_oldest_ever(model), limit = model_rewrite_limit(model);
	double rewrites =
		100.0 * (double)model->counters.rewritten / (double)model->counters.programmed;

	printf("%-30s %8s %8s %8s\n", "A million appends", "dffs", "target", "littlefs");
	printf("%-30s %8u %8u %8u  %s\n", "highest erase count", highest,
	       goals[bench->column].highest, goals[bench->column].littlefs_highest,
	       report_verdict(highest <= goals[bench->column].highest));
	printf("%-30s %8u %8u %8s  %s\n", "highest less lowest", highest - lowest, SPREAD, "",
	       report_verdict(highest - lowest <= SPREAD));
	printf("%-30s %8s %8s %8u  %s\n", "rule first broken, at append", broken, "never",
	       goals[bench->column].littlefs_broken_at, report_verdict(!broken_at));
	printf("%-30s %8u %8u %8s  %s\n", "oldest page ever", oldest, limit, "",
	       report_verdict(oldest <= limit));
	printf("%-30s %8.2f %8g %8s  %s\n", "rewrites, % of programs", rewrites, REWRITE_PERCENT,
	       "", report_verdict(rewrites <= REWRITE_PERCENT));
	printf("%-30s %8.1f %8g %8s  %s\n", "host CPU seconds", seconds, HOST_SECONDS, "",
	       report_verdict(seconds <= HOST_SECONDS));
}
