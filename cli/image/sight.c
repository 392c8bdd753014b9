/* The fields and the checksums are those of docs/format.md. The file is untrusted. */
#include "cli/image/sight.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "wear/page.h"

#define MAGIC "dffs"
#define MAGIC_SIZE 4

/* Offsets in a segment's first page. */
enum {
	AT_VERSION = 6,
	AT_CHIP = 7,
	AT_PAGE_SIZE = 11,
	AT_FIRST_PAGE = 15,
	AT_PAGES = 19,
	AT_VOLUME_ID = 23,
	AT_SEQUENCE = 27,
	AT_MAP = 59,
};

/* Trying a header in every place is slow, and a volume has at most 256 of them. */
#define SEARCHES_MAX 1024

#define NOWHERE UINT32_MAX

void sight_copy(const struct layout *layout, int64_t offset, size_t size, uint8_t *out)
{
	int64_t first = MAX(offset, 0);
	int64_t end = MIN(offset + (int64_t)size, (int64_t)layout->size);

	if (end - first != (int64_t)size)
		memset(out, 0xff, size);
	if (first < end)
		memcpy(out + (first - offset), layout->bytes + first, (size_t)(end - first));
}

int64_t sight_offset_of(const struct layout *layout, uint32_t place)
{
	return layout->origin + (int64_t)place * layout->stride;
}

static uint32_t syndrome_at(const struct layout *layout, int64_t offset, uint32_t page_size,
			    uint32_t place)
{
	uint8_t page[SHAPE_PAGE_MAX];

	if (offset >= 0 && offset + page_size <= (int64_t)layout->size)
		return page_syndrome(layout->bytes + offset, page_size, place);
	sight_copy(layout, offset, page_size, page);
	return page_syndrome(page, page_size, place);
}

static bool read_header(const struct layout *layout, int64_t offset, struct sight_header *header)
{
	uint8_t page[AT_MAP];

	sight_copy(layout, offset, sizeof(page), page);
	if (memcmp(page + PAGE_HEAD_SIZE, MAGIC, MAGIC_SIZE) != 0)
		return false;
	*header = (struct sight_header){
		.offset = offset,
		.shape = {chip_by_code(page[AT_CHIP]), bytes_load(page + AT_PAGE_SIZE, 2)},
		.first_page = bytes_load(page + AT_FIRST_PAGE, 4),
		.pages = bytes_load(page + AT_PAGES, 4),
		.volume_id = bytes_load(page + AT_VOLUME_ID, 4),
		.sequence = bytes_load(page + AT_SEQUENCE, 4),
	};
	return page[AT_VERSION] && header->sequence && shape_is_possible(header->shape) &&
	       (uint64_t)header->first_page + header->pages <= header->shape.chip->pages;
}

bool sight_next_header(const struct layout *layout, int64_t offset, struct sight_header *header)
{
	for (size_t at = (size_t)MAX(offset + PAGE_HEAD_SIZE, 0); at < layout->size; at++) {
		const uint8_t *magic =
			memmem(layout->bytes + at, layout->size - at, MAGIC, MAGIC_SIZE);

		if (!magic)
			break;
		at = (size_t)(magic - layout->bytes);
		if (read_header(layout, (int64_t)at - PAGE_HEAD_SIZE, header))
			return true;
	}
	return false;
}

/* The number of the page, if it is intact and pages `stride` apart would put it there. */
static uint32_t place_by_offset(const struct layout *layout, const struct sight_header *header,
				uint32_t stride)
{
	int64_t distance = header->offset - layout->origin;
	int64_t place = distance / stride;

	if (distance < 0 || distance % stride || place >= header->shape.chip->pages ||
	    syndrome_at(layout, header->offset, header->shape.page_size, (uint32_t)place))
		return NOWHERE;
	return (uint32_t)place;
}

static bool is_in_place(const struct layout *layout, const struct sight_header *header)
{
	return place_by_offset(layout, header, header->shape.page_size) != NOWHERE ||
	       place_by_offset(layout, header, shape_padded_page(header->shape)) != NOWHERE;
}

