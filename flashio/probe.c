/*
 * Finding out what is on the bus. An opcode that reads on one family erases on another, so until
 * the part is known only four are sent: resume, read ID, and each family's read status.
 */
#include <errno.h>
#include <string.h>

#include "flashio/at25.h"
#include "flashio/at45.h"
#include "flashio/bus.h"
#include "flashio/series.h"

enum {
	MIN_SCRATCH = 64,
	MIN_TRANSFER = 16,
	POWER_UP_TO_READ_US = 1000,
	WAKE_US = 100, /* from either depth of sleep */
	ID_FIXED_SIZE = 4,
	MUTE_POLL_US = 20000,
	MUTE_POLLS = 250, /* outlasts a chip erase of the AT25 */
};

const struct series *series_of(const struct chip *chip)
{
	static const struct series *const rows[] = {
		[CHIP_AT45_ORIGINAL] = &at45_original_series,
		[CHIP_AT45_D] = &at45_series,
		[CHIP_AT45_E] = &at45_series,
		[CHIP_AT25] = &at25_series,
	};

	return rows[chip->series];
}

static bool is_undriven(uint8_t byte)
{
	return byte == 0x00 || byte == 0xff;
}

/* The fourth byte says whether there is a fifth; past the end, MISO floats. */
static int read_id(struct flash *flash, uint8_t id[CHIP_ID_SIZE])
{
	uint32_t command = bus_command(SERIES_READ_ID, 0);
	int error = bus_read_steady(flash, command, BUS_OPCODE, id, ID_FIXED_SIZE);

	id[ID_FIXED_SIZE] = 0;
	if (error || is_undriven(id[0]) || !id[ID_FIXED_SIZE - 1])
		return error;
	return bus_read_steady(flash, command, BUS_OPCODE, id, CHIP_ID_SIZE);
}

/*
 * A chip with no ID to give is an original AT45DB041, or is too busy to answer.
 * Returns 0 for the first, -EAGAIN for the second, and -ENODEV if it is neither.
 */
static int ask_mute_chip(struct flash *flash)
{
	static const uint8_t no_id[CHIP_ID_SIZE];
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
	uint8_t status = (at45[0] & at45[1]) | (at45[1] & at45[2]) | (at45[0] & at45[2]);

	if (!is_undriven(at25) || (!is_undriven(status) && !(status & AT45_READY)))
		return -EAGAIN;
	if ((status & AT45_DENSITY) != AT45_DENSITY_4_MBIT)
		return -ENODEV;
	flash->chip = chip_by_id(no_id);
	return 0;
}

static int identify(struct flash *flash)
{
	int verdict = -EAGAIN;

	/* The ID is read again after each verdict: the chip may have just turned idle. */
	for (int poll = 0; poll < MUTE_POLLS; poll++) {
		int error = read_id(flash, flash->id);

		if (error)
			return error;
		if (!is_undriven(flash->id[0])) {
			flash->chip = chip_by_id(flash->id);
			return flash->chip ? 0 : -ENOTSUP;
		}
		if (verdict != -EAGAIN)
			return verdict;
		verdict = ask_mute_chip(flash);
		if (verdict == -EAGAIN)
			bus_queue_delay(flash, MUTE_POLL_US);
	}
	return -ETIMEDOUT;
}

static bool is_too_small(size_t limit)
{
	return limit && limit < MIN_TRANSFER;
}

void flash_set_speed(struct flash *flash, uint32_t hz)
{
	if (flash->chip && hz > flash->chip->max_hz)
		hz = flash->chip->max_hz;
	if (flash->spi.set_speed)
		flash->hz = flash->spi.set_speed(flash->spi.context, hz);
}

int flash_open(struct flash *flash, const struct spi *spi, uint8_t *scratch, size_t scratch_size)
{
	struct spi transport = *spi; /* it may be flash->spi, to open again */

	memset(flash, 0, sizeof(*flash));
	flash->spi = transport;
	flash->scratch = scratch;
	flash->scratch_size = scratch_size;
	if (scratch_size < MIN_SCRATCH || is_too_small(transport.max_send) ||
	    is_too_small(transport.max_receive))
		return -EINVAL;

	flash_set_speed(flash, FLASH_PROBE_HZ);
	bus_queue_delay(flash, POWER_UP_TO_READ_US);
	bus_queue(flash, bus_command(SERIES_RESUME, 0), BUS_OPCODE)->delay_us = WAKE_US;

	int error = identify(flash);

	if (error)
		return error;

	const struct series *series = series_of(flash->chip);

	flash->page_size = flash->chip->page_size;
	error = bus_settle(flash);
	if (!error && series->open)
		error = series->open(flash);
	if (!error)
		flash_set_speed(flash, UINT32_MAX);
	return error;
}

int flash_ping(struct flash *flash)
{
	static const struct chip_time at_once = {0, 1000};
	uint8_t id[CHIP_ID_SIZE];

	if (flash->busy && bus_settle(flash))
		return -EIO;
	/* A part with no ID shows its density in the status. */
	if (is_undriven(flash->id[0]))
		return bus_wait(flash, &at_once, 0) ? -EIO : 0;
	bus_queue_read(flash, bus_command(SERIES_READ_ID, 0), BUS_OPCODE, id, ID_FIXED_SIZE);
	if (bus_run(flash))
		return -EIO;
	if (memcmp(id, flash->id, ID_FIXED_SIZE) == 0)
		return 0;
	return read_id(flash, id) || memcmp(id, flash->id, sizeof(id)) != 0 ? -EIO : 0;
}
