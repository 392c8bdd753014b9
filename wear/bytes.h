/* Integers as bytes: little-endian, fixed in size or as varints. */
#ifndef DFFS_WEAR_BYTES_H
#define DFFS_WEAR_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "flashio/compiler.h"

/* Reading past the end gives zeros and sets `failed`, so a parser checks only once. */
struct reader {
	const uint8_t *at;
	const uint8_t *end;
	bool failed;
};

/* Each writer returns the byte after what it wrote. */
uint8_t *bytes_put(uint8_t *at, uint32_t value, size_t size);
uint8_t *bytes_put_varint(uint8_t *at, uint32_t value);
uint8_t *bytes_put_varint64(uint8_t *at, uint64_t value);
uint32_t bytes_varint_size(uint32_t value);

uint32_t bytes_load(const uint8_t *at, size_t size);
uint32_t bytes_get(struct reader *reader, size_t size);
uint64_t bytes_get_varint(struct reader *reader);

/* A varint that fails the reader if it is above `limit`, or above UINT32_MAX. */
uint32_t bytes_get_bounded(struct reader *reader, uint32_t limit);
uint32_t bytes_get_varint32(struct reader *reader);

/* Steps over `size` bytes, and returns where they begin. */
const uint8_t *bytes_skip(struct reader *reader, size_t size);

/* Compilers make one instruction of each of these, where the processor has it. */
static ALWAYS_INLINED uint32_t bytes_load16(const uint8_t *at)
{
	return at[0] | (uint32_t)at[1] << 8;
}

static ALWAYS_INLINED uint32_t bytes_load32(const uint8_t *at)
{
	return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* Takes the next `size` bytes of a block. NULL if that is none. */
static inline void *bytes_carve(uint8_t **at, size_t size)
{
	void *part = size ? *at : NULL;

	*at += size;
	return part;
}

static inline uint32_t least(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

/* Subtracts, but gives 0 if the deduction is the greater. */
static inline uint32_t excess_of(uint32_t amount, uint32_t deduction)
{
	return amount - least(amount, deduction);
}

static inline uint32_t greatest(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

#endif
