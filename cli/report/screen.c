#include "cli/report/screen.h"

#include <langinfo.h>
#include <limits.h>
#include <locale.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CSI "\033["
#define CURSOR_UP CSI "%uA"
#define ERASE_LINE CSI "2K"
#define ERASE_BELOW CSI "J"
#define WRAP_OFF CSI "?7l"
#define WRAP_ON CSI "?7h"

static bool locale_is_utf8(void)
{
	locale_t locale = newlocale(LC_CTYPE_MASK, "", NULL);

	if (!locale)
		return false;

	bool utf8 = !strcmp(nl_langinfo_l(CODESET, locale), "UTF-8");

	freelocale(locale);
	return utf8;
}

void screen_init(struct screen *screen)
{
	const char *terminal = getenv("TERM");
	const char *no_colour = getenv("NO_COLOR");

	*screen = (struct screen){.out = stdout};
	screen->moves = isatty(STDOUT_FILENO) && terminal && strcmp(terminal, "dumb") != 0;
	screen->colour = screen->moves && !(no_colour && *no_colour);
	screen->unicode = screen->colour && locale_is_utf8();
}

void screen_print(struct screen *screen, const char *style, const char *format, ...)
{
	bool styled = screen->colour && *style;
	va_list arguments;

	if (styled)
		fprintf(screen->out, CSI "%sm", style);
	va_start(arguments, format);
	vfprintf(screen->out, format, arguments);
	va_end(arguments);
	if (styled)
		fputs(CSI "m", screen->out);
}

void screen_begin_frame(struct screen *screen)
{
	FILE *frame = screen->moves ? open_memstream(&screen->frame, &screen->frame_size) : NULL;

	screen->out = frame ? frame : stdout;
}

/* The cursor needs a line of its own, or the first would scroll out of reach. */
static unsigned lines_that_fit(void)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || size.ws_row < 2)
		return UINT_MAX;
	return size.ws_row - 1U;
}

void screen_end_frame(struct screen *screen)
{
	if (screen->out != stdout) {
		unsigned room = lines_that_fit();

		fclose(screen->out);
		screen->out = stdout;
		if (screen->lines_shown)
			printf("\r" CURSOR_UP, screen->lines_shown);
		screen->lines_shown = 0;
		for (const char *line = screen->frame, *end;
		     line && screen->lines_shown < room && (end = strchr(line, '\n'));
		     line = end + 1, screen->lines_shown++)
			printf(ERASE_LINE WRAP_OFF "%.*s" WRAP_ON "\n", (int)(end - line), line);
		fputs(ERASE_BELOW, stdout);
		free(screen->frame);
	}
	fflush(stdout);
}
