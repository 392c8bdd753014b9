/* A file is read twice: once to check it and find its span, and once to fill that in. */
#include "cli/image/records.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DOS_END_OF_FILE 0x1a
#define DETECT_REACH 4096U
#define SHORTEST_RECORD 10 /* characters, in Intel HEX and S-records */
#define LONGEST_RECORD 260 /* bytes: 255 of data, and Intel's 5 around them */

struct parser {
	const uint8_t *at, *end;
	unsigned line;
	struct records *records;
	uint8_t *given; /* a bit for each of records->bytes; NULL in the first pass */
	uint64_t lowest, beyond;
	bool ended;	  /* the last record was one that may end a file, or there was none */
	uint32_t segment; /* Intel's two kinds of base address */
	uint32_t linear;
	bool wraps;	/* addresses stay within 64 KiB of `segment` */
	uint32_t count; /* of data S-records */
	uint64_t next;	/* the address of the next byte of TI-TXT */
};

__attribute__((format(printf, 2, 3))) static bool refuse(struct parser *parser, const char *format,
							 ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(parser->records->problem, RECORDS_PROBLEM_SIZE, format, arguments);
	va_end(arguments);
	return false;
}

static bool is_next(const struct parser *parser, const char *text)
{
	size_t size = strlen(text);

	return (size_t)(parser->end - parser->at) >= size && !memcmp(parser->at, text, size);
}

static bool is_text(uint8_t byte)
{
	return byte != 0xff && (byte >= ' ' || isspace(byte));
}

static void skip_line(struct parser *parser)
{
	while (parser->at < parser->end && *parser->at != '\r' && *parser->at != '\n' &&
	       is_text(*parser->at))
		parser->at++;
}

/* Passes over what may stand between records. Returns whether anything follows. */
static bool skip_filler(struct parser *parser)
{
	while (parser->at < parser->end) {
		uint8_t byte = *parser->at;

		if (isspace(byte) || !byte || byte == DOS_END_OF_FILE) {
			parser->line += byte == '\n' || (byte == '\r' && !is_next(parser, "\r\n"));
			parser->at++;
		} else if (byte == ';' || byte == '#' || is_next(parser, "//")) {
			skip_line(parser);
		} else if (is_next(parser, BYTE_ORDER_MARK)) {
			parser->at += strlen(BYTE_ORDER_MARK);
		} else {
			return true;
		}
	}
	return false;
}

static enum records_format format_of_mark(uint8_t mark)
{
	if (mark == ':')
		return RECORDS_INTEL;
	return toupper(mark) == 'S' ? RECORDS_MOTOROLA : RECORDS_NONE;
}

static size_t count_digits(const uint8_t *at, const uint8_t *end)
{
	size_t count = 0;

	while (at + count < end && isxdigit(at[count]))
		count++;
	return count;
}

/* An address on a line of its own, and then a byte. Verilog's hex can begin in the same way. */
static bool begins_ti(struct parser parser)
{
	size_t digits = count_digits(parser.at + 1, parser.end);

	if (*parser.at != '@' || !digits)
		return false;
	parser.at += 1 + digits;
	parser.line = 0;
	return skip_filler(&parser) && parser.line && count_digits(parser.at, parser.end) == 2;
}

enum records_format records_detect(const uint8_t *text, size_t size)
{
	struct parser parser = {.at = text, .end = text + MIN(size, DETECT_REACH)};

	for (; skip_filler(&parser) && is_text(*parser.at); skip_line(&parser)) {
		if (begins_ti(parser))
			return RECORDS_TI;
		if (format_of_mark(*parser.at) &&
		    1 + count_digits(parser.at + 1, parser.end) >= SHORTEST_RECORD)
			return format_of_mark(*parser.at);
	}
	return RECORDS_NONE;
}

const char *records_name(enum records_format format)
{
	if (format == RECORDS_TI)
		return "TI-TXT";
	return format == RECORDS_INTEL ? "Intel HEX" : "S-records";
}

