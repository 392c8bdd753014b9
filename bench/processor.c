/* The sections for a Cortex-M4. processor/run.py builds for it, and prints the rows. */
#define _POSIX_C_SOURCE 200809L
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "bench/report.h"
#include "bench/sections.h"

static void print_rows(const char *command)
{
	FILE *rows = popen(command, "r");
	char line[256];

	if (!rows)
		err(BENCH_BROKEN, "cannot run %s", command);
	while (fgets(line, sizeof(line), rows)) {
		fputs(line, stdout);
		report_verdict(!strstr(line, "MISSED"));
	}
	const int status = pclose(rows);

	if (!WIFEXITED(status) || WEXITSTATUS(status) > BENCH_MISSED)
		exit(WEXITSTATUS(status) == BENCH_CANNOT_RUN ? BENCH_CANNOT_RUN : BENCH_BROKEN);
}

void section_processor(const struct bench *bench)
{
	(void)bench;
	print_rows("'" PROCESSOR_PATH "' time");
}

void section_size(const struct bench *bench)
{
	(void)bench;
	print_rows("'" PROCESSOR_PATH "' size");
}
