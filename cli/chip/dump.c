/* `dffs chip dump`. */
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cause.h"
#include "cli/chip/chip.h"
#include "cli/chip/encode.h"
#include "cli/chip/file.h"
#include "cli/chip/job.h"
#include "cli/chip/sectors.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"
#include "cli/text.h"

static const char help[] =
	"Usage: dffs chip dump DEVICE FILE [OPTIONS]\n"
	"\n"
	"Copies the array to FILE, or to standard output for '-'. Every byte is read at\n"
	"least twice. The dump of a dffs volume can be mounted as an image.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B    only these sectors, or one\n"
	"  --format FORMAT  raw, ihex or srec; by default as FILE's name ends, such as\n"
	"                   .hex or .srec, and otherwise raw\n"
	"  --skip-blank     leave blank records out of Intel HEX or S-records\n"
	"  --force          replace FILE if it exists\n"
	"  --json           print the result, or the failure, as JSON\n"
	"\n"
	"Examples:\n"
	"  dffs chip dump ftdi backup.img\n"
	"  dffs chip dump flash.img factory.hex --skip-blank\n"
	"  dffs chip dump ftdi loader.bin --sectors 0-1\n"
	"  dffs chip dump ftdi - | gzip >backup.img.gz\n";

static const struct format {
	const char *name;
	enum records_format records;
	const char *names; /* of the files that get it by default */
} formats[] = {
	{"ihex", RECORDS_INTEL, "*.@(hex|ihex|ihx|mcs)"},
	{"srec", RECORDS_MOTOROLA, "*.@(srec|mot|s19|s28|s37)"},
	{"raw", RECORDS_NONE, "*"},
};

struct request {
	const char *path;
	const char *sectors;
	enum records_format records;
	bool force;
	bool skip_blank;
};

static int choose_format(const char *name, struct request *request)
{
	for (size_t i = 0; i < sizeof(formats) / sizeof(*formats); i++) {
		request->records = formats[i].records;
		if (name ? !strcasecmp(name, formats[i].name)
			 : !fnmatch(formats[i].names, request->path, FNM_EXTMATCH | FNM_CASEFOLD))
			return EXIT_OK;
	}
	return message_usage("chip dump", "--format takes raw, ihex or srec, not '%s'", name);
}

static bool is_standard_output(const char *path)
{
	struct stat file, output;

	return input_is_standard(path) ||
	       (!stat(path, &file) && !fstat(STDOUT_FILENO, &output) &&
		file.st_dev == output.st_dev && file.st_ino == output.st_ino);
}

static int check_request(const struct request *request)
{
	if (request->skip_blank && !request->records)
		return message_usage("chip dump", "a raw dump has every byte; --skip-blank needs "
						  "--format ihex or srec");
	if (outcome_is_json() && is_standard_output(request->path))
		return message_usage("chip dump", "--json uses standard output; name another FILE");
	return EXIT_OK;
}

static int read_range(struct job *job, struct page_range range, uint8_t *bytes)
{
	uint32_t page_size = job->device.flash.page_size;

	job_begin(job, "Reading", range.end - range.first);
	for (uint32_t page = range.first; page < range.end; page += JOB_STEP_PAGES) {
		uint32_t count = MIN(JOB_STEP_PAGES, range.end - page);

		if (job_read(job, page, count) || job_advance(job, count))
			return EXIT_FAILED;
		memcpy(bytes + (page - range.first) * page_size, job->step, count * page_size);
	}
	job_end(job);
	return EXIT_OK;
}

static int write_file(const struct request *request, uint32_t address, const uint8_t *bytes,
		      size_t size)
{
	if (!request->records)
		return chip_file_write(request->path, bytes, size);

	char *text = NULL;
	size_t length;
	FILE *stream = open_memstream(&text, &length);

	if (!stream)
		return message_error("out of memory");
	if (request->skip_blank)
		encode_sparse_records(request->records, address, bytes, size, stream);
	else
		encode_records(request->records, address, bytes, size, stream);

	bool failed = ferror(stream);
	int status = fclose(stream) || failed
			     ? message_error("out of memory")
			     : chip_file_write(request->path, (uint8_t *)text, length);

	free(text);
	return status;
}

static int dump(struct job *job, const struct request *request)
{
	const struct flash *flash = &job->device.flash;
	struct page_range range;
	int status = sectors_parse("chip dump", request->sectors, flash->chip, &range);

	if (status ||
	    (status = cause_note(CAUSE_BAD_OUTPUT, chip_file_check(request->path, request->force))))
		return status;

	size_t size = (size_t)(range.end - range.first) * flash->page_size;
	uint8_t *bytes = malloc(size);

	status = bytes ? read_range(job, range, bytes) : message_error("out of memory");
	if (!status)
		status = cause_note(
			CAUSE_BAD_OUTPUT,
			write_file(request, range.first * flash->page_size, bytes, size));
	if (!status)
		json_put_number(outcome(), "bytes", size);
	/* FILE may be standard output, by any of its names. */
	if (!status && !outcome_is_json() && !input_is_standard(request->path))
		fprintf(stderr, "Dumped %s%sthe %s, %s bytes, to %s%s%s\n",
			request->sectors ? sectors_describe(flash->chip, range).text : "",
			request->sectors ? " of " : "", flash->chip->name, figure_count(size).text,
			TEXT_SAFE(request->path), request->records ? " as " : "",
			request->records ? records_name(request->records) : "");
	free(bytes);
	return status;
}

int chip_dump(int argc, char **argv)
{
	const char *name = NULL;
	const char *format = NULL;
	struct request request = {0};
	const struct syntax syntax = {
		.command = "chip dump",
		.help = help,
		.options = {{.name = "force", .flag = &request.force},
			    {.name = "skip-blank", .flag = &request.skip_blank},
			    {.name = "sectors", .value = &request.sectors},
			    {.name = "format", .value = &format}},
		.operands = {{.name = "DEVICE", .value = &name},
			     {.name = "FILE", .value = &request.path}},
	};
	struct job job;
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	if ((status = choose_format(format, &request)) || (status = check_request(&request)))
		return outcome_finish(status);
	status = job_open(&job, name, true);
	job.if_stopped = "no file was written";
	return job_close(&job, status ? status : dump(&job, &request));
}
