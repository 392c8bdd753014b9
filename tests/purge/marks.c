#include "tests/purge/marks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "fs/fs.h"
#include "tests/support/require.h"
#include "wear/header.h"

/* A mark is "<<<", its core, and ">>>". The core is 'K', the number, and a check of that. */
#define EDGE 3U
#define CORE_SIZE (MARK_SIZE - 2 * EDGE)
#define NO_MARK UINT32_MAX

void mark_put(void *at, uint32_t number)
{
	char text[2 * MARK_SIZE];

	require(number < MARKS_MAX, "too many marks");
	snprintf(text, sizeof(text), "<<<K%05x%05x>>>", number, number * 0x9e3779b1U >> 12);
	memcpy(at, text, MARK_SIZE);
}

/* The number of the mark whose core begins here, or NO_MARK. */
static uint32_t core_at(const uint8_t *at)
{
	char digits[6] = "", mark[MARK_SIZE];
	uint32_t number;

	if (*at != 'K')
		return NO_MARK;
	memcpy(digits, at + 1, 5);
	if (strspn(digits, "0123456789abcdef") < 5)
		return NO_MARK;
	number = (uint32_t)strtoul(digits, NULL, 16);
	mark_put(mark, number);
	return memcmp(mark + EDGE, at, CORE_SIZE) ? NO_MARK : number;
}

void marks_add(struct marks *marks, const void *bytes, size_t size)
{
	for (size_t at = 0; at + CORE_SIZE <= size; at++) {
		uint32_t number = core_at((const uint8_t *)bytes + at);

		if (number != NO_MARK)
			marks->bits[number / 8] |= (uint8_t)(1U << number % 8);
	}
}

static bool is_secret(const uint8_t *at, const struct marks *allowed, uint32_t end)
{
	uint32_t number = *at != '<' || memcmp(at, "<<<", EDGE) != 0 ||
					  memcmp(at + EDGE + CORE_SIZE, ">>>", EDGE) != 0
				  ? NO_MARK
				  : core_at(at + EDGE);

	return number < end && !(allowed->bits[number / 8] >> number % 8 & 1);
}

struct place {
	uint32_t sequence, first_page;
};

static int compare_places(const void *a, const void *b)
{
	const struct place *one = a, *other = b;

	return (one->sequence > other->sequence) - (one->sequence < other->sequence);
}

/* Fills `stream` with all but headers and blank pages, and `pages` with where each byte is from. */
static size_t join_pages(const struct model *model, uint8_t *stream, uint32_t *pages)
{
	uint32_t segment_pages = greatest(32, model->page_count / WEAR_MAX_SEGMENTS);
	uint32_t count = model->page_count / segment_pages, page_size = model->page_size;
	struct place places[WEAR_MAX_SEGMENTS];
	size_t size = 0;

	for (uint32_t i = 0; i < count; i++) {
		const uint8_t *first = model->array + (size_t)i * segment_pages * page_size;

		places[i] = (struct place){bytes_load(first + HEADER_SEQUENCE_AT, 4),
					   i * segment_pages};
	}
	qsort(places, count, sizeof(*places), compare_places);
	for (uint32_t i = 0; i < model->page_count; i++) {
		uint32_t page = places[i / segment_pages].first_page + i % segment_pages;
		const uint8_t *start = model->array + (size_t)page * page_size;
		const uint8_t *at = start + PAGE_HEAD_SIZE;
		struct header header;

		if (page_is_blank(start, page_size))
			continue;
		if (page % segment_pages == 0 && !header_decode(start, page_size, &header))
			at = header.map + count / 8;
		for (; at < start + page_size - sizeof(uint32_t); at++, size++) {
			stream[size] = *at;
			pages[size] = page;
		}
	}
	return size;
}

uint32_t marks_search(const struct model *model, const struct marks *allowed, uint32_t end,
		      uint32_t *page)
{
	size_t room = (size_t)model->page_count * model->page_size;
	uint8_t *stream = require_memory(NULL, room), inflated[FS_EXTENT_SIZE];
	uint32_t *pages = require_memory(NULL, room * sizeof(*pages)), found = 0;
	size_t size = join_pages(model, stream, pages);
	z_stream inflater = {0};

	require(inflateInit2(&inflater, -MAX_WBITS) == Z_OK, "no memory");
	for (size_t at = 0; at + MARK_SIZE <= size; at++) {
		uint32_t before = found;

		found += is_secret(stream + at, allowed, end);
		/* What comes out before an error counts too. */
		inflateReset(&inflater);
		inflater.next_in = stream + at;
		inflater.avail_in = (uInt)(size - at);
		inflater.next_out = inflated;
		inflater.avail_out = sizeof(inflated);
		inflate(&inflater, Z_FINISH);
		for (size_t i = 0; i + MARK_SIZE <= inflater.total_out; i++)
			found += is_secret(inflated + i, allowed, end);
		if (found != before)
			*page = pages[at];
	}
	inflateEnd(&inflater);
	free(stream);
	free(pages);
	return found;
}
