#include "cli/chip/job.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cause.h"
#include "cli/image/contents.h"
#include "cli/message.h"
#include "cli/report/outcome.h"
#include "flashio/link.h"

#define BAR_WIDTH 24 /* the whole line fits 40 columns */

/*
 * Signals are held back rather than caught, so no transfer is ever interrupted. That
 * has to start before libusb does, for its thread to inherit it.
 */
static void hold_signals(struct job *job)
{
	static const int stoppers[] = {SIGINT, SIGTERM, SIGHUP};

	sigemptyset(&job->held);
	for (size_t i = 0; i < sizeof(stoppers) / sizeof(stoppers[0]); i++) {
		struct sigaction action;

		if (sigaction(stoppers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
			sigaddset(&job->held, stoppers[i]);
	}
	pthread_sigmask(SIG_BLOCK, &job->held, NULL);
}

static bool is_asked_to_stop(const struct job *job)
{
	sigset_t pending;

	sigpending(&pending);
	sigandset(&pending, &pending, &job->held);
	return !sigisemptyset(&pending);
}

int job_open(struct job *job, const char *name, bool read_only)
{
	*job = (struct job){.if_stopped = "nothing was changed", .percent_shown = -1};
	hold_signals(job);
	if (device_open(&job->device, name, &(struct device_request){.read_only = read_only}) ||
	    (!read_only && contents_check_writable(&job->device)))
		return EXIT_FAILED;
	outcome_put_chip(&job->device.flash);
	job->step = malloc((size_t)JOB_STEP_PAGES * job->device.flash.page_size);
	return job->step ? EXIT_OK : message_error("out of memory");
}

int job_close(struct job *job, int status)
{
	job_end(job);
	device_close(&job->device);
	free(job->step);
	outcome_finish(status);
	fflush(stdout);
	pthread_sigmask(SIG_UNBLOCK, &job->held, NULL);
	return status;
}

static void draw(struct job *job)
{
	static const char full[BAR_WIDTH + 1] = "########################";
	int percent = job->total ? (int)(100ULL * job->done / job->total) : 100;

	if (!job->phase || percent == job->percent_shown)
		return;
	fprintf(stderr, "\r%-8s[%-*.*s] %3d%%", job->phase, BAR_WIDTH, percent * BAR_WIDTH / 100,
		full, percent);
	job->percent_shown = percent;
}

void job_begin(struct job *job, const char *phase, uint32_t total)
{
	job_end(job);
	job->phase = isatty(STDERR_FILENO) ? phase : NULL;
	job->done = 0;
	job->total = total;
	draw(job);
}

void job_end(struct job *job)
{
	/* Two more columns cover the terminal's own "^C". */
	if (job->percent_shown >= 0)
		fprintf(stderr, "\r%*s\r", BAR_WIDTH + 17, "");
	job->percent_shown = -1;
}

int job_advance(struct job *job, uint32_t units)
{
	job->done += units;
	if (job->must_go_on || !is_asked_to_stop(job)) {
		draw(job);
		return EXIT_OK;
	}
	job_end(job);
	return cause_note(CAUSE_INTERRUPTED,
			  message_error("%s: interrupted; %s", job->device.name, job->if_stopped));
}

int job_error(struct job *job, const char *doing, int error)
{
	job_end(job);
	device_error(&job->device, doing, error);
	return message_error("%s: %s", job->device.name, job->if_stopped);
}

int job_read(struct job *job, uint32_t page, uint32_t count)
{
	const struct device_partition *part = &job->device.partition;

	/* A dump with blanks for the other partitions would erase them when it was restored. */
	if (part->pages &&
	    (page < part->first_page || page + count > part->first_page + part->pages)) {
		job_end(job);
		return message_error(
			"%s is only pages %u to %u of its chip, which has %u in a sector; give "
			"--sectors within those, or name a node that is the whole chip",
			job->device.name, part->first_page, part->first_page + part->pages - 1,
			job->device.flash.chip->sector_pages);
	}

	int error = link_read(&job->device.flash, page, count, job->step);

	if (error == -EBADMSG && link_test(&job->device.flash) == 0) {
		job_end(job);
		job->met_unsteady_page = true;
		message_warning("%s: a page from %u to %u reads differently each time, as after a "
				"power cut; taking one of the readings",
				job->device.name, page, page + count - 1);
		return EXIT_OK;
	}
	return error ? job_error(job, "read", error) : EXIT_OK;
}
