/* The workload: cold data, then a logger that keeps two logs. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/demo/demo.h"
#include "fs/host.h"

/* A run ends at the first of these: appends, appends that each mount, or bytes. */
#define APPENDS 500000U
#define WAKES 30000U
#define LOGGED_BYTES (32U << 20)

#define SCRATCH_PAGES 32U
#define APPENDS_A_LOOK 500U
#define DIRECTORY_PAGE 0U

/*
 * In place, as FAT or a fixed layout does it: a directory page with the log's
 * length, then the cold file, then room for the two logs.
 */

static uint32_t pages_for(const struct demo *demo, uint32_t bytes)
{
	return howmany(bytes, demo->workload.shape.page_size);
}

static int update_in_place(struct demo_lane *lane, uint32_t address, const uint8_t *data,
			   uint32_t size)
{
	struct flash *flash = &lane->flash;
	uint8_t *copy = lane->scratch + SCRATCH_PAGES * flash->page_size;
	int error = 0;

	for (uint32_t done = 0, count; !error && done < size; done += count) {
		uint32_t page = (address + done) / flash->page_size;
		uint32_t offset = (address + done) % flash->page_size;

		count = MIN(size - done, flash->page_size - offset);
		error = flash_read(flash, page, 1, copy);
		memcpy(copy + offset, data + done, count);
		if (!error && flash->chip->block_pages)
			error = flash_erase(flash, page, 1);
		if (!error)
			error = flash_program(flash, page, 1, copy);
	}
	return error;
}

/* Pieces end where pages do, so that no page is written twice. */
static int fill_in_place(struct demo_lane *lane, uint32_t address, uint32_t size)
{
	uint32_t page_size = lane->flash.page_size;
	int error = 0;

	for (uint32_t end = address + size, count; !error && address < end; address += count) {
		count = MIN(end - address, page_size - address % page_size);
		error = update_in_place(lane, address, logger_data(), count);
	}
	return error;
}

static uint32_t first_log_page(const struct demo *demo)
{
	return DIRECTORY_PAGE + 1 + pages_for(demo, demo->cold_size);
}

/* Records wait in RAM until a sync or the end of a log, and `done` is the newest. */
static int append_in_place(const struct demo *demo, struct demo_lane *lane, uint32_t done)
{
	const struct workload *workload = &demo->workload;
	uint32_t log_records = workload_log_records(workload);
	uint32_t in_log = (done - 1) % log_records + 1;
	uint32_t waiting = MIN((done - 1) % workload->sync_every + 1, in_log);
	uint32_t log =
		first_log_page(demo) +
		(done - 1) / log_records % 2 * pages_for(demo, log_records * workload->record);
	uint32_t entry[] = {log, in_log * workload->record};

	if (done % workload->sync_every && in_log < log_records)
		return 0;

	int error = fill_in_place(
		lane, log * lane->flash.page_size + (in_log - waiting) * workload->record,
		waiting * workload->record);

	return error ? error
		     : update_in_place(lane, DIRECTORY_PAGE * lane->flash.page_size,
				       (const uint8_t *)entry, sizeof(entry));
}

/* Through the filesystem */

static int make_volume(struct demo *demo, struct demo_lane *lane, bool protected)
{
	int error = host_config_init(&lane->config, &lane->flash);

	lane->config.now = NULL; /* so that every run gives the same figures */
	lane->config.without_rewrite = !protected;
	lane->config.without_levelling = !protected;
	lane->logger = (struct logger){
		.workload = &demo->workload, .model = &lane->model, .config = &lane->config};
	return error ? error : logger_format(&lane->logger);
}

/* Either way */

