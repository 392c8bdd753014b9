/* Random overwrites, each synced, of one file that takes most of the volume. */
#include <stdio.h>
#include <sys/param.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

/* Enough writes to go round the chip this often even with no cleaning. */
#define LAPS 2U

static struct file *fill(const struct target *target, uint32_t percent)
{
	struct file *file = files_create("data");
	struct fs_info info;

	do {
		files_write(file, files_size(file), NULL, WORKLOAD_WRITE_SIZE);
		target->get_info(&info);
	} while (info.used < (uint64_t)info.capacity * percent / 100);
	files_sync(file);
	return file;
}

static void run_row(const struct bench *bench, uint32_t percent, uint32_t size)
{
	uint32_t page_size = bench->chip->page_size;
	uint32_t wanted = LAPS * workload_raw(bench->chip) / MAX(size, page_size);
	uint32_t done = 0;
	uint64_t worst_ns = 0;
	struct meter start, end;

	files_begin(bench->target, bench->chip);

	struct file *file = fill(bench->target, percent);

	bench->target->read_meter(&start);
	for (; done < wanted; done++) {
		uint32_t offset = files_random(files_size(file) / size) * size;
		uint64_t before = files_clock_ns();

		if (files_try_write(file, offset, NULL, size) < size)
			break;
		files_sync(file);

		uint64_t taken = files_clock_ns() - before;

		worst_ns = MAX(worst_ns, taken);
	}
	bench->target->read_meter(&end);
	files_end();

	double pages = (double)(end.counters.programmed + end.counters.rewritten -
				start.counters.programmed - start.counters.rewritten);

	printf("%2u%% full, %4u bytes %6u %7u %13.2f %13.2f %8.1f %8.1f  %s\n", percent, size,
	       wanted, wanted - done, pages / done, pages * page_size / done / size,
	       (double)(end.now_ns - start.now_ns) / 1e6 / done, (double)worst_ns / 1e6,
	       report_verdict(done == wanted));
}

void section_churn(const struct bench *bench)
{
	static const uint32_t sizes[] = {WORKLOAD_WRITE_SIZE, 64};
	static const uint32_t percents[] = {50, 80, 95};

	printf("%-20s %6s %7s %13s %13s %8s %8s\n", "Random overwrites", "writes", "refused",
	       "pages a write", "amplification", "mean ms", "worst ms");
	for (size_t size = 0; size < sizeof(sizes) / sizeof(*sizes); size++)
		for (size_t i = 0; i < sizeof(percents) / sizeof(*percents); i++)
			run_row(bench, percents[i], sizes[size]);
}
