/* A logging station through dffs.h, at 8 MHz and in the memory that the header asks for. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "tests/lib/station.h"

#define CYCLES 1000U
#define CUTS 200U
#define APPENDS 20000U

enum row {
	MOUNT_CLEAN,
	MOUNT_CUT,
	CYCLE,
	PROGRAMMED,
	ERASED,
	FORMAT,
	MEDIAN,
	WORST_APPEND,
	WORST_IDLE,
	ROWS
};

static const struct part {
	const char *name;
	unsigned kind;
	double targets[ROWS];
} parts[] = {
	{"AT45DB041D", DFFS_AT45DB041D, {40, 150, 100, 3.5, 4, 500, 2.65, 250, 250}},
	{"AT45DB161D", DFFS_AT45DB161D, {60, 300, 125, 3.5, 4, 500, 4.15, 250, 250}},
	{"AT45DB641E", DFFS_AT45DB641E, {100, 600, 170, 3.5, 4, 500, 2.65, 250, 250}},
};

static const char *const row_names[ROWS] = {
	"mount after an unmount, worst ms",
	"mount after a cut, worst ms",
	"cycle, mean ms",
	"pages programmed in a cycle",
	"pages erased in a cycle",
	"format of a blank chip, ms",
	"synced append, median ms",
	"append at 85%, worst ms",
	"dffs_idle at 85%, worst ms",
};

static struct station station;
static double figures[ROWS];

static double now_ms(void)
{
	return (double)station.board.model.now_ns / 1e6;
}

static int must(int result)
{
	if (result < 0)
		errx(BENCH_BROKEN, "the station failed: %s", dffs_error_text(result));
	return result;
}

static void keep_worst(enum row row, double figure)
{
	if (figure > figures[row])
		figures[row] = figure;
}

/* The volume is aged by one append for each page of the chip. */
static void begin(const struct part *part, uint32_t percent)
{
	station_start(&station, part->name, DFFS_MEMORY_SIZE(part->kind, STATION_FILES), percent);
	for (uint32_t i = 0; i < station.board.model.page_count; i++)
		must(station_append(&station));
}

static void end(void)
{
	must(station_boot(&station));
	if (station_check(&station) || station.board.model.breaches)
		errx(BENCH_BROKEN, "the station's files are wrong, or the datasheet was broken");
	board_free(&station.board);
}

static void measure_cycles(const struct part *part, bool unmount)
{
	const struct model_counters *counters = &station.board.model.counters;

	begin(part, 50);
	must(dffs_unmount(station.volume));

	struct model_counters before = *counters;
	double start = now_ms();

	for (uint32_t i = 0; i < CYCLES; i++) {
		double woke = now_ms();

		must(station_boot(&station));
		keep_worst(unmount ? MOUNT_CLEAN : MOUNT_CUT, now_ms() - woke);
		must(station_append(&station));
		must(station_close_log(&station));
		if (unmount)
			must(dffs_unmount(station.volume));
	}
	keep_worst(CYCLE, (now_ms() - start) / CYCLES);
	keep_worst(PROGRAMMED, (double)(counters->programmed - before.programmed) / CYCLES);
	keep_worst(ERASED, (double)(counters->erased - before.erased) / CYCLES);
	end();
}

/* Each life is long enough to leave any length of tail. */
static void measure_cuts(const struct part *part)
{
	begin(part, 50);
	for (uint32_t i = 0; i < CUTS; i++) {
		station.board.model.faults.cut_at_operation = 1 + i * 137 % 1500;
		station.board.model.faults.tear = i % MODEL_TEAR_STYLES;
		while (!station_append(&station))
			continue;

		double woke = now_ms();

		must(station_boot(&station));
		keep_worst(MOUNT_CUT, now_ms() - woke);
	}
	end();
}

static int compare_times(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

/* Returns the times, in order. With `idle`, every 50th append is followed by all the idle work. */
static const double *time_appends(const struct part *part, uint32_t percent, bool idle)
{
	static double times[APPENDS];

	begin(part, percent);
	/* Long enough for every segment to have come due, however large the chip. */
	while (percent > 50 && station.board.model.counters.rewritten == 0)
		must(station_append(&station));
	for (uint32_t i = 0; i < APPENDS; i++) {
		double start = now_ms();

		must(station_append(&station));
		times[i] = now_ms() - start;
		for (int more = idle && i % 50 == 0; more;) {
			start = now_ms();
			more = must(dffs_idle(station.volume));
			keep_worst(WORST_IDLE, now_ms() - start);
		}
	}
	end();
	qsort(times, APPENDS, sizeof(*times), compare_times);
	return times;
}

static void measure_format(const struct part *part)
{
	board_init(&station.board, part->name, DFFS_MEMORY_SIZE(part->kind, STATION_FILES));
	model_set_speed(&station.board.model, STATION_HZ);
	board_restart(&station.board);

	double start = now_ms();

	must(dffs_format(&station.board.config, NULL));
	figures[FORMAT] = now_ms() - start;
	board_free(&station.board);
}

void section_board(const struct bench *bench)
{
	(void)bench;
	for (const struct part *part = parts; part < parts + sizeof(parts) / sizeof(*parts);
	     part++) {
		for (enum row row = 0; row < ROWS; row++)
			figures[row] = 0;
		measure_cycles(part, true);
		measure_cycles(part, false);
		measure_cuts(part);
		measure_format(part);
		figures[MEDIAN] = time_appends(part, 50, false)[APPENDS / 2];
		figures[WORST_APPEND] = time_appends(part, 85, false)[APPENDS - 1];
		time_appends(part, 85, true);

		printf("%-33s %8s %7s\n", part->name, "dffs", "target");
		for (enum row row = 0; row < ROWS; row++)
			printf("%-33s %8.2f %7g  %s\n", row_names[row], figures[row],
			       part->targets[row],
			       report_verdict(figures[row] <= part->targets[row]));
	}
}
