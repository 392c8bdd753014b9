/* A chip and one of its page sizes: all that fixes the shape of an image. */
#ifndef DFFS_CLI_IMAGE_SHAPE_H
#define DFFS_CLI_IMAGE_SHAPE_H

#include <stdbool.h>

#include "flashio/chip.h"

#define SHAPE_PAGE_MAX 1056U

/* For messages: SHAPE in the format, and SHAPE_OF() among the arguments. */
#define SHAPE "an %s with %u-byte pages"
#define SHAPE_OF(shape) (shape).chip->name, (shape).page_size

struct shape {
	const struct chip *chip; /* NULL if unknown */
	uint32_t page_size;
};

bool shape_is_possible(struct shape shape);
bool shape_equal(struct shape a, struct shape b);

/* The bytes in its array. */
size_t shape_size(struct shape shape);

/* The power of two that holds a page, as in the chip's own addresses: 512 for 264. */
uint32_t shape_padded_page(struct shape shape);

/* The likeliest one with an array of `size` bytes. */
struct shape shape_by_size(size_t size);

struct shape shape_largest(void);

#endif
