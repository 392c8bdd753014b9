/* One self-contained page: no script, and nothing to fetch. */
#ifndef DFFS_CLI_REPORT_HTML_H
#define DFFS_CLI_REPORT_HTML_H

#include <stdio.h>

/*
 * Replaces `path` with the start of a page. A `refresh` other than 0 has the browser
 * reload it after that many seconds. Refuses a file that holds a dffs volume.
 * Returns NULL once it has said why.
 */
FILE *html_open(const char *path, const char *title, unsigned refresh);

/* Ends and closes the page. Returns EXIT_OK, or EXIT_FAILED once it has said why. */
int html_close(FILE *page, const char *path);

/* Writes any bytes as text. Safe in an element and in a quoted attribute. */
void html_text(FILE *page, const char *text);

#endif
