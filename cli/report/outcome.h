/*
 * How a command ended, for --json: one object on standard output, whether it succeeded or not.
 * Messages go to standard error all the same.
 */
#ifndef DFFS_CLI_REPORT_OUTCOME_H
#define DFFS_CLI_REPORT_OUTCOME_H

#include "cli/cause.h"
#include "cli/message.h"
#include "cli/options.h"
#include "cli/report/json.h"
#include "flashio/flash.h"

/*
 * As options_parse(), with --json added to the syntax. If it returns true, the command must end
 * with outcome_finish().
 */
bool outcome_parse(const struct syntax *syntax, int argc, char **argv, int *status);

bool outcome_is_json(void);

/* The object, for the command to add its results to. */
json_object *outcome(void);

/* Adds `chip` and `page_size`. Does nothing for a command that has no outcome. */
void outcome_put_chip(const struct flash *flash);

/* Sets `message`, as each error that is printed does. The first stands, since it names the cause.
 */
void outcome_put_message(const char *text);

/* Prints on standard output, unless that is to hold JSON. */
PRINTF_LIKE(1) void outcome_say(const char *format, ...);

/* Prints the object if it was asked for. A second call does nothing. Returns `status`. */
int outcome_finish(int status);

#endif
