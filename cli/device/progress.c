#include "cli/device/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "flashio/transport/wait.h"

#define CLEAR_LINE "\033[K"

enum { QUIET_MS = 1500, REDRAW_MS = 200 };

/*
 * The cursor goes back to the start of the line. The code that clears it waits in the buffer
 * of standard output, so it goes ahead of whatever is printed next; messages flush that too.
 */
static void draw(struct progress *progress, uint64_t now_ms)
{
	fflush(stdout);
	fprintf(stderr, "%u s: %u KiB read, %u KiB sent" CLEAR_LINE "\r",
		(unsigned)((now_ms - progress->started_ms) / 1000),
		(unsigned)(progress->received / 1024), (unsigned)(progress->sent / 1024));
	if (isatty(STDOUT_FILENO))
		fputs(CLEAR_LINE, stdout);
	progress->drawn = true;
	progress->due_ms = now_ms + REDRAW_MS;
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct progress *progress = context;
	int error = progress->spi.run(progress->spi.context, transfers, count);

	if (!progress->shown)
		return error;
	for (size_t i = 0; i < count; i++) {
		progress->sent += transfers[i].out_size;
		progress->received += transfers[i].in_size;
	}

	uint64_t now_ms = wait_now_ms();

	if (now_ms >= progress->due_ms)
		draw(progress, now_ms);
	return error;
}

static uint32_t set_speed(void *context, uint32_t hz)
{
	struct progress *progress = context;

	return progress->spi.set_speed(progress->spi.context, hz);
}

struct spi progress_wrap(struct progress *progress, const struct spi *spi)
{
	struct spi wrapper = *spi;

	progress->spi = *spi;
	wrapper.run = run;
	wrapper.set_speed = spi->set_speed ? set_speed : NULL;
	wrapper.sync = NULL; /* a chip has nothing to sync */
	wrapper.context = progress;
	return wrapper;
}

void progress_show(struct progress *progress, bool shown)
{
	uint64_t now_ms = wait_now_ms();

	if (progress->drawn) {
		fflush(stdout);
		fputs(CLEAR_LINE, stderr);
	}
	*progress = (struct progress){
		.spi = progress->spi,
		.shown = shown && isatty(STDERR_FILENO),
		.started_ms = now_ms,
		.due_ms = now_ms + QUIET_MS,
	};
}
