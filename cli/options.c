#include "cli/options.h"

#include <ctype.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/message.h"
#include "cli/suggest.h"

/* What getopt_long() returns for an operand, and for the long option in row 0. */
enum { OPERAND = 1, FIRST_ROW = 256 };

struct getopt_tables {
	char letters[sizeof("-:h") + 2 * (size_t)OPTIONS_MAX];
	struct option names[OPTIONS_MAX + 2];
};

static void fill_tables(const struct syntax *syntax, struct getopt_tables *tables)
{
	char *letter = stpcpy(tables->letters, "-:h");
	struct option *name = tables->names;

	*name++ = (struct option){"help", no_argument, NULL, 'h'};
	for (int i = 0; i < OPTIONS_MAX; i++) {
		const struct option_row *row = &syntax->options[i];
		int argument = row->flag ? no_argument : required_argument;

		if (row->name)
			*name++ = (struct option){row->name, argument, NULL, FIRST_ROW + i};
		if (row->letter)
			*letter++ = row->letter;
		if (row->letter && !row->flag)
			*letter++ = ':';
	}
}

static const struct option_row *find_row(const struct syntax *syntax, int key)
{
	for (int i = 0; i < OPTIONS_MAX; i++)
		if (key == FIRST_ROW + i || key == syntax->options[i].letter)
			return &syntax->options[i];
	return NULL;
}

static int add_word(struct words *words, const char *word)
{
	const char **grown = reallocarray(words->items, words->count + 1, sizeof(*grown));

	if (!grown)
		return message_error("out of memory");
	words->items = grown;
	words->items[words->count++] = word;
	return EXIT_OK;
}

static int take_option(const struct option_row *row, const char *value)
{
	if (row->words)
		return add_word(row->words, value);
	if (row->flag) {
		*row->flag = true;
	} else if (row->value) {
		*row->value = value;
	} else {
		char *old = *row->list;
		char *joined;

		if (asprintf(&joined, "%s%s%s", old ? old : "", old ? "," : "", value) < 0)
			return message_error("out of memory");
		free(old);
		*row->list = joined;
	}
	return EXIT_OK;
}

static int take_operand(const struct syntax *syntax, int position, const char *value)
{
	const struct operand_row *row = syntax->operands;

	while (row < syntax->operands + MIN(position, OPERANDS_MAX - 1) && !row->words)
		row++;
	if (!row->name || (position >= OPERANDS_MAX && !row->words))
		return message_usage(syntax->command, "unexpected argument '%s'", value);
	if (!*value)
		return message_usage(syntax->command, "%s is empty", row->name);
	if (row->words)
		return add_word(row->words, value);
	*row->value = value;
	return EXIT_OK;
}

static int refuse_option(const struct syntax *syntax, int key, const char *word)
{
	if (key == ':')
		return message_usage(syntax->command, "%s needs a value", word);
	if (optopt >= FIRST_ROW)
		return message_usage(syntax->command, "--%s takes no value",
				     find_row(syntax, optopt)->name);
	if (optopt)
		return message_usage(syntax->command, "unknown option '-%c'", optopt);

	struct suggestion suggestion = {.typed = word + strspn(word, "-")};

	for (int i = 0; i < OPTIONS_MAX; i++)
		if (syntax->options[i].name)
			suggest(&suggestion, syntax->options[i].name, "--",
				syntax->options[i].name);
	return message_usage(syntax->command, "unknown option '%s'%s", word, suggestion.text);
}

bool options_parse(const struct syntax *syntax, int argc, char **argv, int *status)
{
	struct getopt_tables tables = {0};
	int operands = 0;
	int key;

	fill_tables(syntax, &tables);
	*status = EXIT_OK;
	optind = 0;
	while (!*status &&
	       (key = getopt_long(argc, argv, tables.letters, tables.names, NULL)) != -1) {
		const struct option_row *row = find_row(syntax, key);

		if (key == 'h') {
			fputs(syntax->help, stdout);
			return false;
		}
		if (key == OPERAND)
			*status = take_operand(syntax, operands++, optarg);
		else if (row)
			*status = take_option(row, optarg);
		else
			*status = refuse_option(syntax, key, argv[optind - 1]);
	}
	while (!*status && optind < argc)
		*status = take_operand(syntax, operands++, argv[optind++]);

	if (!*status && operands < OPERANDS_MAX) {
		const struct operand_row *next = &syntax->operands[operands];

		if (next->name && !next->optional)
			*status = message_usage(syntax->command, "%s is missing", next->name);
	}
	return !*status;
}

bool options_number(const char *text, uint32_t lowest, uint32_t highest, uint32_t *number)
{
	char *end;
	unsigned long long value = strtoull(text, &end, 10);

	if (!isdigit((unsigned char)*text) || *end || value < lowest || value > highest)
		return false;
	*number = (uint32_t)value;
	return true;
}
