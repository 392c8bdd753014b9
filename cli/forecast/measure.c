/*
 * A new chip flatters a workload: its segments need no erase, nothing is old enough to be
 * rewritten, and levelling has not begun. So the workload first warms the chip up, and only what
 * follows is measured. Levelling then spreads that wear over every page.
 *
 * The length of the run is set by counting the model's work, and not by the clock, so that a
 * slow host gives the same answer.
 */
#include "cli/forecast/measure.h"

#include <errno.h>
#include <sys/param.h>

#include "cli/forecast/logger.h"
#include "cli/stage.h"
#include "fs/host.h"
#include "wear/geometry.h"

/* Mean erases of a page, after which each phase ends even if it has work to spare. */
#define WARM_UP_ERASES 150U
#define MEASURED_ERASES 250U

/* The most work in each phase, and the cost of what takes the host's time. The unit is a byte. */
#define PHASE_WORK 1200000000U
#define WORK_A_RECORD 150U
#define WORK_A_ROUND_TRIP 150U
#define WORK_A_BYTE_READ 4U

#define PLACES_MAX 256U

#define START_TIME 1800000000 /* any date of these decades takes as much room in a record */

struct run {
	struct logger logger;
	uint64_t worst_ns;
};

/* The model's counts at one moment. */
struct reading {
	struct model_counters counters;
	uint64_t records, now_ns;
};

static struct fs_time read_clock(void *context)
{
	const struct logger *logger = context;
	double seconds = (double)logger->records * 3600 / logger->workload->per_hour;

	/* The clock goes round within a decade, however slow the records are. */
	return (struct fs_time){.seconds = START_TIME + (int64_t)seconds % (1 << 28)};
}

static struct reading take_reading(const struct logger *logger)
{
	return (struct reading){logger->model->counters, logger->records, logger->model->now_ns};
}

static uint64_t work_done(const struct logger *logger)
{
	const struct model_counters *counters = &logger->model->counters;

	return logger->records * WORK_A_RECORD + counters->round_trips * WORK_A_ROUND_TRIP +
	       counters->bytes_read * WORK_A_BYTE_READ + counters->bytes_loaded;
}

static uint64_t pages_erased(const struct model_counters *counters)
{
	return counters->erased + counters->rewritten;
}

/* A part of the cycle of filling and deleting a log, or of syncing, would skew the means. */
static bool is_whole_cycles(const struct workload *workload, uint64_t records)
{
	return records >= workload->sync_every && records % workload_log_records(workload) == 0;
}

/* Sets `whole` to a reading at the end of the last whole cycle, if there is one. */
static int run_phase(struct run *run, bool wakes, uint32_t erases, struct reading *whole)
{
	struct logger *logger = &run->logger;
	const struct model *model = logger->model;
	uint64_t first = logger->records, work = work_done(logger) + PHASE_WORK;
	uint64_t erased = pages_erased(&model->counters) + (uint64_t)erases * model->page_count;

	while (work_done(logger) < work && pages_erased(&model->counters) < erased) {
		uint64_t start_ns = model->now_ns;
		int error = logger_append(logger, wakes);

		if (error)
			return error;
		run->worst_ns = MAX(run->worst_ns, model->now_ns - start_ns);
		if (is_whole_cycles(logger->workload, logger->records - first))
			*whole = take_reading(logger);
	}
	return 0;
}

static void take_means(const struct reading *start, const struct reading *end, uint32_t pages,
		       struct measure *measure)
{
	const struct model_counters *from = &start->counters, *to = &end->counters;
	double records = (double)(end->records - start->records);
	double seconds[MODEL_CAUSES];

