#include "flashio/verify.h"

#include <string.h>

#include "flashio/bus.h"
#include "flashio/series.h"

enum { SMALL_PIECE = 8 /* divides every page size */, NOISY_PIECE = 64 };

static uint8_t expected_at(const uint8_t *data, uint32_t offset)
{
	return data ? data[offset] : 0xff;
}

/* How many bytes of the scratch are as expected before one is not. */
static uint32_t count_alike(const struct flash *flash, const uint8_t *data, uint32_t offset,
			    uint32_t size)
{
	uint32_t alike = 0;

	if (data && memcmp(flash->scratch, data + offset, size) == 0)
		return size;
	while (alike < size && flash->scratch[alike] == expected_at(data, offset + alike))
		alike++;
	return alike;
}

int verify_pages(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	uint32_t start = page * flash->page_size;
	uint32_t size = count * flash->page_size;
	uint32_t most = (uint32_t)flash->scratch_size;
	uint32_t done = 0;

	while (done < size) {
		uint32_t piece = size - done < most ? size - done : most;

		bus_queue_array(flash, start + done, flash->scratch, piece);
		if (bus_run(flash))
			return -EIO;

		uint32_t alike = count_alike(flash, data, done, piece);

		done += alike;
		if (alike == piece)
			continue;
		if (bus_read_steady(flash, bus_array_command(flash, start + done),
				    series_of(flash->chip)->read_array_size, flash->scratch, 1))
			return -EIO;
		if (flash->scratch[0] != expected_at(data, done))
			break;
		/* It was the link, so the rest of that reading is worth little. */
		flash_note_glitch(flash);
		most = NOISY_PIECE;
		done++;
	}
	return (int)(done / flash->page_size);
}

bool verify_buffer(struct flash *flash, const uint8_t *data)
{
	uint8_t opcode = series_of(flash->chip)->read_buffer;

	for (uint32_t offset = 0; opcode && offset < flash->page_size; offset += SMALL_PIECE)
		if (bus_read_steady(flash, bus_command(opcode, offset), BUS_ADDRESSED + 1,
				    flash->scratch, SMALL_PIECE) ||
		    memcmp(flash->scratch, data + offset, SMALL_PIECE) != 0)
			return false;
	return opcode;
}
