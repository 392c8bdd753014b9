/* `dffs chip verify`. */
#include <sys/param.h>

#include "cli/chip/chip.h"
#include "cli/chip/job.h"
#include "cli/chip/wanted.h"
#include "cli/report/figure.h"
#include "cli/report/outcome.h"
#include "cli/text.h"

#define RUNS_SHOWN 20U

static const char help[] =
	"Usage: dffs chip verify DEVICE FILE [--sectors A-B] [--raw] [--merge] [--json]\n"
	"\n"
	"Compares the chip with FILE, or standard input for '-', and lists the pages that\n"
	"differ. It writes nothing. FILE is read as 'dffs chip restore' reads it.\n"
	"\n"
	"Options:\n"
	"  --sectors A-B  compare only these sectors\n"
	"  --raw          compare the very bytes of FILE, whatever they look like\n"
	"  --merge        ignore what FILE leaves out; otherwise that must be blank\n"
	"  --json         print the result, or the failure, as JSON\n"
	"\n"
	"Exit status: 0 if they match, 1 if they differ or cannot be compared.\n"
	"\n"
	"Examples:\n"
	"  dffs chip verify ftdi factory.hex\n"
	"  dffs chip verify ftdi loader.bin --sectors 0-1 --json\n";

/* Pages in a row that differ. */
struct run {
	struct page_range pages;
	uint32_t bytes;	  /* that differ; 0 while there is no run */
	uint32_t address; /* of the first, with its two values */
	uint8_t held, wanted;
};

struct verify {
	struct job job;
	struct wanted wanted;
	struct run run;
	uint32_t runs, compared_pages, wrong_pages, wrong_bytes;
	json_object *list;
};

static void end_run(struct verify *verify)
{
	struct run run = verify->run;

	if (!run.bytes)
		return;
	verify->run.bytes = 0;
	verify->wrong_pages += run.pages.end - run.pages.first;
	verify->wrong_bytes += run.bytes;

	json_object *entry = json_append_object(verify->list);

	json_put_number(entry, "first_page", run.pages.first);
	json_put_number(entry, "last_page", run.pages.end - 1);
	json_put_number(entry, "bytes", run.bytes);
	json_put_number(entry, "address", run.address);
	json_put_number(entry, "found", run.held);
	json_put_number(entry, "expected", run.wanted);
	if (++verify->runs > RUNS_SHOWN)
		return;
	job_end(&verify->job);
	if (run.pages.end - run.pages.first == 1)
		outcome_say("page %u", run.pages.first);
	else
		outcome_say("pages %u-%u", run.pages.first, run.pages.end - 1);
	outcome_say(": %s %s; address %Xh holds %02Xh, and the file has %02Xh\n",
		    figure_count(run.bytes).text, run.bytes == 1 ? "byte differs" : "bytes differ",
		    run.address, run.held, run.wanted);
}

static void compare_page(struct verify *verify, uint32_t page, const uint8_t *held)
{
	const uint8_t *wanted = wanted_page(&verify->wanted, page);
	uint32_t size = verify->wanted.page_size;
	struct run *run = &verify->run;

	verify->compared_pages +=
		wanted_touches(&verify->wanted, (struct page_range){page, page + 1});
	wanted_fill_gaps(&verify->wanted, page, held);
	for (uint32_t i = 0; i < size; i++) {
		if (held[i] == wanted[i])
			continue;
		if (run->pages.end < page)
			end_run(verify);
		if (!run->bytes)
			*run = (struct run){{page, page}, 0, page * size + i, held[i], wanted[i]};
		run->pages.end = page + 1;
		run->bytes++;
	}
}

static int compare(struct verify *verify)
{
	struct job *job = &verify->job;
	struct page_range range = verify->wanted.range;

	job_begin(job, "Reading", range.end - range.first);
	for (uint32_t page = range.first; page < range.end; page += JOB_STEP_PAGES) {
		uint32_t count = MIN(JOB_STEP_PAGES, range.end - page);

		if (wanted_touches(&verify->wanted, (struct page_range){page, page + count})) {
			if (job_read(job, page, count))
				return EXIT_FAILED;
			for (uint32_t i = 0; i < count; i++)
				compare_page(verify, page + i,
					     job->step + i * verify->wanted.page_size);
		}
		if (job_advance(job, count))
			return EXIT_FAILED;
	}
	end_run(verify);
	job_end(job);
	return EXIT_OK;
}

static int verify_chip(struct verify *verify)
{
	const struct device *device = &verify->job.device;
	const char *file = verify->wanted.file.name;
	int status = wanted_place(&verify->wanted, "chip verify", &device->flash);

	if (status)
		return status;
	verify->list = json_put_array(outcome(), "differences");
	if (compare(verify))
		return EXIT_FAILED;
	json_put_number(outcome(), "pages_compared", verify->compared_pages);
	json_put_number(outcome(), "pages_differing", verify->wrong_pages);
	json_put_number(outcome(), "bytes_differing", verify->wrong_bytes);
	if (verify->runs > RUNS_SHOWN)
		outcome_say("and %u more; --json lists them all\n", verify->runs - RUNS_SHOWN);
	if (verify->runs)
		return cause_note(CAUSE_DIFFERS,
				  message_error("%s differs from %s in %s of %s pages",
						device->name, file,
						figure_count(verify->wrong_pages).text,
						figure_count(verify->compared_pages).text));
	if (verify->job.met_unsteady_page)
		return cause_note(
			CAUSE_BAD_PAGE,
			message_error("%s matched %s only by chance, as a page reads differently "
				      "each time; restore it with --all",
				      device->name, file));
	outcome_say("%s matches %s: %s pages of the %s compared\n", TEXT_SAFE(device->name),
		    TEXT_SAFE(file), figure_count(verify->compared_pages).text,
		    device->flash.chip->name);
	return EXIT_OK;
}

int chip_verify(int argc, char **argv)
{
	struct verify verify = {0};
	const char *name = NULL;
	const struct syntax syntax = {
		.command = "chip verify",
		.help = help,
		.options = {{.name = "raw", .flag = &verify.wanted.raw},
			    {.name = "merge", .flag = &verify.wanted.merge},
			    {.name = "sectors", .value = &verify.wanted.sectors}},
		.operands = {{.name = "DEVICE", .value = &name},
			     {.name = "FILE", .value = &verify.wanted.file.name}},
	};
	int status;

	if (!outcome_parse(&syntax, argc, argv, &status))
		return status;
	status = wanted_read(&verify.wanted);
	if (!status) {
		status = job_open(&verify.job, name, true);
		status = job_close(&verify.job, status ? status : verify_chip(&verify));
	}
	wanted_free(&verify.wanted);
	return outcome_finish(status);
}
