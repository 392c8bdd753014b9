/*
 * Any text is either refused with a reason, or gives bytes that come back the same
 * when they are written in either format and read again.
 */
#include <stdlib.h>
#include <string.h>

#include "cli/chip/encode.h"

#define SPAN_MAX (1U << 17)
#define WRITTEN_MAX 1024U
#define WRITABLE_ADDRESSES (1U << 24)

static void round_trip(enum records_format format, uint32_t address, const uint8_t *bytes,
		       size_t size)
{
	struct records again;
	char *text;
	size_t length;
	FILE *file = open_memstream(&text, &length);

	if (!file)
		abort();
	encode_records(format, address, bytes, size, file);
	fclose(file);
	if (records_detect((uint8_t *)text, length) != format ||
	    !records_parse(format, (uint8_t *)text, length, size, &again) ||
	    again.address != address || again.size != size || memcmp(again.bytes, bytes, size) != 0)
		abort();
	free(again.bytes);
	free(text);
}

static void parse(enum records_format format, const uint8_t *text, size_t size)
{
	struct records records;

	if (!records_parse(format, text, size, SPAN_MAX, &records)) {
		if (!*records.problem)
			abort();
	} else if (!records.size || records.size > SPAN_MAX) {
		abort();
	} else {
		round_trip(size % 2 ? RECORDS_INTEL : RECORDS_MOTOROLA,
			   records.address % (WRITABLE_ADDRESSES - WRITTEN_MAX), records.bytes,
			   records.size < WRITTEN_MAX ? records.size : WRITTEN_MAX);
	}
	free(records.bytes);
}

/* Takes bytes as records of a length, a type and a body, and gives each its checksum. */
static void parse_sealed(enum records_format format, const uint8_t *data, size_t size)
{
	bool intel = format == RECORDS_INTEL;
	char *text = malloc(16 * size + 1), *end = text;

	for (size_t at = 0, count; text && at + 2 <= size; at += 2 + count) {
		count = data[at] < size - at - 2 ? data[at] : size - at - 2;

		uint8_t sum = (uint8_t)(intel ? count - 3 : count + 1);

		end += intel ? sprintf(end, ":%02X", sum)
			     : sprintf(end, "S%u%02X", data[at + 1] % 10, sum);
		for (size_t i = 0; i < count; i++) {
			sum = (uint8_t)(sum + data[at + 2 + i]);
			*end++ = "0123456789abcdef"[data[at + 2 + i] >> 4];
			*end++ = "0123456789ABCDEF"[data[at + 2 + i] & 15];
		}
		end += sprintf(end, "%02x\n", (uint8_t)(intel ? -sum : ~sum));
	}
	if (text)
		parse(format, (uint8_t *)text, (size_t)(end - text));
	free(text);
}

/* Takes bytes as runs of a length, an address and data. If it is taken, each byte must be there. */
static void parse_as_ti(const uint8_t *data, size_t size)
{
	static const char *const gaps[] = {" ", "\n", "\r\n", "\t", " ; note\r"};
	char *text = malloc(16 * size + 2), *end = text;
	struct records records;

	for (size_t at = 0; text && at + 3 <= size; at += 3U + data[at]) {
		end += sprintf(end, "@%X\n", data[at + 1] << 8 | data[at + 2]);
		for (size_t i = at + 3; i < at + 3 + data[at] && i < size; i++)
			end += sprintf(end, i % 2 ? "%02x%s" : "%02X%s", data[i], gaps[i % 5]);
	}
	if (!text)
		return;
	*end++ = 'q';

	bool taken = records_parse(RECORDS_TI, (uint8_t *)text, (size_t)(end - text), SPAN_MAX,
				   &records);

	for (size_t at = 0; taken && at + 3 < size; at += 3U + data[at]) {
		size_t count = data[at] < size - at - 3 ? data[at] : size - at - 3;
		size_t address = (size_t)data[at + 1] << 8 | data[at + 2];

		if (count &&
		    memcmp(records.bytes + (address - records.address), data + at + 3, count) != 0)
			abort();
	}
	if (!taken && !strstr(records.problem, "second value") &&
	    !strstr(records.problem, "no data"))
		abort();
	free(records.bytes);
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	enum records_format format = records_detect(data, size);

	if (format)
		parse(format, data, size);
	else if (size % 3 == 0)
		parse_as_ti(data, size);
	else
		parse_sealed(size % 2 ? RECORDS_INTEL : RECORDS_MOTOROLA, data, size);
	return 0;
}
