#include "flashio/mode.h"

#include <errno.h>

#include "flashio/at45.h"
#include "flashio/bus.h"

enum { DEEP_POWER_DOWN = 0xb9, ULTRA_DEEP_POWER_DOWN = 0x79, FALL_ASLEEP_US = 3 };

int mode_set_page_size(struct flash *flash, uint32_t page_size)
{
	const struct chip *chip = flash->chip;
	bool binary = page_size == chip->binary_page_size;

	if (!chip->binary_page_size)
		return -ENOTSUP;
	if (!binary && page_size != chip->page_size)
		return -EINVAL;
	if (page_size == flash->page_size)
		return 0;
	if (!binary && chip->series != CHIP_AT45_E)
		return -EPERM;

	int error = bus_settle(flash);

	if (error)
		return error;
	bus_queue_warm_up(flash);
	bus_queue(flash,
		  bus_command(AT45_CONFIGURE,
			      binary ? AT45_SET_BINARY_PAGES : AT45_SET_SHIPPED_PAGES),
		  BUS_ADDRESSED);
	error = bus_wait(flash, &chip->times[CHIP_ERASE_AND_PROGRAM]);
	if (error || chip->series != CHIP_AT45_E)
		return error;
	if (binary != (flash->status[0] & AT45_BINARY_PAGES))
		return -EILSEQ;
	flash->page_size = page_size;
	return 0;
}

int mode_sleep(struct flash *flash, bool ultra_deep)
{
	uint8_t series = flash->chip->series;

	if (series == CHIP_AT45_ORIGINAL || (ultra_deep && series == CHIP_AT45_D))
		return -ENOTSUP;

	int error = flash_ping(flash);

	if (error)
		return error;
	/* An AT25 wakes from ultra-deep power-down with every sector protected. */
	flash->unprotected = 0;
	bus_queue(flash, bus_command(ultra_deep ? ULTRA_DEEP_POWER_DOWN : DEEP_POWER_DOWN, 0),
		  BUS_OPCODE);
	bus_queue_delay(flash, FALL_ASLEEP_US);
	return bus_run(flash);
}
