/* Reading an open chip, and making sure that it is still there. */
#include "flashio/flash.h"

#include "flashio/bus.h"

enum { PING_TRIES = 9, FIRST_PAUSE_US = 100 /* doubling, they outlast any power-up */ };

int flash_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data)
{
	int error = bus_begin(flash, page, count);

	if (error)
		return error;
	bus_queue_array(flash, page * flash->page_size, data, count * flash->page_size);
	return bus_run(flash);
}

int flash_peek(struct flash *flash, uint32_t page, uint32_t stride, uint32_t count, size_t size,
	       uint8_t *data)
{
	int error = bus_begin(flash, page, count ? (count - 1) * stride + 1 : 0);

	if (error)
		return error;
	for (uint32_t i = 0; i < count; i++)
		bus_queue_array(flash, (page + i * stride) * flash->page_size, data + i * size,
				(uint32_t)size);
	return bus_run(flash);
}

int flash_ping(struct flash *flash)
{
	if (bus_begin(flash, 0, 0))
		return -EIO;
	for (unsigned tries = 0;; tries++) {
		int answers = bus_answers(flash);

		if (answers || tries == PING_TRIES)
			return answers > 0 ? 0 : -EIO;
		bus_queue_delay(flash, (uint32_t)FIRST_PAUSE_US << tries);
		bus_queue_wake(flash);
	}
}

void flash_note_glitch(struct flash *flash)
{
	if (!SPI_ADAPTERS)
		return;
	flash->glitches++;
	if (flash->on_glitch)
		flash->on_glitch(flash->glitch_context);
}
