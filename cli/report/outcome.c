#include "cli/report/outcome.h"

#include <stdio.h>
#include <string.h>
#include <syslog.h>

static json_object *object;
static bool is_json;

void outcome_put_message(const char *text)
{
	if (!json_object_object_get(object, "message"))
		json_put_text(object, "message", text);
}

static void take_message(int priority, const char *text)
{
	if (priority == LOG_WARNING)
		json_object_array_add(json_object_object_get(object, "warnings"),
				      json_object_new_string(text));
	else
		outcome_put_message(text);
}

/* Parsing stops at a mistake, which may come before --json. */
static bool mentions_json(int argc, char **argv)
{
	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
		if (!strcmp(argv[i], "--json"))
			return true;
	return false;
}

bool outcome_parse(const struct syntax *syntax, int argc, char **argv, int *status)
{
	struct syntax with_json = *syntax;

	with_json.options[OPTIONS_MAX - 1] = (struct option_row){"json", .flag = &is_json};
	object = json_object_new_object();
	json_put_flag(object, "ok", true);
	json_put_text(object, "cause", NULL);
	json_put_text(object, "message", NULL);
	json_put_array(object, "warnings");
	message_listen(take_message);
	if (options_parse(&with_json, argc, argv, status))
		return true;
	is_json = *status && mentions_json(argc, argv);
	outcome_finish(*status);
	return false;
}

bool outcome_is_json(void)
{
	return is_json;
}

json_object *outcome(void)
{
	return object;
}

void outcome_put_chip(const struct flash *flash)
{
	if (!object)
		return;
	json_put_text(object, "chip", flash->chip->name);
	json_put_number(object, "page_size", flash->page_size);
}

void outcome_say(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	if (!is_json)
		vprintf(format, arguments);
	va_end(arguments);
}

int outcome_finish(int status)
{
	uint32_t page;

	if (!object)
		return status;
	message_listen(NULL);
	if (status) {
		json_put_flag(object, "ok", false);
		json_put_text(object, "cause", status == EXIT_USAGE ? "usage" : cause_name());
		if (cause_page(&page))
			json_put_number(object, "page", page);
	}
	if (is_json)
		json_print(object, true);
	else
		json_object_put(object);
	object = NULL;
	return status;
}