static int make_chip(const struct demo *demo, struct demo_lane *lane)
{
	const struct chip *chip = demo->workload.shape.chip;
	size_t size = (size_t)chip->pages * demo->workload.shape.page_size;
	uint8_t *array = malloc(size);
	struct model_page *pages = calloc(chip->pages, sizeof(*pages));
	int error = -ENOMEM;

	/* The driver's scratch, and one page more for updating in place. */
	lane->scratch = calloc(SCRATCH_PAGES + 1, demo->workload.shape.page_size);
	if (array && pages && lane->scratch) {
		memset(array, 0xff, size);
		error = model_init(&lane->model, chip->name, demo->workload.shape.page_size, array,
				   pages);
	}
	lane->model.array = array;
	lane->model.pages = pages;
	if (error)
		return error;

	struct spi spi = model_spi(&lane->model);

	return flash_open(&lane->flash, &spi, lane->scratch,
			  SCRATCH_PAGES * demo->workload.shape.page_size);
}

/* Unless told, three quarters of the chip is cold, or as much as leaves room for the logs. */
static int choose_cold_size(struct demo *demo)
{
	struct workload *workload = &demo->workload;
	uint32_t raw = (uint32_t)shape_size(workload->shape);
	struct fs_info info;

	fs_get_info(demo->lanes[DEMO_DFFS].logger.fs, &info);

	uint32_t room = info.capacity / 16 * 15;

	if (workload->cold == WORKLOAD_DEFAULT)
		workload->cold = MIN(raw / 4 * 3, room - MIN(room, workload->keep / 4 * 5));
	demo->cold_size = workload->from ? info.used : workload->cold;

	uint32_t log_pages = pages_for(demo, workload_log_records(workload) * workload->record);

	return demo->cold_size + workload->keep > info.capacity ||
			       first_log_page(demo) + 2 * log_pages > workload->shape.chip->pages
		       ? -ENOSPC
		       : 0;
}

int demo_init(struct demo *demo, const struct workload *workload)
{
	uint32_t appends = MIN(workload->wakes ? WAKES : APPENDS, LOGGED_BYTES / workload->record);
	int error = 0;

	*demo = (struct demo){
		.workload = *workload,
		.appends_a_step = appends / DEMO_STEPS,
		.lanes = {{.name = "In place", .method = "as FAT would do it"},
			  {.name = "A plain log", .method = "no rewrite or levelling"},
			  {.name = "dffs", .method = "as shipped"}},
	};
	for (enum demo_way way = 0; !error && way < DEMO_WAYS; way++) {
		error = make_chip(demo, &demo->lanes[way]);
		if (!error && way != DEMO_IN_PLACE)
			error = make_volume(demo, &demo->lanes[way], way == DEMO_DFFS);
	}
	if (!error)
		error = choose_cold_size(demo);
	for (struct demo_lane *lane = demo->lanes; !error && lane < demo->lanes + DEMO_WAYS;
	     lane++) {
		error = lane->logger.fs
				? logger_write_cold(&lane->logger, demo->workload.cold)
				: fill_in_place(lane, (DIRECTORY_PAGE + 1) * lane->flash.page_size,
						demo->cold_size);
		lane->history[0] = demo_sample(&lane->model);
	}
	return error;
}

static int step_lane(const struct demo *demo, struct demo_lane *lane)
{
	uint32_t limit = model_rewrite_limit(&lane->model);
	uint32_t done = demo_appends(demo);

	for (uint32_t left = demo->appends_a_step; left--;) {
		done++;

		int error = lane->logger.workload
				    ? logger_append(&lane->logger, demo->workload.wakes)
				    : append_in_place(demo, lane, done);

		if (error)
			return error;
		if (limit && !lane->broken_by && (done % APPENDS_A_LOOK == 0 || !left) &&
		    model_oldest_ever(&lane->model) > limit)
			lane->broken_by = done;
	}
	lane->history[demo->steps + 1] = demo_sample(&lane->model);
	return 0;
}

int demo_step(struct demo *demo)
{
	for (enum demo_way way = 0; way < DEMO_WAYS; way++) {
		int error = step_lane(demo, &demo->lanes[way]);

		if (error)
			return error;
	}
	demo->steps++;
	return 0;
}

void demo_free(struct demo *demo)
{
	for (struct demo_lane *lane = demo->lanes; lane < demo->lanes + DEMO_WAYS; lane++) {
		logger_free(&lane->logger);
		host_config_release(&lane->config);
		free(lane->scratch);
		free(lane->model.pages);
		free(lane->model.array);
	}
}
