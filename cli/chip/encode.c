#include "cli/chip/encode.h"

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

void encode_records(enum records_format format, uint32_t address, const uint8_t *bytes, size_t size,
		    FILE *file)
{
	/* An empty title, whose address has 2 bytes. */
	if (format == RECORDS_MOTOROLA)
		fputs("S0030000FC\r\n", file);
	for (size_t done = 0, count; done < size; done += count) {
		uint32_t at = address + (uint32_t)done;
		const uint8_t upper[] = {0, (uint8_t)(at >> 16)};

		count = MIN(size - done, WRITTEN_DATA - at % WRITTEN_DATA);
		if (format == RECORDS_INTEL && (!done || at % 0x10000 == 0))
			write_intel(file, INTEL_LINEAR, 0, upper, sizeof(upper));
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
