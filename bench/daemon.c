/* What the daemon costs the host, on images: mounting a full volume, and lying idle. */
#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

#define MOUNTS 10
#define MOUNT_MS 100.0
#define MEMORY_MIB 16.0
#define SETTLE_US 1500000U /* well past the longest that the daemon holds a change back */
#define IDLE_US 3000000U

static const struct target *const target = &image_target;

static double peak_memory_mib(void)
{
	static const char key[] = "VmHWM:";
	char line[256];
	double kib = 0;

	snprintf(line, sizeof(line), "/proc/%d/status", mounted_daemon());

	FILE *status = fopen(line, "r");

	if (!status)
		err(BENCH_BROKEN, "cannot read %s", line);
	while (fgets(line, sizeof(line), status))
		if (!strncmp(line, key, strlen(key)))
			kib = strtod(line + strlen(key), NULL);
	fclose(status);
	if (kib <= 0)
		errx(BENCH_BROKEN, "the kernel does not report the daemon's memory");
	return kib / 1024;
}

static void mount_full(const struct chip *chip, const char *name, uint32_t (*fill)(void))
{
	double best = HUGE_VAL, least_cpu = HUGE_VAL;

	files_begin(target, chip);
	fill();
	for (int i = 0; i < MOUNTS; i++) {
		target->unmount();

		double started = report_seconds(CLOCK_MONOTONIC);

		target->mount();

		double taken = (report_seconds(CLOCK_MONOTONIC) - started) * 1e3;
		double cpu = target->daemon_seconds() * 1e3;

		best = MIN(best, taken);
		least_cpu = MIN(least_cpu, cpu);
	}
	files_compare();

	double memory = peak_memory_mib();

	files_end();
	printf("%-23s %8.1f %7g %7.1f %9.1f %7g  %s\n", name, best, MOUNT_MS, least_cpu, memory,
	       MEMORY_MIB, report_verdict(best < MOUNT_MS && memory < MEMORY_MIB));
}

static void lie_idle(const struct chip *chip)
{
	struct file *log = NULL;
	struct meter before, after;

	files_begin(target, chip);
	files_close(workload_stream("cold", workload_raw(chip) / 2));
	for (int i = 0; i < 5000; i++)
		workload_append(&log);
	usleep(SETTLE_US);

	/* Asking for the meter is work for the daemon, so the CPU clock is read in between. */
	target->read_meter(&before);
	usleep(SETTLE_US);

	double started = target->daemon_seconds();

	usleep(IDLE_US);

	double used_us = (target->daemon_seconds() - started) * 1e6;

	target->read_meter(&after);
	files_end();

	unsigned transfers = (unsigned)(after.counters.round_trips - before.counters.round_trips);

	printf("idle for %u s: %.0f us of CPU, %u transfers to the chip (target: none)  %s\n",
	       IDLE_US / 1000000, used_us, transfers, report_verdict(used_us < 1 && !transfers));
}

void section_daemon(const struct bench *bench)
{
	printf("%-23s %8s %7s %7s %9s %7s\n", "An image full of", "mount ms", "target", "CPU ms",
	       "peak MiB", "target");
	mount_full(bench->chip, "one file", workload_fill_with_one_file);
	mount_full(bench->chip, "100-byte files", workload_fill_with_tiny_files);
	mount_full(bench->chip, "text", workload_fill_with_text);
	lie_idle(bench->chip);
}