	for (int cause = 0; cause < MODEL_CAUSES; cause++)
		seconds[cause] =
			(double)(to->time_ns[cause] - from->time_ns[cause]) / 1e9 / records;
	measure->records_before = start->records;
	measure->records = end->records - start->records;
	measure->rewritten = (double)(to->rewritten - from->rewritten) / records;
	measure->pages = (double)(to->programmed - from->programmed) / records + measure->rewritten;
	/* A page that was programmed has its erase to come, if the run was too short to see it. */
	measure->erases =
		MAX((double)(pages_erased(to) - pages_erased(from)) / records, measure->pages) /
		pages;
	measure->seconds = (double)(end->now_ns - start->now_ns) / 1e9 / records;
	measure->rewriting_seconds = seconds[MODEL_REWRITE];
	measure->busy_seconds =
		seconds[MODEL_PROGRAM] + seconds[MODEL_ERASE] + seconds[MODEL_REWRITE];
}

/* The erases of the pages at each place in a segment, over all segments. */
struct places {
	uint32_t count;
	uint64_t erases[PLACES_MAX];
};

static struct places count_places(const struct logger *logger)
{
	struct places places = {
		.count = MIN(geometry_segment_pages(logger->workload->shape.chip), PLACES_MAX)};

	for (uint32_t page = 0; page < logger->model->page_count; page++)
		places.erases[page % places.count] += logger->model->pages[page].erases;
	return places;
}

/*
 * Levelling evens out segments, and not the pages within one. A mount erases a few pages again,
 * and if those are always at the same places, they wear out first. Returns by how many times.
 */
static double unevenness(const struct places *before, const struct places *after)
{
	uint64_t sum = 0, most = 0;

	for (uint32_t i = 0; i < after->count; i++) {
		sum += after->erases[i] - before->erases[i];
		most = MAX(most, after->erases[i] - before->erases[i]);
	}
	return sum ? (double)most * after->count / (double)sum : 1;
}

static int warm_up_and_measure(struct run *run, struct measure *measure)
{
	struct logger *logger = &run->logger;
	const struct workload *workload = logger->workload;
	const struct model *model = logger->model;
	struct reading end = {0};
	struct fs_info info;
	int error = logger_format(logger);

	if (error || (error = logger_write_cold(logger, workload->cold)))
		return error;
	fs_count(logger->fs);
	fs_get_info(logger->fs, &info);
	measure->cold_bytes = info.used;
	if (workload->keep > host_free_bytes(&info))
		return -ENOSPC;

	/* Staying mounted leaves much the same log as waking does, and far sooner. */
	error = run_phase(run, false, WARM_UP_ERASES, &end);
	if (error)
		return error;
	for (uint32_t page = 0; page < model->page_count; page++)
		measure->highest_erases = MAX(measure->highest_erases, model->pages[page].erases);

	struct reading start = take_reading(logger);
	struct places before = count_places(logger);

	error = run_phase(run, workload->wakes, MEASURED_ERASES, &end);
	measure->settled = start.records > 2ULL * workload_log_records(workload) &&
			   start.counters.programmed > model->page_count &&
			   end.records > start.records;
	if (end.records <= start.records)
		end = take_reading(logger);
	if (error)
		return error;

	struct places after = count_places(logger);

	take_means(&start, &end, model->page_count, measure);
	measure->erases *= unevenness(&before, &after);
	measure->worst_seconds = (double)run->worst_ns / 1e9;
	return 0;
}

int measure_workload(const struct workload *workload, struct measure *measure)
{
	struct stage *stage = stage_open(workload->shape.chip, workload->shape.page_size);

	if (!stage)
		return -ENOMEM;

	struct run run = {
		.logger = {.workload = workload, .model = &stage->model, .config = &stage->config}};

	/* As libdffs sets itself up in the least memory. */
	stage->config.for_board = true;
	stage->config.cache_pages = 2;
	stage->config.run_pages = 1;
	stage->config.now = read_clock;
	stage->config.context = &run.logger;
	stage->model.settings.max_hz = MEASURE_HZ;
	flash_set_speed(&stage->flash, MEASURE_HZ);
	*measure = (struct measure){0};

	int error = warm_up_and_measure(&run, measure);

	logger_free(&run.logger);
	stage_close(stage);
	return error;
}
