#include "flashio/bus.h"

#include <string.h>

#include "flashio/series.h"

enum {
	POWER_UP_TO_WRITE_US = 20000,
	LONGEST_OPERATION_US = 15000000, /* a chip erase that another tool began */
	STATUS_SIZE = 8,		 /* the chip repeats its one or two bytes */
	STEADY_READS = 3,
	STEADY_TRIES = 48,
};

uint32_t bus_address(const struct flash *flash, uint32_t page, uint32_t offset)
{
	uint32_t span = 256;

	while (span < flash->page_size)
		span *= 2;
	return page * span + offset;
}

uint32_t bus_send_size(const struct flash *flash, uint32_t size)
{
	size_t limit = flash->spi.max_send;

	return limit && size > limit - BUS_ADDRESSED ? (uint32_t)limit - BUS_ADDRESSED : size;
}

static void send_batch(struct flash *flash)
{
	if (!flash->batch_error && flash->queued)
		flash->batch_error =
			flash->spi.run(flash->spi.context, flash->batch, flash->queued);
	flash->queued = 0;
}

struct spi_transfer *bus_queue(struct flash *flash, uint32_t command, size_t size)
{
	if (flash->queued == FLASH_BATCH)
		send_batch(flash);

	uint8_t *bytes = flash->commands[flash->queued];
	struct spi_transfer *transfer = &flash->batch[flash->queued++];

	for (size_t i = 0; i < size; i++, command <<= 8)
		bytes[i] = (uint8_t)(command >> 24);
	*transfer = (struct spi_transfer){.command = bytes, .command_size = size};
	return transfer;
}

void bus_queue_read(struct flash *flash, uint32_t command, size_t size, uint8_t *in, size_t in_size)
{
	struct spi_transfer *transfer = bus_queue(flash, command, size);

	transfer->in = in;
	transfer->in_size = in_size;
}

void bus_queue_delay(struct flash *flash, uint32_t us)
{
	if (!us)
		return;
	if (!flash->queued)
		bus_queue(flash, 0, 0);
	flash->batch[flash->queued - 1].delay_us += us;
}

void bus_queue_warm_up(struct flash *flash)
{
	if (!flash->warm)
		bus_queue_delay(flash, POWER_UP_TO_WRITE_US);
	flash->warm = true;
}

int bus_run(struct flash *flash)
{
	send_batch(flash);

	int error = flash->batch_error;

	flash->batch_error = 0;
	return error;
}

int bus_read_steady(struct flash *flash, uint32_t command, size_t size, uint8_t *in, size_t in_size)
{
	uint8_t last[BUS_STEADY_MAX];
	int alike = 0;

	for (int try = 0; try < STEADY_TRIES; try++) {
		bus_queue_read(flash, command, size, in, in_size);

		int error = bus_run(flash);

		if (error)
			return error;
		alike = try && memcmp(in, last, in_size) == 0 ? alike + 1 : 1;
		if (alike == STEADY_READS)
			return 0;
		memcpy(last, in, in_size);
	}
	return -EBADMSG;
}

/* Every copy must agree, so a misread bit can only prolong the wait. */
static bool says_ready(const struct series *series, const uint8_t status[STATUS_SIZE])
{
	for (size_t i = 2; i < STATUS_SIZE; i++)
		if ((status[i] ^ status[i - 2]) & series->status_defined)
			return false;
	/* All ones is MISO with nothing driving it. */
	return (status[0] & series->ready_mask) == series->ready && (status[0] & status[1]) != 0xff;
}

int bus_wait(struct flash *flash, const struct chip_time *time, uint32_t overlap)
{
	const struct series *series = series_of(flash->chip);
	uint32_t overlap_us = flash->hz ? overlap * 8000 / (flash->hz / 1000 + 1) : 0;
	uint32_t waited = time->typical_us;
	uint8_t status[STATUS_SIZE];

	flash->busy = true;
	bus_queue_delay(flash, waited > overlap_us ? waited - overlap_us : 0);
	for (;;) {
		bus_queue_read(flash, bus_command(series->read_status, 0), BUS_OPCODE, status,
			       sizeof(status));

		int error = bus_run(flash);

		if (error)
			return error;
		if (says_ready(series, status))
			break;
		/* Polls go on past the maximum, since noise may spoil some. */
		if (waited > 2 * time->maximum_us)
			return status[0] == 0x00 || status[0] == 0xff ? -EIO : -ETIMEDOUT;

		uint32_t step = waited / 16 + 50;

		bus_queue_delay(flash, step);
		waited += step;
	}
	memcpy(flash->status, status, sizeof(flash->status));
	flash->busy = false;
	return 0;
}

int bus_settle(struct flash *flash)
{
	static const struct chip_time anything = {0, LONGEST_OPERATION_US / 2};

	return bus_wait(flash, &anything, 0);
}
