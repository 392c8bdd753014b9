/* Standard output as a screen: colour where it is welcome, and frames that replace each other. */
#ifndef DFFS_CLI_REPORT_SCREEN_H
#define DFFS_CLI_REPORT_SCREEN_H

#include <stdbool.h>
#include <stdio.h>

#define SCREEN_PLAIN ""
#define SCREEN_BOLD "1"
#define SCREEN_DIM "2"
#define SCREEN_BAD "1;31"
#define SCREEN_GOOD "32"

struct screen {
	FILE *out;    /* where to draw: the frame, while one is open */
	bool moves;   /* a terminal whose cursor can be moved */
	bool colour;  /* and NO_COLOR is unset or empty */
	bool unicode; /* and the locale is UTF-8 */

	char *frame;
	size_t frame_size;
	unsigned lines_shown;
};

void screen_init(struct screen *screen);

/* Prints in one of the styles above, or any other parameters of SGR, if there is colour. */
__attribute__((format(printf, 3, 4))) void screen_print(struct screen *screen, const char *style,
							const char *format, ...);

/*
 * What is drawn between these two takes the place of the last frame, cut to the
 * size of the terminal. Elsewhere it is simply printed. No terminal mode stays
 * changed, so a signal at any moment needs no clean-up.
 */
void screen_begin_frame(struct screen *screen);
void screen_end_frame(struct screen *screen);

#endif
