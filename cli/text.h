/* Names and labels are any bytes. These calls make them safe to show. */
#ifndef DFFS_CLI_TEXT_H
#define DFFS_CLI_TEXT_H

#include <stddef.h>

/* Enough for a path of 4,096 bytes that are all escaped. */
#define TEXT_SIZE (4 * 4096 + 1)

/*
 * Copies `text` as valid UTF-8 with no control character but those in `allowed`.
 * Every other byte becomes \xNN. What does not fit is left out. Returns `out`.
 */
const char *text_escape(const char *text, const char *allowed, char *out, size_t size);

/* One line for a terminal. It lasts until the end of the enclosing block. */
#define TEXT_SAFE(text) text_escape(text, "", (char[TEXT_SIZE]){0}, TEXT_SIZE)

#endif
