/* dffs demo: what the rewrite rule and levelling are worth, with no hardware, root or FUSE. */
#include "cli/demo/demo.h"
#include "cli/commands/commands.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/html.h"
#include "flashio/transport/wait.h"

#define FRAME_MS 100U

static const char help[] =
	"Usage: dffs demo [OPTIONS]\n"
	"\n"
	"Runs a logger beside a file that never changes, on three modelled chips: updating\n"
	"in place, as a log with rewriting and levelling off, and with dffs as shipped.\n"
	"Shows page ages and erase counts as they grow, then compares the three.\n"
	"Needs no hardware, root or FUSE.\n"
	"\n" WORKLOAD_HELP
	"  --html FILE     also write one self-contained page, with charts over time\n"
	"\n"
	"Examples:\n"
	"  dffs demo\n"
	"  dffs demo --chip at45db161d --html demo.html\n"
	"  dffs demo --from www --record 200 --per-hour 60 --wake\n";

/* Holds a fast host back to a pace that the eye can follow, and a slow one not at all. */
static void wait_for_frame(uint64_t due_ms)
{
	uint64_t now = wait_now_ms();

	if (now < due_ms)
		wait_us((uint32_t)(due_ms - now) * 1000);
}

static int play(struct demo *demo)
{
	uint64_t started = wait_now_ms();
	struct screen screen;

	screen_init(&screen);
	demo_print_introduction(demo, &screen);
	fflush(stdout);
	while (demo->steps < DEMO_STEPS) {
		int error = demo_step(demo);

		if (error)
			return error;
		if (screen.moves)
			wait_for_frame(started + demo->steps * FRAME_MS);
		if (screen.moves || demo->steps == DEMO_STEPS) {
			screen_begin_frame(&screen);
			demo_print_maps(demo, &screen);
			screen_end_frame(&screen);
		}
	}
	demo_print_table(demo, &screen);
	return 0;
}

int command_demo(int argc, char **argv)
{
	struct workload_arguments given = {0};
	const char *html = NULL;
	struct syntax syntax = {
		.command = "demo", .help = help, .options = {{.name = "html", .value = &html}}};
	struct workload workload;
	struct demo demo;
	int status;

	workload_add_options(&syntax, &given);
	if (!options_parse(&syntax, argc, argv, &status) ||
	    (status = workload_parse("demo", &given, &workload)))
		return status;

	/* Opened first, so that a bad path is refused before the run and not after it. */
	FILE *page = html ? html_open(html, "One logger, three ways to write it", 0) : NULL;

	if (html && !page)
		return EXIT_FAILED;

	int error = demo_init(&demo, &workload);

	if (!error)
		error = play(&demo);
	if (error)
		status = logger_explain(&workload, error);
	else if (page)
		demo_write_html(&demo, page);
	if (page && html_close(page, html))
		status = EXIT_FAILED;
	demo_free(&demo);
	return status;
}
