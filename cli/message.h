/*
 * What the commands say on standard error, and how they exit. A message starts
 * with "dffs: " and gets its own newline. Every control character in an argument is
 * escaped, so names may be passed as they are, and only the format can begin a new line.
 */
#ifndef DFFS_CLI_MESSAGE_H
#define DFFS_CLI_MESSAGE_H

#include <stdarg.h>

/* fsck has codes of its own. */
enum exit_status { EXIT_OK = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 };

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

/* Name the cause, then the way out. Returns EXIT_FAILED. */
PRINTF_LIKE(1) int message_error(const char *format, ...);

/* Adds a line that points to `dffs COMMAND --help`. Returns EXIT_USAGE. */
PRINTF_LIKE(2) int message_usage(const char *command, const char *format, ...);

PRINTF_LIKE(1) void message_warning(const char *format, ...);

/* `priority` is one of syslog's. */
__attribute__((format(printf, 2, 0))) void message_log(int priority, const char *format,
						       va_list arguments);

/* Also gives each later message to `listener`, escaped and with no prefix. NULL ends that. */
void message_listen(void (*listener)(int priority, const char *text));

/* Sends every later message to syslog instead. */
void message_use_syslog(void);

#endif