static uint8_t digit_value(uint8_t digit)
{
	return (uint8_t)(digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
}

static uint32_t big_endian(const uint8_t *bytes, size_t size)
{
	uint32_t value = 0;

	while (size--)
		value = value << 8 | *bytes++;
	return value;
}

/* The first byte of a record counts all but `uncounted` of them, and they add up to `sum`. */
static bool read_record(struct parser *parser, size_t uncounted, uint8_t sum,
			uint8_t record[LONGEST_RECORD])
{
	const uint8_t *digits = parser->at;
	size_t count = count_digits(digits, parser->end);

	parser->at += count;
	for (size_t i = 0; i < MIN(count / 2, LONGEST_RECORD); i++, digits += 2) {
		record[i] = (uint8_t)(digit_value(digits[0]) << 4 | digit_value(digits[1]));
		sum = (uint8_t)(sum - record[i]);
	}

	size_t needed = 2 * (uncounted + (count >= 2 ? record[0] : 0));

	if (count < needed && !skip_filler(&(struct parser){.at = parser->at, .end = parser->end}))
		return refuse(parser, "it is cut short in line %u", parser->line);
	if (count != needed)
		return refuse(parser, "line %u has %zu hexadecimal digits in a row, and needs %zu",
			      parser->line, count, needed);
	return !sum || refuse(parser, "the checksum of line %u is wrong", parser->line);
}

static bool store(struct parser *parser, uint64_t address, const uint8_t *data, size_t size)
{
	struct records *records = parser->records;

	if (address + size > (uint64_t)UINT32_MAX + 1)
		return refuse(parser, "line %u runs past the highest address", parser->line);
	if (size) {
		parser->lowest = MIN(parser->lowest, address);
		parser->beyond = MAX(parser->beyond, address + size);
	}
	for (size_t i = 0; parser->given && i < size; i++) {
		size_t at = (size_t)(address + i - records->address);
		uint8_t bit = (uint8_t)(1U << at % 8);

		if (parser->given[at / 8] & bit && records->bytes[at] != data[i])
			return refuse(parser, "line %u gives address %" PRIX64 "h a second value",
				      parser->line, address + i);
		parser->given[at / 8] |= bit;
		records->bytes[at] = data[i];
	}
	return true;
}

static bool store_intel(struct parser *parser, uint32_t offset, const uint8_t *data, size_t size)
{
	uint64_t base = parser->segment + parser->linear;
	size_t before_wrap = parser->wraps ? MIN(size, 0x10000 - offset) : size;

	/* Some tools add the two, and others take the later. */
	if (parser->segment && parser->linear)
		return refuse(parser, "line %u has both a segment and a linear base address",
			      parser->line);
	return store(parser, base + offset, data, before_wrap) &&
	       store(parser, base, data + before_wrap, size - before_wrap);
}

static bool parse_intel(struct parser *parser)
{
	static const uint8_t sizes[] = {[INTEL_SEGMENT] = 2,
					[INTEL_START] = 4,
					[INTEL_LINEAR] = 2,
					[INTEL_LINEAR_START] = 4};
	uint8_t record[LONGEST_RECORD];

	if (!read_record(parser, 5, 0, record))
		return false;

	uint8_t size = record[0], type = record[3];
	const uint8_t *data = record + 4;

	parser->ended = type == INTEL_END;
	if (type == INTEL_DATA)
		return store_intel(parser, big_endian(record + 1, 2), data, size);
	if (type >= sizeof(sizes) || size != sizes[type])
		return refuse(parser, "line %u is an unknown record, of type %02X with %u bytes",
			      parser->line, type, size);
	if (type == INTEL_SEGMENT)
		parser->segment = big_endian(data, 2) << 4;
	if (type == INTEL_LINEAR)
		parser->linear = big_endian(data, 2) << 16;
	if (type == INTEL_END)
		parser->segment = parser->linear = 0;
	if (type != INTEL_START && type != INTEL_LINEAR_START)
		parser->wraps = type == INTEL_SEGMENT;
	return true;
}

/* S0 is a title, S1 to S3 are data, S5 and S6 count those, and S7 to S9 are the end. */
static bool parse_motorola(struct parser *parser)
{
	static const uint8_t address_sizes[] = {2, 2, 3, 4, 0, 2, 3, 4, 3, 2};
	unsigned type = parser->at < parser->end ? (unsigned)(*parser->at++ - '0') : 0;
	size_t width = type < sizeof(address_sizes) ? address_sizes[type] : 0;
	uint8_t record[LONGEST_RECORD];

	if (!width)
		return refuse(parser, "line %u is not a record of a known type", parser->line);
	if (!read_record(parser, 1, 0xff, record))
		return false;
	/* A count takes the whole record, and some tools give it more bytes than its type says. */
	if (type == 5 || type == 6)
		width = MIN(MAX(record[0], 3U) - 1, sizeof(uint32_t));
	if (record[0] <= width)
		return refuse(parser, "line %u is too short for its address", parser->line);

	uint32_t address = big_endian(record + 1, width);
	uint32_t count = parser->count;

	parser->ended = type >= 5;
	if (type >= 1 && type <= 3) {
		parser->count++;
		return store(parser, address, record + 1 + width, record[0] - width - 1);
	}
	parser->count = 0;
	if ((type == 5 || type == 6) && address != count % (UINT64_C(1) << 8 * width))
		return refuse(parser, "line %u counts %u records, but %u come before it",
			      parser->line, address, count);
	return true;
}

/* One word of TI-TXT: "@" and an address, a byte, or the "q" that ends a file. */
static bool parse_ti(struct parser *parser)
{
	bool is_address = *parser->at == '@', was_ended = parser->ended;
	const uint8_t *digit = parser->at + is_address;
	size_t count = count_digits(digit, parser->end);
	uint32_t value = 0;

	parser->ended = tolower(*parser->at) == 'q';
	for (parser->at = digit + count + parser->ended; count && digit < parser->at; digit++)
		value = value << 4 | digit_value(*digit);
	if ((parser->at < parser->end && isalnum(*parser->at)) ||
	    (is_address ? !count || count > 2 * sizeof(value) : !parser->ended && count != 2))
		return refuse(parser, "line %u holds something other than an address or bytes",
			      parser->line);
	if (is_address)
		parser->next = value;
	else if (was_ended && !parser->ended)
		return refuse(parser, "line %u has bytes with no address before them",
			      parser->line);
	return is_address || parser->ended ||
	       store(parser, parser->next++, &(uint8_t){(uint8_t)value}, 1);
}

static bool parse_all(struct parser *parser, enum records_format format)
{
	static bool (*const parse[])(struct parser *) = {[RECORDS_INTEL] = parse_intel,
							 [RECORDS_MOTOROLA] = parse_motorola,
							 [RECORDS_TI] = parse_ti};

	while (skip_filler(parser)) {
		if (format != RECORDS_TI && format_of_mark(*parser->at++) != format)
			return refuse(parser, "line %u holds something other than a record",
				      parser->line);
		if (!parse[format](parser))
			return false;
	}
	return parser->ended || refuse(parser, "it is cut short: it has no end record");
}

static struct parser parser_for(const uint8_t *text, size_t size, struct records *records)
{
	return (struct parser){.at = text,
			       .end = text + size,
			       .line = 1,
			       .ended = true,
			       .records = records,
			       .lowest = UINT64_MAX};
}

bool records_parse(enum records_format format, const uint8_t *text, size_t size, size_t limit,
		   struct records *records)
{
	struct parser parser = parser_for(text, size, records);

	*records = (struct records){0};
	if (!parse_all(&parser, format))
		return false;
	if (!parser.beyond)
		return refuse(&parser, "it has no data records");
	if (parser.beyond - parser.lowest > limit)
		return refuse(&parser,
			      "its addresses run from %" PRIX64 "h to %" PRIX64
			      "h, which is more than the largest chip",
			      parser.lowest, parser.beyond - 1);
	records->address = (uint32_t)parser.lowest;
	records->size = (size_t)(parser.beyond - parser.lowest);
	records->bytes = malloc(records->size);

	parser = parser_for(text, size, records);
	parser.given = calloc(1, records->size / 8 + 1);

	bool parsed = records->bytes && parser.given;

	if (parsed)
		memset(records->bytes, 0xff, records->size);
	parsed = parsed ? parse_all(&parser, format) : refuse(&parser, "out of memory");
	free(parser.given);
	return parsed;
}

uint8_t *records_find_gaps(enum records_format format, const uint8_t *text, size_t size,
			   struct records *records)
{
	struct parser parser = parser_for(text, size, records);

	parser.given = calloc(1, records->size / 8 + 1);

	uint8_t *gaps = parser.given && parse_all(&parser, format) ? malloc(records->size) : NULL;

	for (size_t at = 0; gaps && at < records->size; at++)
		gaps[at] = parser.given[at / 8] >> at % 8 & 1 ? 0 : 0xff;
	free(parser.given);
	return gaps;
}
