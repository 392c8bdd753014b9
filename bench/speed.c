/* The eight timed workloads, against the chip's floor and the peers. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

#define APPENDS 20000U
#define FSYNC_P99_MS 100.0
#define FSYNC_WORST_MS 1000.0

struct run {
	const struct bench *bench;
	uint32_t raw;
	struct file *file; /* from the set-up */
	struct meter start, end;
	struct fs_info info_start, info_end;
	uint64_t *fsync_ns; /* APPENDS of them, where they were taken */
	uint64_t mount_ns;  /* where the mount was timed */
};

static void start_timing(struct run *run)
{
	run->bench->target->read_meter(&run->start);
	run->bench->target->get_info(&run->info_start);
}

static void write_cold_file(struct run *run)
{
	files_close(workload_stream("cold", run->raw / 2));
}

static void write_quarter(struct run *run)
{
	run->file = workload_stream("data", run->raw / 4);
}

static void stream_steady(struct run *run)
{
	for (int i = 0; i < 20; i++) {
		write_quarter(run);
		files_close(run->file);
		files_unlink(run->file);
	}
}

static void logger(struct run *run)
{
	struct file *log = NULL;

	run->fsync_ns = report_allocate(NULL, APPENDS * sizeof(*run->fsync_ns));
	for (uint32_t i = 0; i < APPENDS; i++) {
		uint64_t before = files_clock_ns();

		workload_append(&log);
		run->fsync_ns[i] = files_clock_ns() - before;
	}
}

static void config(struct run *run)
{
	(void)run;
	for (int i = 0; i < 5000; i++) {
		struct file *file = workload_stream("cfg.tmp", 200);

		files_close(file);
		files_rename(file, "cfg");
		files_sync_root();
	}
}

static void small_files(struct run *run)
{
	char path[FILES_PATH_SIZE];

	(void)run;
	for (unsigned i = 0; i < 10; i++) {
		snprintf(path, sizeof(path), "d%u", i);
		files_mkdir(path);
	}
	for (unsigned i = 0; i < 300; i++) {
		snprintf(path, sizeof(path), "d%u/f%u", i % 10, i);

		struct file *file = files_create(path);

		files_write(file, 0, NULL, 20 + 37 * i % 981);
		files_close(file);
	}
}

static void overwrite(struct run *run)
{
	for (int i = 0; i < 500; i++) {
		files_write(run->file, files_random(files_size(run->file) - 63), NULL, 64);
		files_sync(run->file);
	}
}

static void text(struct run *run)
{
	uint32_t bytes = 0;

	(void)run;
	if (!workload_try_text("", &bytes))
		report_must(-ENOSPC, "copy", "the text");
}

static void populate(struct run *run)
{
	small_files(run);
	write_quarter(run);
	files_close(run->file);
}

static void mount_read(struct run *run)
{
	run->bench->target->unmount();
	run->bench->target->read_meter(&run->start);
	run->info_start = (struct fs_info){0};
	run->bench->target->mount();
	run->mount_ns = files_clock_ns() - run->start.now_ns;
	files_compare();
}

/* Device seconds. A floor of 0 is none. */
struct goal {
	double target, littlefs, spiffs, floor;
};

/* clang-format off */
static const struct workload {
	const char *name;
	void (*set_up)(struct run *run);
	void (*timed)(struct run *run);
	struct goal goals[BENCH_CHIPS];
} workloads[] = {
	{"stream-fresh", NULL, write_cold_file, {{2.6, 2.41, 23.5, 2.05}, {7.4, 7.02, 70.8, 6.14}}},
	{"stream-steady", NULL, stream_steady,  {{53, 57.0, 578, 51.2},   {175, 166, 1554, 154}}},
	{"logger", write_cold_file, logger,     {{160, 606, 4568, 111},   {215, 694, 2802, 161}}},
	{"config", write_cold_file, config,     {{90, 110, 1445, 53.7},   {105, 177, 1373, 74.7}}},
	{"small-files", NULL, small_files,      {{2.4, 9.86, 21.6, 1.15}, {2.1, 8.31, 20.6, 0.9}}},
	{"overwrite", write_quarter, overwrite, {{1.6, 783, 56.9, 1},     {2.2, 2324, 66.8, 1.5}}},
	{"text", NULL, text,                    {{1.1, 1.95, 19.5, 0},    {0.8, 1.56, 14.5, 0}}},
	{"mount-read", populate, mount_read,    {{0.17, 0.214, 0.119, 0.077},
						 {0.3, 0.352, 0.261, 0.185}}},
};
/* clang-format on */

#define WORKLOADS (sizeof(workloads) / sizeof(*workloads))
#define SPENT(run, field) ((double)((run)->end.field - (run)->start.field))
#define LOGGED(run, field) ((double)((run)->info_end.field - (run)->info_start.field))

