/* `dffs chip dump`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/chip/chip.h"
#include "cli/chip/file.h"
#include "cli/chip/job.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/figure.h"
#include "cli/text.h"

static const char help[] =
	"Usage: dffs chip dump DEVICE FILE [--force]\n"
	"\n"
	"Copies the whole array to FILE, or to standard output for '-'. Every byte is\n"
	"read at least twice. The dump of a dffs volume can be mounted as an image.\n"
	"\n"
	"Options:\n"
	"  --force  replace FILE if it exists\n"
	"\n"
	"Examples:\n"
	"  dffs chip dump ftdi backup.img\n"
	"  dffs chip dump ftdi - | gzip >backup.img.gz\n";

static int read_array(struct job *job, uint8_t *array)
{
	const struct flash *flash = &job->device.flash;

	job_begin(job, "Reading", flash->chip->pages);
	for (uint32_t page = 0; page < flash->chip->pages; page += JOB_STEP_PAGES) {
		if (job_read(job, page, JOB_STEP_PAGES) || job_advance(job, JOB_STEP_PAGES))
			return EXIT_FAILED;
		memcpy(array + page * flash->page_size, job->step,
		       JOB_STEP_PAGES * flash->page_size);
	}
	job_end(job);
	return EXIT_OK;
}

static int dump(struct job *job, const char *path, bool force)
{
	const struct flash *flash = &job->device.flash;
	size_t size = (size_t)flash->chip->pages * flash->page_size;

	if (chip_file_check(path, force))
		return EXIT_FAILED;

	uint8_t *array = malloc(size);
	int status = array ? read_array(job, array) : message_error("out of memory");

	if (!status)
		status = chip_file_write(path, array, size);
	/* FILE may be standard output, by any of its names. */
	if (!status && strcmp(path, "-") != 0)
		fprintf(stderr, "Dumped the %s, %s bytes, to %s\n", flash->chip->name,
			figure_count(size).text, TEXT_SAFE(path));
	free(array);
	return status;
}

int chip_dump(int argc, char **argv)
{
	const char *name = NULL;
	const char *path = NULL;
	bool force = false;
	const struct syntax syntax = {
		.command = "chip dump",
		.help = help,
		.options = {{.name = "force", .flag = &force}},
		.operands = {{.name = "DEVICE", .value = &name}, {.name = "FILE", .value = &path}},
	};
	struct job job;
	int status;

	if (!options_parse(&syntax, argc, argv, &status))
		return status;
	status = job_open(&job, name, true);
	job.if_stopped = "no file was written";
	return job_close(&job, status ? status : dump(&job, path, force));
}
