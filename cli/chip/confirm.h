/* Asking before something is lost. */
#ifndef DFFS_CLI_CHIP_CONFIRM_H
#define DFFS_CLI_CHIP_CONFIRM_H

#include "cli/message.h"

/*
 * Explains what would happen, and has the user type `word`. Away from a terminal it
 * refuses, and points to `flag`. Returns EXIT_OK to go ahead, or EXIT_FAILED.
 */
PRINTF_LIKE(3) int chip_confirm(const char *word, const char *flag, const char *format, ...);

#endif
