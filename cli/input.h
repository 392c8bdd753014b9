/* Reading a whole file that a command was given. "-" is standard input. */
#ifndef DFFS_CLI_INPUT_H
#define DFFS_CLI_INPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Whether `path` stands for standard input or output. */
bool input_is_standard(const char *path);

/*
 * Reads at most `limit` bytes. Returns EXIT_OK, or explains a failure and returns
 * EXIT_FAILED. The caller frees `*bytes` either way.
 */
int input_read(const char *path, size_t limit, uint8_t **bytes, size_t *size);

#endif