/* The number under which the page is intact. */
static uint32_t find_place(const struct layout *layout, const struct sight_header *header,
			   unsigned *searches)
{
	struct shape shape = header->shape;
	uint32_t place = place_by_offset(layout, header, shape.page_size);

	if (place != NOWHERE || ++*searches > SEARCHES_MAX)
		return place;
	for (place = 0; place < shape.chip->pages; place += shape_segment_pages(shape))
		if (!syndrome_at(layout, header->offset, shape.page_size, place))
			return place;
	return NOWHERE;
}

/* That of the newest header that is in its place, or else of the first that is intact. */
static void choose_geometry(struct layout *layout)
{
	struct sight_header header = {.offset = INT32_MIN};
	uint32_t newest = 0;
	unsigned searches = 0;

	while (sight_next_header(layout, header.offset + 1, &header)) {
		if (header.sequence > newest && is_in_place(layout, &header)) {
			newest = header.sequence;
			layout->shape = header.shape;
		} else if (!layout->shape.chip &&
			   find_place(layout, &header, &searches) != NOWHERE) {
			layout->shape = header.shape;
		}
	}
	layout->anchored = newest;
}

static bool is_followed_at(const struct layout *layout, const struct sight_header *header,
			   uint32_t place, uint32_t stride)
{
	return syndrome_at(layout, header->offset + stride, header->shape.page_size, place + 1) ==
	       page_key(header->volume_id, header->sequence);
}

bool sight_layout(struct layout *layout)
{
	struct sight_header header = {.offset = INT32_MIN};
	int64_t first_offset = 0;
	uint32_t first_place = NOWHERE;
	unsigned searches = 0;

	*layout = (struct layout){
		.bytes = layout->bytes, .size = layout->size, .origin = layout->origin};
	choose_geometry(layout);
	layout->stride = layout->shape.page_size;

	uint32_t padded = shape_padded_page(layout->shape);

	while (layout->shape.chip && sight_next_header(layout, header.offset + 1, &header)) {
		uint32_t place = shape_equal(header.shape, layout->shape)
					 ? find_place(layout, &header, &searches)
					 : NOWHERE;

		if (place == NOWHERE)
			continue;
		if (first_place == NOWHERE) {
			first_place = place;
			first_offset = header.offset;
		}
		if (header.sequence > layout->newest.sequence)
			layout->newest = header;
		if (is_followed_at(layout, &header, place, padded))
			layout->stride = padded;
	}
	layout->first_origin = first_offset - (int64_t)first_place * layout->stride;
	return first_place != NOWHERE;
}

uint32_t sight_key_in(const uint8_t *header)
{
	return page_key(bytes_load(header + AT_VOLUME_ID, 4), bytes_load(header + AT_SEQUENCE, 4));
}

bool sight_is_in_use(const struct layout *layout, uint32_t segment)
{
	uint8_t byte;

	sight_copy(layout, layout->newest.offset + AT_MAP + segment / 8, 1, &byte);
	return byte >> segment % 8 & 1;
}

/* Pages that may turn up: those of one segment, under one key. */
struct expected {
	uint32_t first;
	uint32_t sequence;
	uint32_t key;
};

struct scanner {
	const struct layout *layout;
	struct sighting *sightings;
	uint32_t segment_pages;
	/* The checksum is linear: a page's syndrome in a place is that in place 0, XOR this. */
	uint32_t *stamps;
	struct expected current; /* the segment of the last page that was found */
	int64_t reach;		 /* where its pages have surely ended */
	int64_t shift;		 /* of that page from its place */
};

static uint32_t match(const struct scanner *scanner, uint32_t stamp, uint32_t first, uint32_t end,
		      uint32_t step)
{
	for (uint32_t place = first; place < end; place += step)
		if (scanner->stamps[place] == stamp)
			return place;
	return NOWHERE;
}

static uint32_t match_later_page(struct scanner *scanner, int64_t offset, struct expected expected)
{
	const struct layout *layout = scanner->layout;
	uint32_t stamp = syndrome_at(layout, offset, layout->shape.page_size, 0) ^ expected.key;
	uint32_t place = match(scanner, stamp, expected.first + 1,
			       expected.first + scanner->segment_pages, 1);

	if (place != NOWHERE)
		scanner->current = expected;
	return place;
}

static bool is_inside_volume(const struct layout *layout, int64_t offset)
{
	return offset >= sight_offset_of(layout, layout->newest.first_page) &&
	       offset < sight_offset_of(layout, layout->newest.first_page + layout->newest.pages);
}

