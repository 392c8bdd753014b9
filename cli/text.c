#include "cli/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define ESCAPE_SIZE 4

/* The length of the UTF-8 sequence at `bytes`, or 0 if it is not valid. */
static size_t decode(const uint8_t *bytes, uint32_t *code)
{
	static const uint32_t lowest[] = {0, 0, 0x80, 0x800, 0x10000};

	*code = bytes[0];
	if (*code < 0x80)
		return 1;
	if (*code < 0xc0 || *code >= 0xf8)
		return 0;

	size_t length = *code >= 0xf0 ? 4 : *code >= 0xe0 ? 3 : 2;

	*code &= 0x7fU >> length;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (bytes[i] & 0x3fU);
	}
	if (*code < lowest[length] || *code > 0x10ffff || (*code >= 0xd800 && *code <= 0xdfff))
		return 0;
	return length;
}

/* C0, DEL, C1, and the separators and direction overrides that rearrange a line. */
static bool is_control(uint32_t code)
{
	return code < 0x20 || (code >= 0x7f && code <= 0x9f) ||
	       (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

const char *text_escape(const char *text, const char *allowed, char *out, size_t size)
{
	size_t used = 0;

	while (*text && used + ESCAPE_SIZE < size) {
		uint32_t code;
		size_t length = decode((const uint8_t *)text, &code);

		if (length && (!is_control(code) || strchr(allowed, *text))) {
			memcpy(out + used, text, length);
			used += length;
			text += length;
		} else {
			snprintf(out + used, size - used, "\\x%02x", (uint8_t)*text++);
			used += ESCAPE_SIZE;
		}
	}
	out[used] = '\0';
	return out;
}
