#include "cli/message.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "cli/text.h"

static bool use_syslog;
static void (*tell)(int priority, const char *text);

void message_listen(void (*listener)(int priority, const char *text))
{
	tell = listener;
}

void message_use_syslog(void)
{
	openlog("dffs", LOG_PID, LOG_DAEMON);
	use_syslog = true;
}

/* How many bytes the first `length` of the format come to. */
static size_t measure(const char *format, size_t length, va_list arguments)
{
	char start[TEXT_SIZE];
	va_list copy;

	snprintf(start, sizeof(start), "%.*s", (int)length, format);
	va_copy(copy, arguments);

	int size = vsnprintf(NULL, 0, start, copy);

	va_end(copy);
	return size < 0 ? 0 : (size_t)size;
}

/* Only the format's own newlines end a line. One in an argument could forge a second message. */
static void compose(char safe[TEXT_SIZE], const char *format, va_list arguments)
{
	char raw[TEXT_SIZE];
	size_t from = 0, used = 0;
	va_list copy;

	va_copy(copy, arguments);
	vsnprintf(raw, sizeof(raw), format, copy);
	va_end(copy);

	size_t size = strlen(raw);

	/* Messages from libraries bring their own last newline. */
	if (size && raw[size - 1] == '\n' && format[strlen(format) - 1] == '\n')
		raw[--size] = '\0';
	for (const char *end = format; (end = strchr(end, '\n')); end++) {
		size_t to = measure(format, (size_t)(end - format), arguments);

		if (to >= size)
			break;
		raw[to] = '\0';
		used += strlen(text_escape(raw + from, "", safe + used, TEXT_SIZE - used));
		if (used + 1 < TEXT_SIZE)
			safe[used++] = '\n';
		from = to + 1;
	}
	text_escape(raw + from, "", safe + used, TEXT_SIZE - used);
}

void message_log(int priority, const char *format, va_list arguments)
{
	char safe[TEXT_SIZE];

	compose(safe, format, arguments);
	if (tell)
		tell(priority, safe);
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
