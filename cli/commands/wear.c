/* dffs wear: how worn a volume is, and how near its pages are to the rewrite limit. */
#include <unistd.h>

#include "cli/access.h"
#include "cli/commands/commands.h"
#include "cli/input.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/wear_view.h"
#include "cli/text.h"
#include "flashio/transport/wait.h"

#define WATCH_SECONDS 1U
#define RELOAD_SECONDS 2U

static const char help[] =
	"Usage: dffs wear DEVICE|DIR [--json] [--watch] [--html FILE]\n"
	"\n"
	"Shows the wear of the volume on DEVICE, or mounted at DIR: each sector's oldest\n"
	"page against the rewrite limit, a heat map of erase counts, write amplification\n"
	"and projected life. Writes nothing to the volume.\n"
	"\n"
	"  --json       print JSON; with --watch, one line each time\n"
	"  --watch      look again every second, until Ctrl-C or the unmount\n"
	"  --html FILE  also write one self-contained page\n"
	"\n"
	"Colour is used only on a terminal, and not if NO_COLOR is set.\n"
	"\n"
	"Examples:\n"
	"  dffs wear flash.img\n"
	"  dffs wear mnt --watch\n"
	"  dffs wear ftdi --html wear.html\n";

struct request {
	const char *target;
	const char *html;
	bool json;
	bool watch;
};

static int show(const struct request *request, struct screen *screen, const struct status *status,
		double pace)
{
	struct wear_view view;

	if (status->failed)
		message_warning("the device has stopped answering; these are its last figures");
	if (!wear_view_init(&view, request->target, status, pace))
		return message_error("%s was mounted by another version of dffs; ask that one",
				     request->target);
	if (request->html &&
	    wear_view_write_html(&view, request->html, request->watch ? RELOAD_SECONDS : 0))
		return EXIT_FAILED;

	if (request->json) {
		wear_view_print_json(&view, !request->watch);
	} else if (request->watch) {
		screen_begin_frame(screen);
		wear_view_print(&view, screen);
		screen_end_frame(screen);
		if (!screen->moves)
			putchar('\n');
	} else {
		wear_view_print(&view, screen);
	}
	return EXIT_OK;
}

/* A device is let go between looks, so that other commands can use it. */
static int watch(const struct request *request, struct screen *screen, struct status *status)
{
	double first_spent = (double)wear_view_pages_spent(&status->wear);
	uint64_t started = wait_now_ms();
	int result = EXIT_OK;

	while (!result && !status->failed && !fflush(stdout)) {
		sleep(WATCH_SECONDS);
		if (!status->pid) {
			if (volume_status(request->target, status))
				return EXIT_FAILED;
		} else if (status_query(request->target, status)) {
			fprintf(stderr, "dffs: %s is no longer mounted\n",
				TEXT_SAFE(request->target));
			return EXIT_OK;
		}

		double spent = (double)wear_view_pages_spent(&status->wear) - first_spent;

		result = show(request, screen, status,
			      spent * 1000 / (double)(wait_now_ms() - started));
	}
	return status->failed ? EXIT_FAILED : result;
}

int command_wear(int argc, char **argv)
{
	struct request request = {0};
	const struct syntax syntax = {
		.command = "wear",
		.help = help,
		.options = {{.name = "json", .flag = &request.json},
			    {.name = "watch", .flag = &request.watch},
			    {.name = "html", .value = &request.html}},
		.operands = {{.name = "DEVICE or DIR", .value = &request.target}},
	};
	struct screen screen;
	struct status status;
	int result;

	if (!options_parse(&syntax, argc, argv, &result))
		return result;
	if (request.watch && input_is_standard(request.target))
		return message_usage("wear",
				     "standard input can be read only once; leave out --watch");
	if (volume_status(request.target, &status))
		return EXIT_FAILED;
	screen_init(&screen);
	result = show(&request, &screen, &status, 0);
	return result || !request.watch ? result : watch(&request, &screen, &status);
}
