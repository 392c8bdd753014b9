#include "cli/image/unwrap.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#define ZLIB_CONST
#include <zlib.h>

#include "cli/image/foreign.h"
#include "cli/image/records.h"
#include "cli/image/sight.h"
#include "cli/message.h"
#include "flashio/image.h"

#define GZIP_MAGIC "\x1f\x8b\x08"
#define GZIP_WINDOW (16 + MAX_WBITS) /* to zlib, this asks for gzip's header and trailer */
#define BYTE_ORDER_MARK 0xfeffU
#define FIRST_ROOM ((size_t)64 << 10)

void dump_replace(struct dump *dump, uint8_t *bytes, size_t size, const char *form)
{
	char outer[sizeof(dump->form)];

	memcpy(outer, dump->form, sizeof(outer));
	snprintf(dump->form, sizeof(dump->form), "%.32s%s%.24s", form,
		 *form && *outer ? " in " : "", outer);
	free(dump->owned);
	dump->bytes = dump->owned = bytes;
	dump->size = size;
	dump->addressed = false;
	dump->address = 0;
}

/* The largest chip, with its pages padded. */
static size_t largest_dump(void)
{
	struct shape largest = shape_largest();

	return (size_t)largest.chip->pages * shape_padded_page(largest);
}

static bool is_gzip(const uint8_t *bytes, size_t size)
{
	return size >= strlen(GZIP_MAGIC) && !memcmp(bytes, GZIP_MAGIC, strlen(GZIP_MAGIC));
}

bool dump_looks_wrapped(const uint8_t *bytes, size_t size)
{
	return is_gzip(bytes, size) || records_detect(bytes, size);
}

/* Doubles the room for what comes out. Returns NULL, or the problem. */
static const char *make_room(z_stream *stream, uint8_t **out)
{
	size_t used = *out ? (size_t)(stream->next_out - *out) : 0;
	size_t limit = used && records_detect(*out, used) ? IMAGE_SIZE_MAX : largest_dump();
	size_t room = MIN(MAX(2 * used, FIRST_ROOM), limit + 1);

	if (used > limit)
		return "it expands to more than the largest chip";

	uint8_t *grown = realloc(*out, room);

	if (!grown)
		return "out of memory";
	*out = grown;
	stream->next_out = grown + used;
	stream->avail_out = (uInt)(room - used);
	return NULL;
}

/* As gzip(1) does, it joins several members, and allows zeros after the last. */
static const char *inflate_all(z_stream *stream, uint8_t **out)
{
	for (;;) {
		const char *problem = stream->avail_out ? NULL : make_room(stream, out);
		int result = problem ? Z_OK : inflate(stream, Z_NO_FLUSH);

		if (problem)
			return problem;
		if (result == Z_BUF_ERROR)
			return "it is cut short";
		if (result != Z_OK && result != Z_STREAM_END)
			return "it is damaged, as by a transfer in text mode";
		if (result == Z_STREAM_END && !is_gzip(stream->next_in, stream->avail_in))
			break;
		if (result == Z_STREAM_END)
			inflateReset(stream);
	}
	for (size_t i = 0; i < stream->avail_in; i++)
		if (stream->next_in[i])
			return "other data follows its end";
	return NULL;
}

static int unwrap_gzip(struct dump *dump)
{
	z_stream stream = {.next_in = dump->bytes, .avail_in = (uInt)dump->size};
	uint8_t *out = NULL;

	if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK)
		return message_error("out of memory");

	const char *problem = inflate_all(&stream, &out);

	inflateEnd(&stream);
	if (!problem) {
		dump_replace(dump, out, (size_t)(stream.next_out - out), "gzip");
		return EXIT_OK;
	}
	free(out);
	/* A chip may well begin with a compressed file. */
	if (shape_by_size(dump->size).chip)
		return EXIT_OK;
	return message_error("%s is compressed with gzip, but %s; get a sound copy of the image",
			     dump->name, problem);
}

/* A chip may hold records as text, but then they are in a volume, or some of it is blank. */
static bool may_be_an_array(const struct dump *dump)
{
	struct layout layout = {.bytes = dump->bytes, .size = dump->size};

	return (sight_layout(&layout) && !layout.shift) ||
	       (shape_by_size(dump->size).chip && memmem(dump->bytes, dump->size, "\xff\xff", 2));
}

/* `low` is 0 for little-endian. Returns the count of characters. */
static size_t narrow_utf16(const struct dump *dump, size_t low, uint8_t *out, size_t room)
{
	size_t count = MIN(room, dump->size / 2);

	for (size_t i = 0; i < count; i++) {
		const uint8_t *unit = dump->bytes + 2 * i;
		unsigned code = unit[low] | (unsigned)unit[!low] << 8;

		out[i] = code == BYTE_ORDER_MARK	 ? ' '
			 : code < 0x80 || code == 0xffff ? (uint8_t)code
							 : '?';
	}
	return count;
}

/* Only records and listings can come through UTF-16 whole. */
static int unwrap_utf16(struct dump *dump)
{
	uint8_t sample[1024];

	for (size_t low = 0; low < 2; low++) {
		size_t size = narrow_utf16(dump, low, sample, sizeof(sample));

		if ((!records_detect(sample, size) &&
		     foreign_file(sample, size).kind != FOREIGN_LISTING) ||
		    may_be_an_array(dump))
			continue;

		uint8_t *text = malloc(dump->size / 2);

		if (!text)
			return message_error("out of memory");
		dump_replace(dump, text, narrow_utf16(dump, low, text, SIZE_MAX), "UTF-16");
		break;
	}
	return EXIT_OK;
}

static int unwrap_records(struct dump *dump, enum records_format format)
{
	struct records records;

	if (records_parse(format, dump->bytes, dump->size, largest_dump(), &records)) {
		if (dump->tracks_gaps)
			dump->gaps = records_find_gaps(format, dump->bytes, dump->size, &records);
		dump_replace(dump, records.bytes, records.size, records_name(format));
		dump->addressed = true;
		dump->address = records.address;
		return dump->tracks_gaps && !dump->gaps ? message_error("out of memory") : EXIT_OK;
	}
	free(records.bytes);
	if (may_be_an_array(dump))
		return EXIT_OK;
	return message_error("%s is %s, but %s; get a sound copy of the image%s", dump->name,
			     records_name(format), records.problem,
			     format == RECORDS_TI ? ", or if it is Verilog hex, " FOREIGN_VERILOG
						  : "");
}

int dump_unwrap(struct dump *dump)
{
	if (is_gzip(dump->bytes, dump->size) && unwrap_gzip(dump))
		return EXIT_FAILED;
	if (unwrap_utf16(dump))
		return EXIT_FAILED;

	enum records_format format = records_detect(dump->bytes, dump->size);

	return format ? unwrap_records(dump, format) : EXIT_OK;
}
