/*
 * Finding the volume in a file. A page's checksum covers its number, so each page that
 * is intact tells where it belongs.
 */
#ifndef DFFS_CLI_IMAGE_SIGHT_H
#define DFFS_CLI_IMAGE_SIGHT_H

#include "cli/image/shape.h"
#include "wear/header.h"

/* A file, and how a chip's pages should lie in it. It is blank beyond both its ends. */
struct layout {
	const uint8_t *bytes;
	size_t size;
	int64_t origin; /* the offset of page 0 */
	bool sparse;	/* it may leave out what is blank, so its size says nothing */

	/* From sight_layout(). */
	struct shape shape;
	uint32_t stride;      /* from one page to the next: more than a page if they are padded */
	struct header header; /* the newest that is in its place, or else the first; with no map */
	int64_t shift;	      /* of that header from its place */
};

/* Fills in the rest of `layout`. Returns false if the file has no intact header. */
bool sight_layout(struct layout *layout);

/* Where the page numbered `place` should be. */
int64_t sight_offset_of(const struct layout *layout, int64_t place);

/* Returns the `size` bytes at `offset`. It uses `buffer` if they run beyond the file. */
const uint8_t *sight_bytes(const struct layout *layout, int64_t offset, size_t size,
			   uint8_t *buffer);

/* Fills the chip's array with what lies in each page's place. */
void sight_array(const struct layout *layout, uint8_t *array);

/* The key of the later pages of a header's segment. */
static inline uint32_t sight_key_of(const struct header *header)
{
	return page_key(header->identity.volume_id, header->sequence);
}

/* The key under which the page at `offset` would be intact as number `place`. */
uint32_t sight_key(const struct layout *layout, int64_t offset, uint32_t place);

/* Whether it is intact under the key of a page next to it, in whatever segment or volume. */
bool sight_is_paired(const struct layout *layout, int64_t offset, uint32_t place);

/* The next offset after `offset` at which a page would have a header's magic; or the size. */
int64_t sight_next_magic(const struct layout *layout, int64_t offset);

/* Returns the shape that a header names, with no chip if it makes no sense. It may be broken. */
struct shape sight_header(const uint8_t page[SHAPE_PAGE_MAX], struct header *header);

/* Whether a page is intact as the first of some segment, and if so, which page it is. */
bool sight_header_place(const uint8_t *page, struct shape shape, uint32_t *place);

/* What must change in the four bytes at `at` of a page to cancel `error` in its checksum. */
uint32_t sight_correction(uint32_t error, uint32_t page_size, int at);

#endif
