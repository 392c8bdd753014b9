/* The file is untrusted, and so is every file in its volume: one may hold an image itself. */
#include "cli/image/sight.h"

#include <string.h>
#include <sys/param.h>
#include <zlib.h>

/* How well a header's volume agrees with the file. The best is taken. */
enum rank { DISPLACED, TOO_SMALL, ROOMY, EXACT, EXACT_PADDED };

struct candidate {
	struct layout layout;
	int64_t offset; /* of the header */
};

const uint8_t *sight_bytes(const struct layout *layout, int64_t offset, size_t size,
			   uint8_t *buffer)
{
	int64_t first = MAX(offset, 0);
	int64_t end = MIN(offset + (int64_t)size, (int64_t)layout->size);

	if (end - first == (int64_t)size)
		return layout->bytes + offset;
	memset(buffer, 0xff, size);
	if (first < end)
		memcpy(buffer + (first - offset), layout->bytes + first, (size_t)(end - first));
	return buffer;
}

int64_t sight_offset_of(const struct layout *layout, int64_t place)
{
	return layout->origin + place * layout->stride;
}

void sight_array(const struct layout *layout, uint8_t *array)
{
	uint32_t size = layout->shape.page_size;

	for (uint32_t place = 0; place < layout->shape.chip->pages; place++, array += size)
		memmove(array, sight_bytes(layout, sight_offset_of(layout, place), size, array),
			size);
}

uint32_t sight_key(const struct layout *layout, int64_t offset, uint32_t place)
{
	uint32_t size = layout->shape.page_size;
	uint8_t buffer[SHAPE_PAGE_MAX];

	return page_syndrome(sight_bytes(layout, offset, size, buffer), size, place);
}

bool sight_is_paired(const struct layout *layout, int64_t offset, uint32_t place)
{
	uint32_t key = sight_key(layout, offset, place);

	return key == sight_key(layout, offset - layout->stride, place - 1) ||
	       key == sight_key(layout, offset + layout->stride, place + 1);
}

/* The checksum repeats itself after 2^32 - 1 bytes, so that many less `n` take it back by `n`. */
uint32_t sight_correction(uint32_t error, uint32_t page_size, int at)
{
	int64_t distance = (int64_t)page_size - PAGE_CRC_SIZE - at;

	return (uint32_t)crc32_combine(error, 0, UINT32_MAX - distance);
}

/* The checksum takes the page's number as the four bytes before it. */
bool sight_header_place(const uint8_t *page, struct shape shape, uint32_t *place)
{
	*place = sight_correction(page_syndrome(page, shape.page_size, 0), shape.page_size,
				  -(int)sizeof(*place));
	return *place < shape.chip->pages && *place % geometry_segment_pages(shape.chip) == 0;
}

struct shape sight_header(const uint8_t page[SHAPE_PAGE_MAX], struct header *header)
{
	const struct wear_identity *volume = &header->identity;

	if (header_decode(page, SHAPE_PAGE_MAX, header))
		return (struct shape){0};
	header->map = NULL;

	struct shape shape = {chip_by_code(volume->chip_code), volume->page_size};

	if (!volume->version || !shape_is_possible(shape) ||
	    (uint64_t)volume->first_page + volume->pages > shape.chip->pages)
		shape.chip = NULL;
	return shape;
}

int64_t sight_next_magic(const struct layout *layout, int64_t offset)
{
	const uint8_t *at =
		layout->bytes + MIN((size_t)MAX(offset + 1 + PAGE_HEAD_SIZE, 0), layout->size);
	const uint8_t *end = layout->bytes + layout->size;

	for (; at < end && (at = memchr(at, (uint8_t)HEADER_MAGIC, (size_t)(end - at))); at++)
		if (bytes_get(&(struct reader){at, end, false}, sizeof(uint32_t)) == HEADER_MAGIC)
			return at - layout->bytes - (int64_t)PAGE_HEAD_SIZE;
	return (int64_t)layout->size;
}

/*
 * A file's bytes never lie where a segment begins, so they cannot imitate a volume with the same
 * or longer segments. Chips of one size have segments of one length. A dump with padded pages has
 * the size of a chip with binary ones, whose segments are no longer, so it ranks higher.
 */
static enum rank rank_of(const struct layout *layout)
{
	int64_t end = sight_offset_of(layout, layout->shape.chip->pages);

	if (layout->shift)
		return DISPLACED;
	if (end == (int64_t)layout->size && !layout->sparse)
		return layout->stride == layout->shape.page_size ? EXACT : EXACT_PADDED;
	return end < (int64_t)layout->size ? TOO_SMALL : ROOMY;
}

/* Whether the header of `inner` is only bytes inside an intact page of the other's volume. */
static bool is_contents(const struct candidate *inner, const struct candidate *outer)
{
	const struct layout *layout = &outer->layout;
	int64_t distance = inner->offset + PAGE_HEAD_SIZE - layout->shift - layout->origin;
	uint32_t place = (uint32_t)(distance / layout->stride);
	int64_t offset = sight_offset_of(layout, place) + layout->shift;

	if (distance < 0 ||
	    (offset == inner->offset && shape_equal(inner->layout.shape, layout->shape)))
		return false;
	return sight_is_paired(layout, offset, place) || !sight_key(layout, offset, place) ||
	       !sight_key(layout, offset - layout->stride, place - 1);
}

static bool is_better(const struct candidate *one, const struct candidate *best)
{
	enum rank rank = rank_of(&one->layout), best_rank = rank_of(&best->layout);
	bool holds_best = is_contents(best, one);

	if (MAX(rank, best_rank) < EXACT && holds_best != is_contents(one, best))
		return holds_best;
	if (rank != best_rank)
		return rank > best_rank;
	if (shape_equal(one->layout.shape, best->layout.shape) &&
	    one->layout.stride != best->layout.stride)
		return one->layout.stride > best->layout.stride;
	return rank != DISPLACED && one->layout.header.sequence > best->layout.header.sequence;
}

/* Pages count as padded only if the next one says so, or else the header's own offset. */
static uint32_t stride_of(const struct candidate *one, uint32_t place)
{
	const struct layout *layout = &one->layout;
	uint32_t plain = layout->shape.page_size, padded = shape_padded_page(layout->shape);
	uint32_t key = sight_key_of(&layout->header);

	if (sight_key(layout, one->offset + plain, place + 1) == key)
		return plain;
	return (place && one->offset == layout->origin + (int64_t)place * padded) ||
			       sight_key(layout, one->offset + padded, place + 1) == key
		       ? padded
		       : plain;
}

bool sight_layout(struct layout *layout)
{
	struct candidate one = {.layout = *layout, .offset = INT32_MIN}, best = {0};
	uint8_t buffer[SHAPE_PAGE_MAX];
	uint32_t place;

	while ((one.offset = sight_next_magic(layout, one.offset)) < (int64_t)layout->size) {
		const uint8_t *page = sight_bytes(layout, one.offset, sizeof(buffer), buffer);
		struct shape shape = one.layout.shape = sight_header(page, &one.layout.header);

		if (!shape.chip || !sight_header_place(page, shape, &place))
			continue;
		one.layout.stride = stride_of(&one, place);
		one.layout.shift = one.offset - sight_offset_of(&one.layout, place);
		if (!best.layout.stride || is_better(&one, &best))
			best = one;
	}
	if (best.layout.stride)
		*layout = best.layout;
	return best.layout.stride;
}
