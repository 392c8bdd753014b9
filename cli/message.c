#include "cli/message.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "cli/text.h"

static bool use_syslog;

void message_use_syslog(void)
{
	openlog("dffs", LOG_PID, LOG_DAEMON);
	use_syslog = true;
}

void message_log(int priority, const char *format, va_list arguments)
{
	char raw[TEXT_SIZE];
	char safe[TEXT_SIZE];

	vsnprintf(raw, sizeof(raw), format, arguments);

	/* Messages from libraries bring their own newline. */
	size_t length = strlen(raw);

	if (length && raw[length - 1] == '\n')
		raw[length - 1] = '\0';
	text_escape(raw, "\n\t", safe, sizeof(safe));

	if (use_syslog) {
		syslog(priority, "%s", safe);
		return;
	}
	fflush(stdout);
	fprintf(stderr, "dffs: %s%s\n", priority == LOG_WARNING ? "warning: " : "", safe);
}

int message_error(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	message_log(LOG_ERR, format, arguments);
	va_end(arguments);
	return EXIT_FAILED;
}

int message_usage(const char *command, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	message_log(LOG_ERR, format, arguments);
	va_end(arguments);
	fprintf(stderr, "Try 'dffs %s%s--help'.\n", command, *command ? " " : "");
	return EXIT_USAGE;
}

void message_warning(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	message_log(LOG_WARNING, format, arguments);
	va_end(arguments);
}
