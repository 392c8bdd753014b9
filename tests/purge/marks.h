/* Numbered marks in the data and names that a test writes, and the search of a chip for them. */
#ifndef DFFS_TESTS_PURGE_MARKS_H
#define DFFS_TESTS_PURGE_MARKS_H

#include "flashio/model/model.h"

#define MARK_SIZE 17U
#define MARKS_MAX (1U << 20)

/* A set of numbers below MARKS_MAX. */
struct marks {
	uint8_t bits[MARKS_MAX / 8];
};

/* Writes MARK_SIZE characters that may be part of a name, and no NUL. */
void mark_put(void *at, uint32_t number);

/* Adds the marks in these bytes, also those whose edges have been overwritten. */
void marks_add(struct marks *marks, const void *bytes, size_t size);

/*
 * Searches the array as someone would who knows the format: with the pages joined up in the order
 * of the log, and inflating from every byte. Returns how many marks it meets that are below `end`
 * and not `allowed`. `page` is where the last of them was.
 */
uint32_t marks_search(const struct model *model, const struct marks *allowed, uint32_t end,
		      uint32_t *page);

#endif
