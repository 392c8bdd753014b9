/* Parsing a command's arguments from a table. Options and operands come in any order. */
#ifndef DFFS_CLI_OPTIONS_H
#define DFFS_CLI_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define OPTIONS_MAX 16
#define OPERANDS_MAX 4

/* Any number of arguments. The caller frees `items`. */
struct words {
	const char **items;
	size_t count;
};

/* Has one of `flag`, `value`, `list` and `words`. */
struct option_row {
	const char *name; /* without its dashes; NULL if there is only a letter */
	char letter;	  /* or 0 */
	bool *flag;
	const char **value;
	char **list; /* repeats are joined with commas; the caller frees it */
	struct words *words;
};

struct operand_row {
	const char *name; /* as in the help: "DEVICE" */
	const char **value;
	bool optional;
	struct words *words; /* in place of `value`: this operand and all that follow */
};

struct syntax {
	const char *command; /* "mkfs", "chip dump" */
	const char *help;    /* printed for -h and --help */
	struct option_row options[OPTIONS_MAX];
	struct operand_row operands[OPERANDS_MAX];
};

/*
 * Fills in what the rows point to, passing over argv[0]. Returns true to go on.
 * Otherwise it has printed the help or an error, and `status` is the exit status.
 */
bool options_parse(const struct syntax *syntax, int argc, char **argv, int *status);

/* Reads decimal digits and nothing else. False, silently, if outside the bounds. */
bool options_number(const char *text, uint32_t lowest, uint32_t highest, uint32_t *number);

#endif
