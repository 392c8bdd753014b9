/* Runs cells of the envelope, and prints the worst for each bound. */
#include "bench/envelope.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "bench/cell.h"
#include "bench/report.h"

#define LEAST_FILL 10U
#define RANDOM_READS 200U
#define READ_SIZE 64U
#define KIB 1024U
#define IDLE_CALLS_MAX 100000U

/* A life ends within so many erases and programs, or so many writes if it ends politely. */
#define LONGEST_LIFE 6000U
#define LONGEST_POLITE_LIFE 1500U
#define SHORT_LIFE 20U

static const char usage[] =
	"Usage: scripts/bench envelope [--full] [FIRST [CELLS]]\n"
	"\n"
	"Runs the cells from FIRST on: by default 300 from 0, and one if only FIRST is given.\n"
	"With --full the volumes are 96 to 100% full, where the only bounds are that a mount\n"
	"reads the chip at most once, and that a call goes over it at most twice.\n";

static const char *const bound_names[BOUNDS] = {
	"mount after an unmount, worst", "mount after a cut, worst",
	"synced write to 80%, mean",	 "synced write to 95%, mean",
	"write or remove to 80%, worst", "write or remove to 95%, worst",
	"64 bytes at random, mean",	 "reading in order, a KiB",
	"dffs_idle until 0, chipfuls",
};

/* Past the envelope, the same columns hold chipfuls. */
static const char *const full_names[BOUNDS] = {
	[BOUND_MOUNT] = "chipfuls read by a mount",
	[BOUND_WORST_FULL] = "chipfuls read or programmed by a call",
	[BOUND_IDLE] = "dffs_idle until 0, chipfuls",
};
static const double full_bounds[BOUNDS] = {
	[BOUND_MOUNT] = 1, [BOUND_WORST_FULL] = 2, [BOUND_IDLE] = 1};

static struct cell cell;
static bool is_full;
static double figures[BOUNDS]; /* of this cell */

/* The clock and the counters at the start of what is being measured. */
static struct {
	uint64_t ns;
	struct model_counters counters;
} start;

static void start_clock(void)
{
	start.ns = cell.board.model.now_ns;
	start.counters = cell.board.model.counters;
}

static double elapsed_ms(void)
{
	return (double)(cell.board.model.now_ns - start.ns) / 1e6;
}

static double chipfuls_programmed(void)
{
	const struct model *model = &cell.board.model;

	return (double)(model->counters.programmed - start.counters.programmed) / model->page_count;
}

static double chipfuls_read(void)
{
	const struct model *model = &cell.board.model;
	double bytes = (double)(model->counters.bytes_read - start.counters.bytes_read);

	/* Each program is read back, which is no going over the chip. */
	return bytes / model->page_size / model->page_count - chipfuls_programmed();
}

static void keep_worst(enum envelope_bound bound, double figure)
{
	if (figure > figures[bound])
		figures[bound] = figure;
}

static void note_call(void)
{
	if (is_full) {
		keep_worst(BOUND_WORST_FULL, chipfuls_read());
		keep_worst(BOUND_WORST_FULL, chipfuls_programmed());
	} else {
		keep_worst(cell.fill <= ENVELOPE_ROOMY ? BOUND_WORST_ROOMY : BOUND_WORST_FULL,
			   elapsed_ms());
	}
}

/* The allowance for many files is taken off, so that all cells have one bound. */
static void boot(enum envelope_bound bound)
{
	uint32_t files = cell_files(&cell);

	cell.board.model.faults.cut_at_operation = 0;
	board_restart(&cell.board);
	start_clock();
	cell_must(dffs_mount(&cell.board.config, &cell.volume));
	files = files > ENVELOPE_FREE_FILES ? files - ENVELOPE_FREE_FILES : 0;
	if (is_full)
		keep_worst(BOUND_MOUNT, chipfuls_read());
	else
		keep_worst(bound, elapsed_ms() - files * ENVELOPE_MS_PER_FILE);
}

/* Writes until the power is cut, is switched off, or goes after an unmount. Returns false at the
 * end. */
static bool live(double *total_ms, uint32_t *writes)
{
	struct model_faults *faults = &cell.board.model.faults;
	uint32_t ending = dice_roll(&cell.dice, 3), left = UINT32_MAX;
	bool is_short = !dice_roll(&cell.dice, 4), is_done = false;
	int error = 0;

	if (ending) {
		left = 1 + dice_roll(&cell.dice, is_short ? SHORT_LIFE : LONGEST_POLITE_LIFE);
	} else {
		faults->cut_at_operation =
			1 + dice_roll(&cell.dice, is_short ? SHORT_LIFE : LONGEST_LIFE);
		faults->tear = dice_roll(&cell.dice, MODEL_TEAR_STYLES);
	}
	for (; left > 0 && !error && !is_done; left--) {
		start_clock();
		error = cell_write(&cell);
		if (!error || error == DFFS_ERR_NO_SPACE) {
			note_call();
			*total_ms += elapsed_ms();
			++*writes;
		}
		is_done = error ? is_full && error == DFFS_ERR_NO_SPACE : cell_is_done(&cell);
	}
	if (!is_done && (ending || error != DFFS_ERR_IO))
		cell_must(error);
	if (ending == 1)
		cell_must(dffs_unmount(cell.volume));
	boot(ending == 1 ? BOUND_MOUNT : BOUND_MOUNT_CUT);
	return !is_done;
}

