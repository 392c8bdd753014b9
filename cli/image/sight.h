/*
 * Finding a volume's pages wherever they lie in a file. A page's checksum covers its
 * number, so each page that is intact tells where it belongs.
 */
#ifndef DFFS_CLI_IMAGE_SIGHT_H
#define DFFS_CLI_IMAGE_SIGHT_H

#include "cli/image/shape.h"

/* A segment's first page. */
struct sight_header {
	int64_t offset; /* in the file */
	struct shape shape;
	uint32_t first_page, pages; /* of the volume */
	uint32_t volume_id, sequence;
};

/* A file, and how a chip's pages should lie in it. It is blank beyond both its ends. */
struct layout {
	const uint8_t *bytes;
	size_t size;
	int64_t origin; /* the offset of page 0 */

	/* From sight_layout(). */
	struct shape shape;
	uint32_t stride;      /* from one page to the next: more than a page if they are padded */
	bool anchored;	      /* some header is in its place */
	int64_t first_origin; /* the origin that would put the first header in its place */
	struct sight_header newest;
};

struct sighting {
	int64_t offset;
	uint32_t sequence; /* of its segment; 0 if the page was not found */
	uint32_t key;	   /* of that segment's later pages */
};

/*
 * The next thing from `offset` on that reads as a header, intact or not. Returns false
 * if there is none.
 */
bool sight_next_header(const struct layout *layout, int64_t offset, struct sight_header *header);

/* Fills in the rest of `layout`. Returns false if the file has no intact header. */
bool sight_layout(struct layout *layout);

/* Returns a sighting for each page of the chip, to be freed; or NULL if out of memory. */
struct sighting *sight_pages(const struct layout *layout);

/* Where the page numbered `place` should be. */
int64_t sight_offset_of(const struct layout *layout, uint32_t place);

void sight_copy(const struct layout *layout, int64_t offset, size_t size, uint8_t *out);

/* The key of a segment's later pages, from its first. */
uint32_t sight_key_in(const uint8_t *header);

/* Whether the newest header counts `segment` as in use. */
bool sight_is_in_use(const struct layout *layout, uint32_t segment);

#endif