static void measure(const struct bench *bench, const struct workload *workload, struct run *run)
{
	*run = (struct run){.bench = bench, .raw = workload_raw(bench->chip)};
	files_begin(bench->target, bench->chip);
	if (workload->set_up)
		workload->set_up(run);
	start_timing(run);
	workload->timed(run);
	files_sync_root();
	bench->target->get_info(&run->info_end);
	bench->target->read_meter(&run->end);
	files_end();
}

static void print_time(const struct workload *workload, const struct run *run)
{
	const struct goal *goal = &workload->goals[run->bench->column];
	double seconds = SPENT(run, now_ns) / 1e9;
	char ratio[16] = "-";

	if (goal->floor > 0)
		snprintf(ratio, sizeof(ratio), "%.2f", seconds / goal->floor);
	printf("%-14s %8.3f %7g %8g %7g %7s %10.0f %7.0f %9.0f %7.0f  %s\n", workload->name,
	       seconds, goal->target, goal->littlefs, goal->spiffs, ratio,
	       SPENT(run, counters.programmed), SPENT(run, counters.erased),
	       SPENT(run, counters.rewritten), SPENT(run, counters.round_trips),
	       report_verdict(seconds <= goal->target));
}

/* The chip knows how long it programmed, and the filesystem what the bytes were for. */
static void print_causes(const struct workload *workload, const struct run *run)
{
	double programming = SPENT(run, counters.time_ns[MODEL_PROGRAM]) / 1e9;
	double bytes = SPENT(run, counters.programmed) * run->bench->chip->page_size;
	double each = bytes > 0 ? programming / bytes : 0;
	double data = LOGGED(run, data_bytes) * each;
	double metadata = LOGGED(run, metadata_bytes) * each;
	double cleaning = LOGGED(run, moved_bytes) * each;

	printf("%-14s %8.3f %8.3f %8.3f %8.3f %8.3f %8.3f %8.3f\n", workload->name, data, metadata,
	       programming - data - metadata - cleaning, cleaning,
	       SPENT(run, counters.time_ns[MODEL_REWRITE]) / 1e9,
	       SPENT(run, counters.time_ns[MODEL_ERASE]) / 1e9,
	       SPENT(run, counters.time_ns[MODEL_BUS]) / 1e9);
}

static int compare_times(const void *a, const void *b)
{
	uint64_t left = *(const uint64_t *)a;
	uint64_t right = *(const uint64_t *)b;

	return (left > right) - (left < right);
}

static double percentile_ms(const uint64_t *sorted, uint32_t percent)
{
	uint32_t rank = APPENDS * percent / 100;

	return (double)sorted[rank - 1] / 1e6;
}

static void print_fsyncs(uint64_t *times)
{
	qsort(times, APPENDS, sizeof(*times), compare_times);

	double p99 = percentile_ms(times, 99);
	double worst = percentile_ms(times, 100);

	printf("logger, append and fsync: median %.1f ms, 99th percentile %.1f ms (target %g), "
	       "worst %.1f ms (target %g)  %s\n",
	       percentile_ms(times, 50), p99, FSYNC_P99_MS, worst, FSYNC_WORST_MS,
	       report_verdict(p99 <= FSYNC_P99_MS && worst <= FSYNC_WORST_MS));
}

bool section_speed_has(const char *workload)
{
	for (size_t i = 0; i < WORKLOADS; i++)
		if (!strcmp(workload, workloads[i].name))
			return true;
	return false;
}

void section_speed(const struct bench *bench)
{
	struct run runs[WORKLOADS] = {0};

	printf("%-14s %8s %7s %8s %7s %7s %10s %7s %9s %7s\n", "Device time", "seconds", "target",
	       "littlefs", "SPIFFS", "x floor", "programmed", "erased", "rewritten", "trips");
	for (size_t i = 0; i < WORKLOADS; i++) {
		if (bench->workload && strcmp(bench->workload, workloads[i].name) != 0)
			continue;
		measure(bench, &workloads[i], &runs[i]);
		print_time(&workloads[i], &runs[i]);
	}

	printf("\n%-14s %8s %8s %8s %8s %8s %8s %8s\n", "Seconds on", "data", "metadata", "padding",
	       "cleaning", "rewrites", "erases", "bus");
	for (size_t i = 0; i < WORKLOADS; i++)
		if (runs[i].bench)
			print_causes(&workloads[i], &runs[i]);

	for (size_t i = 0; i < WORKLOADS; i++) {
		if (runs[i].fsync_ns)
			print_fsyncs(runs[i].fsync_ns);
		if (runs[i].mount_ns)
			printf("mount-read, the mount alone: %.1f ms (littlefs: 3 to 4 ms)\n",
			       (double)runs[i].mount_ns / 1e6);
		free(runs[i].fsync_ns);
	}
}
