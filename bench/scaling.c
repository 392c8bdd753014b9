/* The host's cost of each operation with ten times the files or extents. */
#include <math.h>
#include <stdio.h>
#include <sys/param.h>

#include "bench/report.h"
#include "bench/sections.h"
#include "bench/workloads.h"

#define FEW 1000U
#define MANY 10000U
#define ROUNDS 5U
#define OPERATIONS 1000U
#define OPERATIONS_MAX 5
#define PICK_STRIDE 7919U /* prime */
#define PIECE_SIZE 16U
#define EXTENT_STRIDE FS_EXTENT_SIZE /* too far apart to be merged */
#define TIME_GROWTH 2.0

static const struct target *target;

struct population {
	uint32_t count;
	uint32_t directory_size;
	uint32_t picks;
	struct file *sparse; /* the file of many extents */
};

static void name_directory(uint32_t index, char path[FILES_PATH_SIZE])
{
	snprintf(path, FILES_PATH_SIZE, "d%02u", index);
}

static void name_file(const struct population *all, uint32_t index, char path[FILES_PATH_SIZE])
{
	snprintf(path, FILES_PATH_SIZE, "d%02u/f%04u", index / all->directory_size, index);
}

static void make_files(struct population *all)
{
	char path[FILES_PATH_SIZE];

	for (uint32_t i = 0; i < all->count; i++) {
		name_directory(i / all->directory_size, path);
		if (i % all->directory_size == 0)
			files_mkdir(path);
		name_file(all, i, path);

		struct file *file = files_create(path);

		files_write(file, 0, NULL, PIECE_SIZE);
		files_close(file);
	}
}

static void make_extents(struct population *all)
{
	all->sparse = files_create("sparse");
	for (uint32_t i = all->count; i--;)
		files_write(all->sparse, i * EXTENT_STRIDE, NULL, PIECE_SIZE);
	files_close(all->sparse);
}

/* Scattered, and none twice in a round. */
static uint32_t pick(struct population *all)
{
	return all->picks++ * PICK_STRIDE % all->count;
}

/* Each returns the number of operations that it counts as. */

static uint32_t read_piece(const char *path, uint32_t offset)
{
	uint8_t data[PIECE_SIZE];
	int handle = report_must(target->open(path, false), "open", path);

	report_must(target->read(handle, offset, data, sizeof(data)), "read", path);
	report_must(target->close(handle), "close", path);
	return 1;
}

static uint32_t read_file(struct population *all)
{
	char path[FILES_PATH_SIZE];

	name_file(all, pick(all), path);
	return read_piece(path, 0);
}

static uint32_t create_and_delete(struct population *all)
{
	struct file *file = workload_stream("d00/new", PIECE_SIZE);

	(void)all;
	files_close(file);
	files_unlink(file);
	return 1;
}

static uint32_t rename_and_back(struct population *all)
{
	char path[FILES_PATH_SIZE];

	name_file(all, pick(all), path);
	report_must(target->rename(path, "d00/moved"), "rename", path);
	report_must(target->rename("d00/moved", path), "rename back", path);
	return 2;
}

static uint32_t list(struct population *all)
{
	char path[FILES_PATH_SIZE];

	name_directory(all->picks++ % howmany(all->count, all->directory_size), path);
	return (uint32_t)report_must(target->list(path), "list", path);
}

static uint32_t read_extent(struct population *all)
{
	return read_piece("sparse", pick(all) * EXTENT_STRIDE);
}

static uint32_t overwrite_extent(struct population *all)
{
	files_reopen(all->sparse);
	files_write(all->sparse, pick(all) * EXTENT_STRIDE, NULL, PIECE_SIZE);
	files_close(all->sparse);
	return 1;
}

static const struct shape {
	const char *name;
	void (*make)(struct population *all);
	uint32_t directory_size;
	struct operation {
		const char *name;
		uint32_t (*run)(struct population *all);
	} operations[OPERATIONS_MAX];
} shapes[] = {
	{"files, 100 a directory",
	 make_files,
	 100,
	 {{"open and read", read_file},
	  {"create, sync, delete", create_and_delete},
	  {"rename", rename_and_back},
	  {"list, an entry", list}}},
	{"files in one directory",
	 make_files,
	 MANY,
	 {{"open and read", read_file},
	  {"create, sync, delete", create_and_delete},
	  {"rename", rename_and_back},
	  {"list, an entry", list}}},
	{"extents in a file",
	 make_extents,
	 0,
	 {{"open and read", read_extent}, {"open, overwrite, close", overwrite_extent}}},
};

static double cpu_seconds(void)
{
	return report_seconds(CLOCK_PROCESS_CPUTIME_ID) + target->daemon_seconds();
}

/* In microseconds. The best round, since other processes can only add to a time. */
static double time_operation(const struct operation *operation, struct population *all)
{
	double best = HUGE_VAL;

	for (unsigned round = 0; round < ROUNDS; round++) {
		/* So that the kernel's caches cannot answer for the filesystem. */
		files_remount();

		double started = cpu_seconds();
		uint32_t done = 0;

		while (done < OPERATIONS)
			done += operation->run(all);

		double each = (cpu_seconds() - started) / done;

		best = MIN(best, each);
	}
	return best * 1e6;
}

static void time_operations(const struct chip *chip, const struct shape *shape, uint32_t count,
			    double times[OPERATIONS_MAX])
{
	struct population all = {.count = count, .directory_size = shape->directory_size};

	files_begin(target, chip);
	shape->make(&all);
	for (int i = 0; shape->operations[i].name; i++)
		times[i] = time_operation(&shape->operations[i], &all);
	files_end();
}

/* Always in process, where every allocation is counted. */
static size_t memory_added(const struct chip *chip, const struct shape *shape, uint32_t count)
{
	files_begin(&direct_target, chip);

	size_t empty = direct_memory();

	shape->make(&(struct population){.count = count, .directory_size = shape->directory_size});

	size_t added = direct_memory() - empty;

	files_end();
	return added;
}

/* The spare extents that an empty index holds are used first, and so are not added. */
#define SPARE_BYTES 64U

static void run_shape(const struct chip *chip, const struct shape *shape)
{
	double few[OPERATIONS_MAX], many[OPERATIONS_MAX];
	size_t little = memory_added(chip, shape, FEW), much = memory_added(chip, shape, MANY);

	time_operations(chip, shape, FEW, few);
	time_operations(chip, shape, MANY, many);
	printf("%s\n", shape->name);
	for (int i = 0; shape->operations[i].name; i++)
		printf("  %-28s %9.2f %9.2f %7.2f %7g  %s\n", shape->operations[i].name, few[i],
		       many[i], many[i] / few[i], TIME_GROWTH,
		       report_verdict(many[i] <= few[i] * TIME_GROWTH));
	printf("  %-28s %9zu %9zu %7.2f %7u  %s\n", "memory added, bytes", little, much,
	       (double)much / (double)little, MANY / FEW,
	       report_verdict(much <= (little + SPARE_BYTES) * (MANY / FEW)));
}

void section_scaling(const struct bench *bench)
{
	target = bench->target;
	printf("%-30s %9u %9u %7s %7s\n", "CPU microseconds with", FEW, MANY, "ratio", "target");
	for (size_t i = 0; i < sizeof(shapes) / sizeof(*shapes); i++)
		run_shape(bench->chip, &shapes[i]);
}
