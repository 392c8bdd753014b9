#include "cli/chip/confirm.h"

#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/text.h"

/* Nothing is in flight at a prompt, so Ctrl-C works there even in the middle of a job. */
static bool reads_word(const char *word)
{
	char answer[64] = "";
	sigset_t none;
	sigset_t held;

	sigemptyset(&none);
	pthread_sigmask(SIG_SETMASK, &none, &held);
	if (!fgets(answer, sizeof(answer), stdin))
		fputc('\n', stderr);
	pthread_sigmask(SIG_SETMASK, &held, NULL);
	answer[strcspn(answer, "\r\n")] = '\0';
	return !strcmp(answer, word);
}

int chip_confirm(const char *word, const char *flag, const char *format, ...)
{
	char warning[8192];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(warning, sizeof(warning), format, arguments);
	va_end(arguments);

	if (!isatty(STDIN_FILENO) || !isatty(STDERR_FILENO))
		return message_error("%s. Nothing was changed; add %s to go ahead", warning, flag);
	fprintf(stderr, "%s.\nType '%s' to go ahead: ", TEXT_SAFE(warning), word);
	return reads_word(word) ? EXIT_OK : message_error("not confirmed; nothing was changed");
}
