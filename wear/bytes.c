#include "wear/bytes.h"

#define VARINT_MORE 0x80U
#define VARINT_SIZE_MAX 10 /* for 64 bits */

uint8_t *bytes_put(uint8_t *at, uint32_t value, size_t size)
{
	for (; size > 0; size--, value >>= 8)
		*at++ = (uint8_t)value;
	return at;
}

uint8_t *bytes_put_varint(uint8_t *at, uint32_t value)
{
	for (; value >= VARINT_MORE; value >>= 7)
		*at++ = (uint8_t)(value | VARINT_MORE);
	*at++ = (uint8_t)value;
	return at;
}

uint8_t *bytes_put_varint64(uint8_t *at, uint64_t value)
{
	for (; value > UINT32_MAX; value >>= 7)
		*at++ = (uint8_t)(value | VARINT_MORE);
	return bytes_put_varint(at, (uint32_t)value);
}

uint32_t bytes_varint_size(uint32_t value)
{
	uint32_t size = 1;

	for (; value >= VARINT_MORE; value >>= 7)
		size++;
	return size;
}

uint32_t bytes_load(const uint8_t *at, size_t size)
{
	uint32_t value = 0;

	while (size-- > 0)
		value = value << 8 | at[size];
	return value;
}

NOT_INLINED const uint8_t *bytes_skip(struct reader *reader, size_t size)
{
	const uint8_t *start = reader->at;

	if (size > (size_t)(reader->end - start))
		reader->failed = true;
	else
		reader->at += size;
	return start;
}

uint32_t bytes_get(struct reader *reader, size_t size)
{
	const uint8_t *at = bytes_skip(reader, size);

	return reader->failed ? 0 : bytes_load(at, size);
}

uint64_t bytes_get_varint(struct reader *reader)
{
	const uint8_t *first = reader->at, *at = first;
	uint64_t value = 0;

	do {
		if (reader->failed || at >= reader->end || at - first == VARINT_SIZE_MAX) {
			reader->failed = true;
			return 0;
		}
	} while (*at++ & VARINT_MORE);
	reader->at = at;
	while (at > first)
		value = value << 7 | (*--at & ~VARINT_MORE);
	return value;
}

uint32_t bytes_get_bounded(struct reader *reader, uint32_t limit)
{
	/* Most are a single byte. */
	uint64_t value = !reader->failed && reader->at < reader->end && *reader->at < VARINT_MORE
				 ? *reader->at++
				 : bytes_get_varint(reader);

	if (value <= limit)
		return (uint32_t)value;
	reader->failed = true;
	return 0;
}

NOT_INLINED uint32_t bytes_get_varint32(struct reader *reader)
{
	return bytes_get_bounded(reader, UINT32_MAX);
}