/* Returns the number of the page that begins at `offset`, and makes its segment current. */
static uint32_t recognise(struct scanner *scanner, int64_t offset)
{
	const struct layout *layout = scanner->layout;
	const struct sight_header *newest = &layout->newest;
	struct sight_header header;
	uint32_t place = NOWHERE;

	if (read_header(layout, offset, &header) && shape_equal(header.shape, layout->shape))
		place = match(scanner, syndrome_at(layout, offset, header.shape.page_size, 0), 0,
			      header.shape.chip->pages, scanner->segment_pages);
	if (place != NOWHERE) {
		scanner->current = (struct expected){place, header.sequence,
						     page_key(header.volume_id, header.sequence)};
		return place;
	}
	if (offset < scanner->reach)
		place = match_later_page(scanner, offset, scanner->current);
	if (place != NOWHERE || !is_inside_volume(layout, offset - scanner->shift))
		return place;

	/* The very newest segment may have lost its header. */
	uint32_t here = (uint32_t)((offset - scanner->shift - layout->origin) / layout->stride);

	return match_later_page(
		scanner, offset,
		(struct expected){here - here % scanner->segment_pages, newest->sequence + 1,
				  page_key(newest->volume_id, newest->sequence + 1)});
}

static void note(struct scanner *scanner, int64_t offset, uint32_t place)
{
	const struct layout *layout = scanner->layout;
	const struct expected *current = &scanner->current;
	struct sighting *sighting = &scanner->sightings[place];

	scanner->shift = offset - sight_offset_of(layout, place);
	scanner->reach = offset + 2 * (int64_t)scanner->segment_pages * layout->stride;
	/* The other sectors may hold an older copy of the volume. */
	if (layout->anchored && !is_inside_volume(layout, offset) &&
	    current->sequence < layout->newest.sequence)
		return;
	if (current->sequence > sighting->sequence ||
	    (current->sequence == sighting->sequence && !scanner->shift))
		*sighting = (struct sighting){offset, current->sequence, current->key};
}

/* The next offset whose two bytes can be a page's head. Blank flash has none. */
static int64_t next_head(const struct layout *layout, int64_t offset)
{
	static const uint8_t blank[] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

	for (; offset >= 0 && offset + (int64_t)sizeof(blank) <= (int64_t)layout->size; offset++) {
		uint32_t carry = page_head(layout->bytes + offset) & PAGE_CARRY;

		if (carry < layout->shape.page_size || carry == PAGE_NOT_A_COPY)
			break;
		if (!memcmp(layout->bytes + offset, blank, sizeof(blank)))
			offset += (int64_t)sizeof(blank) - PAGE_HEAD_SIZE;
	}
	return offset;
}

struct sighting *sight_pages(const struct layout *layout)
{
	static const uint8_t zeros[SHAPE_PAGE_MAX];
	uint32_t pages = layout->shape.chip->pages, page_size = layout->shape.page_size;
	struct scanner scanner = {
		.layout = layout,
		.sightings = calloc(pages, sizeof(*scanner.sightings)),
		.segment_pages = shape_segment_pages(layout->shape),
		.stamps = calloc(pages, sizeof(*scanner.stamps)),
		.reach = INT64_MIN,
	};

	if (!scanner.sightings || !scanner.stamps) {
		free(scanner.sightings);
		free(scanner.stamps);
		return NULL;
	}
	for (uint32_t bit = 1; bit < pages; bit *= 2) {
		uint32_t stamp =
			page_syndrome(zeros, page_size, bit) ^ page_syndrome(zeros, page_size, 0);

		for (uint32_t place = bit; place < MIN(2 * bit, pages); place++)
			scanner.stamps[place] = scanner.stamps[place - bit] ^ stamp;
	}
	for (int64_t offset = -(int64_t)PAGE_HEAD_SIZE;
	     (offset = next_head(layout, offset)) < (int64_t)layout->size;) {
		uint32_t place = recognise(&scanner, offset);

		if (place != NOWHERE)
			note(&scanner, offset, place);
		offset += place != NOWHERE ? page_size : 1;
	}
	free(scanner.stamps);
	return scanner.sightings;
}