/* Opening is not timed. Files that are shorter than a KiB count as one. */
static void measure_reads(void)
{
	double random_ms = 0, in_order_ms = 0;
	uint32_t reads = 0, kibs = 0, size;

	for (uint32_t number = 0; number < cell.count; number++) {
		const char *name = cell_file(&cell, number, &size);
		uint32_t part = size < READ_SIZE ? size : READ_SIZE;
		int file = size ? cell_must(dffs_open(cell.volume, name, DFFS_READ)) : -1;

		start_clock();
		for (uint32_t i = 0; size && i <= RANDOM_READS / cell.count; i++, reads++)
			cell_read(&cell, file, dice_roll(&cell.dice, size - part + 1), part);
		random_ms += elapsed_ms();
		start_clock();
		for (uint32_t at = 0; at < size; at += KIB, kibs++)
			cell_read(&cell, file, at, size - at < KIB ? size - at : KIB);
		in_order_ms += elapsed_ms();
		if (size)
			cell_must(dffs_close(cell.volume, file));
	}
	if (reads && !is_full) {
		figures[BOUND_READ_RANDOM] = random_ms / reads;
		figures[BOUND_READ_IN_ORDER] = in_order_ms / kibs;
	}
}

static void remove_file(const char *name)
{
	start_clock();
	cell_must(dffs_remove(cell.volume, name));
	cell_must(dffs_sync(cell.volume));
	note_call();
}

static void run_cell(uint32_t seed)
{
	double total_ms = 0;
	uint32_t writes = 0, calls = 0, size;

	memset(figures, 0, sizeof(figures));
	cell_start(&cell, seed, is_full ? ENVELOPE_FULL + 1 : LEAST_FILL,
		   is_full ? 100 : ENVELOPE_FULL);
	while (live(&total_ms, &writes))
		continue;
	if (!is_full)
		figures[cell.fill <= ENVELOPE_ROOMY ? BOUND_MEAN_ROOMY : BOUND_MEAN_FULL] =
			total_ms / writes;
	measure_reads();

	start_clock();
	while (cell_must(dffs_idle(cell.volume)))
		if (++calls == IDLE_CALLS_MAX)
			errx(BENCH_BROKEN, "dffs_idle() does not end in cell %u", (unsigned)seed);
	figures[BOUND_IDLE] = chipfuls_programmed();

	const char *name = cell_file(&cell, 0, &size);

	if (size)
		remove_file(name);
	if (cell.shape != SHAPE_LOGS)
		remove_file("/cold");
	if (cell.board.model.breaches)
		errx(BENCH_BROKEN, "cell %u: %s", (unsigned)seed, cell.board.model.first_breach);
	board_free(&cell.board);
}

static struct worst {
	double figure;
	uint32_t seed, misses;
	struct cell cell;
} worsts[ENVELOPE_CHIPS][BOUNDS];

static double bound_of(uint32_t chip, enum envelope_bound bound)
{
	return is_full ? full_bounds[bound] : envelope_chips[chip].bounds[bound];
}

static void print_worsts(uint32_t chip)
{
	printf("%-38s %8s %6s %6s\n", envelope_chips[chip].name, "worst", "bound", "misses");
	for (enum envelope_bound bound = 0; bound < BOUNDS; bound++) {
		const struct worst *worst = &worsts[chip][bound];

		if (worst->figure == 0)
			continue;
		printf("%-38s %8.2f %6g %6u  %-6s scripts/bench envelope %s%u  # ",
		       (is_full ? full_names : bound_names)[bound], worst->figure,
		       bound_of(chip, bound), (unsigned)worst->misses,
		       report_verdict(!worst->misses), is_full ? "--full " : "",
		       (unsigned)worst->seed);
		cell_describe(&worst->cell, stdout);
		putchar('\n');
	}
}

static uint32_t number_in(const char *word)
{
	char *end;
	unsigned long number = strtoul(word, &end, 10);

	if (*end || end == word || number > UINT32_MAX / 2) {
		fputs(usage, stderr);
		exit(BENCH_BROKEN);
	}
	return (uint32_t)number;
}

int main(int argc, char **argv)
{
	is_full = argc > 1 && strcmp(argv[1], "--full") == 0;
	argc -= is_full;
	argv += is_full;

	uint32_t first = argc > 1 ? number_in(argv[1]) : 0;
	uint32_t count = argc > 2 ? number_in(argv[2]) : argc > 1 ? 1 : 300;

	setlinebuf(stdout);
	printf("== envelope: through dffs.h at 8 MHz, with %u-bit pointers; modelled device time, "
	       "ms\n",
	       (unsigned)(8 * sizeof(void *)));
	for (uint32_t seed = first; seed < first + count; seed++) {
		run_cell(seed);
		for (enum envelope_bound bound = 0; bound < BOUNDS; bound++) {
			struct worst *worst = &worsts[cell.chip][bound];

			if (figures[bound] > bound_of(cell.chip, bound)) {
				worst->misses++;
				printf("cell %u, %s: %s %.2f; ", (unsigned)seed,
				       envelope_chips[cell.chip].name,
				       (is_full ? full_names : bound_names)[bound], figures[bound]);
				cell_describe(&cell, stdout);
				putchar('\n');
			}
			if (figures[bound] > worst->figure)
				*worst = (struct worst){figures[bound], seed, worst->misses, cell};
		}
	}
	for (uint32_t chip = 0; chip < ENVELOPE_CHIPS; chip++)
		print_worsts(chip);
	return report_misses() ? BENCH_MISSED : BENCH_MET;
}
