#include "cli/chip/encode.h"

#include <string.h>
#include <sys/param.h>

#define WRITTEN_DATA 16U /* bytes in a record; every programmer takes this many */

/* Writes the 4 bytes of `head`, the data, and the byte that makes them add up to `sum`. */
static void write_line(FILE *file, const char *mark, uint32_t head, const uint8_t *data,
		       size_t size, uint8_t sum)
{
	static const char digits[] = "0123456789ABCDEF";

	fputs(mark, file);
	for (size_t i = 0; i <= 4 + size; i++) {
		uint8_t byte = sum;

		if (i < 4 + size)
			byte = (uint8_t)(i < 4 ? head >> (24 - 8 * i) : data[i - 4]);
		sum = (uint8_t)(sum - byte);
		putc_unlocked(digits[byte >> 4], file);
		putc_unlocked(digits[byte & 15], file);
	}
	fputs("\r\n", file);
}

static void write_intel(FILE *file, uint32_t type, uint32_t address, const uint8_t *data,
			size_t size)
{
	write_line(file, ":", (uint32_t)size << 24 | (address & 0xffff) << 8 | type, data, size, 0);
}

/* For the types with an address of 3 bytes. */
static void write_motorola(FILE *file, const char *type, uint32_t address, const uint8_t *data,
			   size_t size)
{
	write_line(file, type, (uint32_t)(size + 4) << 24 | address, data, size, 0xff);
}

static void encode(enum records_format format, uint32_t address, const uint8_t *bytes, size_t size,
		   bool skip_blank, FILE *file)
{
	uint32_t base = UINT32_MAX;

	/* An empty title, whose address has 2 bytes. */
	if (format == RECORDS_MOTOROLA)
		fputs("S0030000FC\r\n", file);
	for (size_t done = 0, count; done < size; done += count) {
		uint32_t at = address + (uint32_t)done;
		const uint8_t upper[] = {0, (uint8_t)(at >> 16)};

		count = MIN(size - done, WRITTEN_DATA - at % WRITTEN_DATA);
		if (skip_blank && done && done + count < size && bytes[done] == 0xff &&
		    !memcmp(bytes + done, bytes + done + 1, count - 1))
			continue;
		if (format == RECORDS_INTEL && at >> 16 != base)
			write_intel(file, INTEL_LINEAR, 0, upper, sizeof(upper));
		base = at >> 16;
		if (format == RECORDS_INTEL)
			write_intel(file, INTEL_DATA, at, bytes + done, count);
		else
			write_motorola(file, "S2", at, bytes + done, count);
	}
	if (format == RECORDS_INTEL)
		write_intel(file, INTEL_END, 0, NULL, 0);
	else
		write_motorola(file, "S8", 0, NULL, 0);
}

void encode_records(enum records_format format, uint32_t address, const uint8_t *bytes, size_t size,
		    FILE *file)
{
	encode(format, address, bytes, size, false, file);
}

void encode_sparse_records(enum records_format format, uint32_t address, const uint8_t *bytes,
			   size_t size, FILE *file)
{
	encode(format, address, bytes, size, true, file);
}
