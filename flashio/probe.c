/*
 * Finding out what is on the bus. An opcode that reads on one family erases on another, so until
 * the part is known only four are sent: resume, read ID, and each family's read status.
 */
#include <errno.h>
#include <string.h>

#include "flashio/at25.h"
#include "flashio/at45.h"
#include "flashio/bus.h"
#include "flashio/guards.h"
#include "flashio/series.h"

enum {
	MIN_SCRATCH = 64,
	MIN_TRANSFER = 16,
	POWER_UP_TO_READ_US = 1000,
	ID_FIXED_SIZE = 4,
	MUTE_POLL_US = 5000,
	MUTE_POLLS = 1000, /* outlasts a chip erase of the AT25 */
	PROBE_POLLS = 12,  /* before a bus is called empty */
};

/* The fourth byte says whether there is a fifth; past the end, MISO floats. */
static int read_id(struct flash *flash, uint8_t id[CHIP_ID_SIZE])
{
	uint32_t command = bus_command(SERIES_READ_ID, 0);
	int error = bus_read_steady(flash, command, BUS_OPCODE, id, ID_FIXED_SIZE);

	id[ID_FIXED_SIZE] = 0;
	if (error || bus_is_undriven(id[0]) || !id[ID_FIXED_SIZE - 1])
		return error;
	return bus_read_steady(flash, command, BUS_OPCODE, id, CHIP_ID_SIZE);
}

/*
 * A chip with no ID to give is an original AT45DB041 (0), another part as old (-ENOTSUP),
 * too busy to answer (-EAGAIN), or not there (-ENODEV).
 */
NOT_INLINED static int ask_mute_chip(struct flash *flash)
{
	uint8_t at45[3];
	uint8_t at25;

	/* The original needs this delay even before a read. */
	bus_queue_warm_up(flash);
	bus_queue_read(flash, bus_command(AT45_LEGACY_READ_STATUS, 0), BUS_OPCODE, at45,
		       sizeof(at45));

	int error = bus_read_steady(flash, bus_command(AT25_READ_STATUS, 0), BUS_OPCODE, &at25, 1);

	if (error)
		return error;

	/* Its low bits are undefined and never steady, so the copies vote. */
	uint8_t status = bus_vote(at45[0], at45[1], at45[2]);

	flash->status[0] = status;
	if (!bus_is_undriven(at25) || (!bus_is_undriven(status) && !(status & AT45_READY)))
		return -EAGAIN;
	if (bus_is_undriven(status))
		return -ENODEV;
	return (status & AT45_DENSITY) == AT45_DENSITY_4_MBIT ? 0 : -ENOTSUP;
}

/*
 * A verdict on a mute chip stands once the ID has been tried again and the verdict repeated:
 * the chip may have just turned idle, or a burst may have hidden its ID.
 */
static int identify(struct flash *flash)
{
	static const uint8_t no_id[CHIP_ID_SIZE];
	int last = -EAGAIN;

	for (int poll = 0, alike = 0; poll < MUTE_POLLS; poll++) {
		bus_queue_wake(flash);

		int verdict = read_id(flash, flash->id);

		if (verdict)
			return verdict;
		if (!bus_is_undriven(flash->id[0])) {
			flash->chip = chip_by_id(flash->id);
			return flash->chip ? 0 : -ENOTSUP;
		}
		verdict = ask_mute_chip(flash);
		alike = verdict == last ? alike + 1 : 0;
		last = verdict;
		if (verdict == -EAGAIN || (verdict == -ENODEV && alike < PROBE_POLLS)) {
			bus_queue_delay(flash, MUTE_POLL_US);
		} else if (alike || verdict == -EIO) {
			flash->chip = verdict ? NULL : chip_by_id(no_id);
			return verdict || flash->chip ? verdict : -ENOTSUP;
		}
	}
	return -ETIMEDOUT;
}

static bool is_too_small(size_t limit)
{
	return SPI_ADAPTERS && limit && limit < MIN_TRANSFER;
}

void flash_set_speed(struct flash *flash, uint32_t hz)
{
	if (flash->chip && hz > flash->chip->max_hz)
		hz = flash->chip->max_hz;
	if (SPI_ADAPTERS && flash->spi.set_speed)
		flash->hz = flash->spi.set_speed(flash->spi.context, hz);
}

NOT_INLINED int flash_open(struct flash *flash, const struct spi *spi, uint8_t *scratch,
			   size_t scratch_size)
{
	memset(flash, 0, sizeof(*flash));
	flash->spi = *spi;
	flash->scratch = scratch;
	flash->scratch_size = scratch_size;
	if (scratch_size < MIN_SCRATCH || is_too_small(spi->max_send) ||
	    is_too_small(spi->max_receive))
		return -EINVAL;

	flash_set_speed(flash, FLASH_PROBE_HZ);
	bus_queue_power_up(flash, POWER_UP_TO_READ_US);

	int error = identify(flash);

	if (error)
		return error;

	flash->page_size = CHIP_ROW(flash->chip)->page_size;
	error = bus_settle(flash);
	if (!error && series_of(flash->chip)->has_guards) {
		if (flash->status[0] & AT45_BINARY_PAGES)
			flash->page_size = CHIP_ROW(flash->chip)->binary_page_size;
		error = bus_blame_link(guards_read(flash));
	}
	if (!error)
		flash_set_speed(flash, UINT32_MAX);
	return error;
}
