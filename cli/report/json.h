/* Building and printing JSON, on json-c. */
#ifndef DFFS_CLI_REPORT_JSON_H
#define DFFS_CLI_REPORT_JSON_H

#include <json-c/json.h>
#include <stdbool.h>

/* Bytes that are not UTF-8 become the text \xNN. A NULL `text` is null. */
void json_put_text(json_object *object, const char *key, const char *text);
void json_put_number(json_object *object, const char *key, uint64_t number);
/* Rounded to three decimals. Null if it is not finite. */
void json_put_real(json_object *object, const char *key, double number);
void json_put_flag(json_object *object, const char *key, bool flag);

/* Each adds an empty member and returns it. */
json_object *json_put_object(json_object *object, const char *key);
json_object *json_put_array(json_object *object, const char *key);
json_object *json_append_object(json_object *array);

/* Prints `object` on standard output, indented or on one line, and frees it. */
void json_print(json_object *object, bool indent);

#endif
