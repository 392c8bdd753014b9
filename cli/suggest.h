/* Finding the word that a mistyped one was meant to be. */
#ifndef DFFS_CLI_SUGGEST_H
#define DFFS_CLI_SUGGEST_H

#include <stddef.h>

/* Start with only `typed` set. */
struct suggestion {
	const char *typed;
	char text[64]; /* "; did you mean 'mount'?", or empty while nothing is near */
	size_t distance;
};

/* Suggests `prefix` and `meant`, if `spelling` is near what was typed and the nearest yet. */
void suggest(struct suggestion *suggestion, const char *spelling, const char *prefix,
	     const char *meant);

#endif
