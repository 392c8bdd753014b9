#define _GNU_SOURCE
#include "tests/support/require.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int fatal_signals[] = {SIGABRT, SIGSEGV, SIGFPE};
static struct sigaction earlier_actions[LENGTH_OF(fatal_signals)];
static char context[512];

/* Hands the signal back to its earlier handler, which may be a sanitizer's. */
static void print_context(int number)
{
	if (write(STDERR_FILENO, context, strlen(context)) < 0)
		_exit(EXIT_FAILURE);
	for (size_t i = 0; i < LENGTH_OF(fatal_signals); i++)
		if (fatal_signals[i] == number)
			sigaction(number, &earlier_actions[i], NULL);
}

void require_context(const char *format, ...)
{
	const struct sigaction action = {.sa_handler = print_context};
	char text[sizeof(context) - 8];
	va_list arguments;

	if (!context[0])
		for (size_t i = 0; i < LENGTH_OF(fatal_signals); i++)
			sigaction(fatal_signals[i], &action, &earlier_actions[i]);
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	snprintf(context, sizeof(context), "  in: %s\n", text);
}

void require_failed(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	fflush(stdout);
	fprintf(stderr, "%s:%d: ", file, line);
	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
	abort();
}

int require_result(const char *file, int line, const char *call, int result)
{
	if (result < 0)
		require_failed(file, line, "%s: %s", call, strerror(-result));
	return result;
}

void *require_memory(void *block, size_t size)
{
	block = realloc(block, size ? size : 1);
	require(block, "no memory for %zu bytes", size);
	return block;
}
