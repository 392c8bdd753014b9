/* The files that `dffs chip` writes. "-" is standard output. */
#ifndef DFFS_CLI_CHIP_FILE_H
#define DFFS_CLI_CHIP_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Each explains a failure, and returns EXIT_OK or EXIT_FAILED. */

/* Finds out early whether chip_file_write() would be right to go ahead. */
int chip_file_check(const char *path, bool replace);

/* A regular file appears whole and on the disk, or stays as it was. */
int chip_file_write(const char *path, const uint8_t *bytes, size_t size);

#endif
