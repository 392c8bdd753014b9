/* The workload: a cold file, then a logger that syncs each line and keeps two logs. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/demo/demo.h"
#include "fs/host.h"

#define ROTATION_SIZE (32U << 10)
#define SCRATCH_PAGES 32U
#define APPENDS_A_LOOK 500U
#define DIRECTORY_PAGE 0U

/* Never FFh, so that the model sees data. Nothing is compressed, so any pattern will do. */
static void make_data(uint8_t *data, size_t size, uint32_t offset)
{
	for (size_t i = 0; i < size; i++)
		data[i] = (uint8_t)('a' + (offset + i) % 26);
}

/*
 * In place, as FAT or a fixed layout does it: a directory page with the log's
 * length, then the cold file, then room for the two logs.
 */

static uint32_t pages_for(const struct demo *demo, uint32_t bytes)
{
	return howmany(bytes, demo->page_size);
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

static uint32_t first_log_page(const struct demo *demo)
{
	return DIRECTORY_PAGE + 1 + pages_for(demo, demo->cold_size);
}

static int append_in_place(const struct demo *demo, struct demo_lane *lane, const uint8_t *line)
{
	uint32_t page_size = demo->page_size;
	uint32_t first = first_log_page(demo);
	int error;

	if (!lane->log_size)
		lane->log = lane->log == first
				    ? first + pages_for(demo, demo->rotation_size + DEMO_LINE_SIZE)
				    : first;
	error = update_in_place(lane, lane->log * page_size + lane->log_size, line, DEMO_LINE_SIZE);

	uint32_t entry[] = {lane->log, lane->log_size + DEMO_LINE_SIZE};

	return error ? error
		     : update_in_place(lane, DIRECTORY_PAGE * page_size, (const uint8_t *)entry,
				       sizeof(entry));
}

/* Through the filesystem */

static int create(struct fs *fs, const char *name, uint32_t *ino)
{
	return fs_create(fs, FS_ROOT, name, &(struct fs_new){.mode = FS_TYPE_REGULAR | 0644}, ino);
}

static int write_all(struct fs *fs, uint32_t ino, uint32_t offset, const uint8_t *data,
		     uint32_t size)
{
	int written = fs_write(fs, ino, offset, data, size);

	if (written < 0)
		return written;
	return (uint32_t)written < size ? -ENOSPC : 0;
}

static int append_to_file(struct demo_lane *lane, const uint8_t *line)
{
	int error = 0;

	if (!lane->log_size && lane->log)
		error = fs_rename(lane->fs, FS_ROOT, "log", FS_ROOT, "log.1", 0);
	if (!error && !lane->log_size)
		error = create(lane->fs, "log", &lane->log);
	if (!error)
		error = write_all(lane->fs, lane->log, lane->log_size, line, DEMO_LINE_SIZE);
	return error ? error : fs_sync(lane->fs);
}

static int make_volume(struct demo_lane *lane, bool protected)
{
	int error = host_config_init(&lane->config, &lane->flash);

	lane->config.now = NULL; /* so that every run gives the same figures */
	lane->config.without_rewrite = !protected;
	lane->config.without_levelling = !protected;
	if (!error)
		error = fs_format(&lane->config, &(struct fs_format){.blank = true});
	return error ? error : fs_mount(&lane->config, &lane->fs);
}

/* Either way */

static int make_chip(const struct demo *demo, struct demo_lane *lane)
{
	const struct chip *chip = demo->chip;
	size_t size = (size_t)chip->pages * demo->page_size;
	uint8_t *array = malloc(size);
	struct model_page *pages = calloc(chip->pages, sizeof(*pages));
	int error = -ENOMEM;

	/* The driver's scratch, and one page more for updating in place. */
	lane->scratch = calloc(SCRATCH_PAGES + 1, demo->page_size);
	if (array && pages && lane->scratch) {
		memset(array, 0xff, size);
		error = model_init(&lane->model, chip->name, demo->page_size, array, pages);
	}
	lane->model.array = array;
	lane->model.pages = pages;
	if (error)
		return error;

	struct spi spi = model_spi(&lane->model);

	return flash_open(&lane->flash, &spi, lane->scratch, SCRATCH_PAGES * demo->page_size);
}

static int write_cold_file(const struct demo *demo, struct demo_lane *lane)
{
	uint8_t data[FS_EXTENT_SIZE];
	uint32_t start = (DIRECTORY_PAGE + 1) * demo->page_size;
	uint32_t piece = FS_EXTENT_SIZE - (lane->fs ? 0 : FS_EXTENT_SIZE % demo->page_size);
	uint32_t ino = 0;
	int error = lane->fs ? create(lane->fs, "cold", &ino) : 0;

	for (uint32_t done = 0, count; !error && done < demo->cold_size; done += count) {
		count = MIN(demo->cold_size - done, piece);
		make_data(data, count, done);
		error = lane->fs ? write_all(lane->fs, ino, done, data, count)
				 : update_in_place(lane, start + done, data, count);
	}
	return error || !lane->fs ? error : fs_sync(lane->fs);
}

/* Three quarters of the chip is cold, or on the smallest as much as leaves room for the logs. */
static void choose_sizes(struct demo *demo)
{
	uint32_t raw = demo->chip->pages * demo->page_size;
	struct fs_info info;

	fs_get_info(demo->lanes[DEMO_DFFS].fs, &info);
	demo->rotation_size = MIN(ROTATION_SIZE, raw / 16);
	demo->cold_size = MIN(raw / 4 * 3, info.capacity / 16 * 15 - demo->rotation_size * 5 / 2);
}

int demo_init(struct demo *demo, const struct chip *chip, uint32_t page_size, uint32_t appends)
{
	int error = 0;

	*demo = (struct demo){
		.chip = chip,
		.page_size = page_size,
		.appends_a_step = appends / DEMO_STEPS,
		.lanes = {{.name = "In place", .method = "as FAT would do it"},
			  {.name = "A plain log", .method = "no rewrite or levelling"},
			  {.name = "dffs", .method = "as shipped"}},
	};
	for (enum demo_way way = 0; !error && way < DEMO_WAYS; way++) {
		error = make_chip(demo, &demo->lanes[way]);
		if (!error && way != DEMO_IN_PLACE)
			error = make_volume(&demo->lanes[way], way == DEMO_DFFS);
	}
	if (!error)
		choose_sizes(demo);
	for (struct demo_lane *lane = demo->lanes; !error && lane < demo->lanes + DEMO_WAYS;
	     lane++) {
		error = write_cold_file(demo, lane);
		lane->history[0] = demo_sample(&lane->model);
	}
	return error;
}

static int step_lane(const struct demo *demo, struct demo_lane *lane)
{
	uint32_t limit = model_rewrite_limit(&lane->model);
	uint32_t done = demo_appends(demo);

	for (uint32_t left = demo->appends_a_step; left--;) {
		uint8_t line[DEMO_LINE_SIZE];

		make_data(line, sizeof(line), done++);

		int error =
			lane->fs ? append_to_file(lane, line) : append_in_place(demo, lane, line);

		if (error)
			return error;
		lane->log_size += DEMO_LINE_SIZE;
		if (lane->log_size >= demo->rotation_size)
			lane->log_size = 0;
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
		if (lane->fs)
			fs_abandon(lane->fs);
		host_config_release(&lane->config);
		free(lane->scratch);
		free(lane->model.pages);
		free(lane->model.array);
	}
}
