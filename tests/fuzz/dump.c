/*
 * Any file is either refused with a message, or becomes the whole array of a chip.
 *
 * The first byte of an input says what the file is for. The second says whether the rest
 * is the file itself, or steps that build one from sealed pages, which no mutation could.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "cli/chip/encode.h"
#include "cli/image/load.h"
#include "cli/message.h"
#include "wear/page.h"

#define ROOM (512 * 512 + 4096)
#define SEGMENT_PAGES 32

enum { AS_IT_IS = 1, FILL = 2, AS_RECORDS = 4, AS_GZIP = 8, PADDED = 16 };

struct builder {
	uint8_t bytes[ROOM];
	size_t size;
	uint32_t stride;
	uint32_t place;
	uint32_t sequence;
};

static struct shape smallest;
static unsigned errors;

int message_error(const char *format, ...)
{
	char text[1024];
	va_list arguments;

	va_start(arguments, format);
	errors += vsnprintf(text, sizeof(text), format, arguments) > 0;
	va_end(arguments);
	return EXIT_FAILED;
}

void message_warning(const char *format, ...)
{
	(void)format;
}

static void add_page(struct builder *builder, uint8_t flags)
{
	uint8_t *page = memset(builder->bytes + builder->size, flags, smallest.page_size);
	bool first = builder->place % SEGMENT_PAGES == 0;

	page_set_head(page, flags & 1 ? PAGE_COMMIT : 0);
	if (first) {
		const uint32_t fields[] = {0, smallest.chip->pages, 7, ++builder->sequence};
		uint8_t *at = mempcpy(page + PAGE_HEAD_SIZE, "dffs\1", 5);

		at = bytes_put(bytes_put(at, smallest.chip->code, 4), smallest.page_size, 4);
		for (size_t i = 0; i < 4; i++)
			at = bytes_put(at, fields[i], 4);
	}
	page_seal(page, smallest.page_size, builder->place,
		  first ? 0 : page_key(7, builder->sequence));
	builder->place = (builder->place + 1) % smallest.chip->pages;
	builder->size += builder->stride;
}

static void take_step(struct builder *builder, struct reader *steps)
{
	uint32_t step = bytes_get(steps, 1), value = bytes_get(steps, 1);
	size_t back = bytes_get(steps, 2) % (builder->size + 1);
	uint8_t *at = builder->bytes + builder->size - back;

	switch (step % 8) {
	case 0: /* a stray byte */
		memmove(at + 1, at, back);
		*at = (uint8_t)value;
		builder->size++;
		break;
	case 1: /* missing bytes */
		value = MIN(value, (uint32_t)back);
		memmove(at, at + value, back - value);
		builder->size -= value;
		break;
	case 2:
		*at = (uint8_t)value;
		break;
	case 3: /* another segment, in its place or not */
		builder->place = value * SEGMENT_PAGES % smallest.chip->pages;
		if (step & 8)
			builder->size = builder->place * builder->stride;
		break;
	default:
		add_page(builder, (uint8_t)value);
	}
}

static void build(struct builder *builder, unsigned how, struct reader *steps)
{
	memset(builder->bytes, 0xff, ROOM);
	builder->size = builder->place = builder->sequence = 0;
	builder->stride = how & PADDED ? shape_padded_page(smallest) : smallest.page_size;
	if (how & AS_IT_IS) {
		builder->size = MIN((size_t)(steps->end - steps->at), ROOM);
		memcpy(builder->bytes, steps->at, builder->size);
	}
	while (!(how & AS_IT_IS) && steps->at < steps->end &&
	       builder->size + builder->stride < ROOM)
		take_step(builder, steps);
	if (how & FILL)
		builder->size = smallest.chip->pages * builder->stride;
}

/* The file gets a block of just its size, so that ASan sees any read beyond it. */
static void wrap(struct dump *file, unsigned how, uint32_t address)
{
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	if (how & AS_RECORDS && file->size < 8192)
		encode_records(RECORDS_INTEL, address, file->bytes, file->size, stream);
	else
		fwrite(file->bytes, 1, file->size, stream);
	fclose(stream);

	uint8_t *packed = malloc(size + 256);
	z_stream zlib = {.next_in = (uint8_t *)text,
			 .avail_in = (uInt)size,
			 .next_out = packed,
			 .avail_out = (uInt)size + 256};

	if (how & AS_GZIP && deflateInit2(&zlib, 0, Z_DEFLATED, 16 + 9, 8, 0) == Z_OK) {
		deflate(&zlib, Z_FINISH);
		deflateEnd(&zlib);
	}
	file->size = how & AS_GZIP ? zlib.total_out : size;
	file->bytes =
		memcpy(malloc(file->size), how & AS_GZIP ? packed : (uint8_t *)text, file->size);
	free(packed);
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct builder builder;
	struct reader steps = {data, data + size, false};
	uint32_t use = bytes_get(&steps, 1), how = bytes_get(&steps, 1);
	enum load_purpose purpose = use % 4;
	size_t sector = 128 * 264;

	smallest = (struct shape){chip_by_name("AT45DB011D"), 264};
	build(&builder, how, &steps);

	struct dump dump = {.name = "file", .bytes = builder.bytes, .size = builder.size};
	struct shape shape = purpose >= LOAD_RESTORE ? smallest : (struct shape){0};

	wrap(&dump, how, use >> 3 << 12);
	errors = 0;

	const uint8_t *file = dump.bytes;
	int status = shape.chip && use & 4
			     ? load_part(&dump, purpose, shape, (how >> 6) * sector, 4 * sector)
			     : load_array(&dump, purpose, &shape);

	if (!status && (!shape_is_possible(shape) || dump.size != shape_size(shape)))
		abort();
	if (!status && purpose == LOAD_DEVICE)
		status = load_check(dump.name, dump.bytes, dump.size, &(bool){false});
	if (errors != (status ? 1 : 0))
		abort();
	free(dump.owned);
	free((void *)file);
	return 0;
}
