#include "cli/report/json.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

#include "cli/text.h"

static json_object *put(json_object *object, const char *key, json_object *value)
{
	json_object_object_add(object, key, value);
	return value;
}

void json_put_text(json_object *object, const char *key, const char *text)
{
	char safe[TEXT_SIZE];

	if (text)
		text = text_escape(text, "\n\r\t", safe, sizeof(safe));
	put(object, key, text ? json_object_new_string(text) : NULL);
}

void json_put_number(json_object *object, const char *key, uint64_t number)
{
	put(object, key, json_object_new_uint64(number));
}

void json_put_real(json_object *object, const char *key, double number)
{
	char digits[DBL_MAX_10_EXP + 8];

	snprintf(digits, sizeof(digits), "%.3f", number);
	put(object, key, isfinite(number) ? json_object_new_double_s(number, digits) : NULL);
}

void json_put_flag(json_object *object, const char *key, bool flag)
{
	put(object, key, json_object_new_boolean(flag));
}

json_object *json_put_object(json_object *object, const char *key)
{
	return put(object, key, json_object_new_object());
}

json_object *json_put_array(json_object *object, const char *key)
{
	return put(object, key, json_object_new_array());
}

json_object *json_append_object(json_object *array)
{
	json_object *object = json_object_new_object();

	json_object_array_add(array, object);
	return object;
}

void json_print(json_object *object, bool indent)
{
	int style = indent ? JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED : 0;

	puts(json_object_to_json_string_ext(object, style | JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}
