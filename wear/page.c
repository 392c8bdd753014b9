#include "wear/page.h"

#define CRC_POLYNOMIAL 0xedb88320U

/* Keys of near sequence numbers must differ widely, or a stale page would look like a bit flip. */
#define SPREAD 0x9e3779b1U
#define SPREAD_INVERSE 0x0e8b2f51U

#ifdef DFFS_CRC32
/* The build names a faster function that works as zlib's crc32() does. */
uint32_t DFFS_CRC32(uint32_t crc, const void *data, size_t size);
#define crc_update DFFS_CRC32
#else
/* Four bits a step, with a table that firmware can spare. */
#define CRC_STEP(crc) ((crc) = (crc) >> 4 ^ crc_table[(crc)&15])

static const uint32_t crc_table[16] = {
	0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
	0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
	0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
};

/* Most of a read's instructions are these, so it takes a word at a time. Pages are whole words. */
static uint32_t crc_update(uint32_t crc, const uint8_t *data, size_t size)
{
	crc = ~crc;
	for (const uint8_t *end = data + size; data < end; data += 4) {
		crc ^= bytes_load32(data);
		CRC_STEP(crc);
		CRC_STEP(crc);
		CRC_STEP(crc);
		CRC_STEP(crc);
		CRC_STEP(crc);
		CRC_STEP(crc);
		CRC_STEP(crc);
		CRC_STEP(crc);
	}
	return ~crc;
}
#endif

static uint32_t crc_of_word(uint32_t word)
{
	uint8_t bytes[4];

	bytes_put(bytes, word, sizeof(bytes));
	return crc_update(0, bytes, sizeof(bytes));
}

/* The CRC-32 of `prefix`, as four bytes, followed by the data. `flash` may be NULL. */
static uint32_t crc_of(const struct flash *flash, uint32_t prefix, const uint8_t *data, size_t size)
{
	uint32_t crc = crc_of_word(prefix);

	if (flash && flash->crc)
		return flash->crc(flash->crc_context, crc, data, size);
	return crc_update(crc, data, size);
}

uint32_t page_key(uint32_t volume_id, uint32_t sequence)
{
	return crc_of_word(volume_id) ^ sequence * SPREAD;
}

uint32_t page_sequence(uint32_t volume_id, uint32_t key)
{
	return (crc_of_word(volume_id) ^ key) * SPREAD_INVERSE;
}

void page_seal_on(const struct flash *flash, uint8_t *page, uint32_t size, uint32_t place,
		  uint32_t key)
{
	size -= PAGE_CRC_SIZE;
	bytes_put(page + size, crc_of(flash, place, page, size) ^ key, PAGE_CRC_SIZE);
}

uint32_t page_syndrome_on(const struct flash *flash, const uint8_t *page, uint32_t size,
			  uint32_t place)
{
	size -= PAGE_CRC_SIZE;
	return crc_of(flash, place, page, size) ^ bytes_load32(page + size);
}

NOT_INLINED int page_find_flip(uint32_t size, uint32_t error)
{
	/* The error that the very last bit would cause; each earlier bit is one more step. */
	uint32_t expected = 1U << 31;
	int bit = (int)size * 8 - 1;

	while (expected != error && --bit >= 0)
		expected = expected & 1 ? expected >> 1 ^ CRC_POLYNOMIAL : expected >> 1;
	return bit;
}

bool page_is_blank(const uint8_t *page, uint32_t size)
{
	while (size > 0 && page[size - 1] == 0xff)
		size--;
	return size == 0;
}

void page_xor(uint8_t *page, const uint8_t *other, uint32_t size)
{
	while (size-- > 0)
		page[size] ^= other[size];
}
