#include "flashio/bus.h"

#include <string.h>

#include "flashio/at45.h"
#include "flashio/series.h"

enum {
	POWER_UP_TO_WRITE_US = 20000,
	LONGEST_OPERATION_US = 15000000, /* a chip erase that another tool began */
	SILENT_POLLS = 64,
	SILENT_STEP_US = 50, /* each pause is this much longer: 0.1 s in all */
	STEADY_READS = 3,
	STEADY_TRIES = 48,
};

NOT_INLINED uint32_t bus_address(const struct flash *flash, uint32_t page, uint32_t offset)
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

	size_t place = flash->queued % FLASH_BATCH;
	uint8_t *bytes = flash->commands[place];
	struct spi_transfer *transfer = &flash->batch[place];

	flash->queued = place + 1;
	for (size_t i = 0; i < size; i++, command <<= 8)
		bytes[i] = (uint8_t)(command >> 24);
	transfer->command = bytes;
	transfer->command_size = size;
	transfer->out = transfer->in = NULL;
	transfer->out_size = transfer->in_size = transfer->delay_us = 0;
	return transfer;
}

void bus_queue_read(struct flash *flash, uint32_t command, size_t size, uint8_t *in, size_t in_size)
{
	struct spi_transfer *transfer = bus_queue(flash, command, size);

	transfer->in = in;
	transfer->in_size = in_size;
}

uint32_t bus_array_command(const struct flash *flash, uint32_t position)
{
	return bus_command(
		series_of(flash->chip)->read_array,
		bus_address(flash, position / flash->page_size, position % flash->page_size));
}

void bus_queue_array(struct flash *flash, uint32_t position, uint8_t *data, uint32_t size)
{
	const struct series *series = series_of(flash->chip);
	size_t limit = flash->spi.max_receive;

	for (uint32_t done = 0, piece; done < size; done += piece) {
		uint32_t page_rest = flash->page_size - (position + done) % flash->page_size;

		piece = size - done;
		if (series->reads_one_page && piece > page_rest)
			piece = page_rest;
		if (limit && piece > limit)
			piece = (uint32_t)limit;
		bus_queue_read(flash, bus_array_command(flash, position + done),
			       series->read_array_size, data + done, piece);
	}
}

void bus_queue_status(struct flash *flash, uint8_t status[FLASH_STATUS_SIZE])
{
	bus_queue_read(flash, bus_command(series_of(flash->chip)->read_status, 0), BUS_OPCODE,
		       status, FLASH_STATUS_SIZE);
}

void bus_queue_wake(struct flash *flash)
{
	bus_queue(flash, bus_command(SERIES_RESUME, 0), BUS_OPCODE)->delay_us =
		flash->chip ? flash->chip->wake_us : CHIP_LONGEST_WAKE_US;
}

void bus_queue_delay(struct flash *flash, uint32_t us)
{
	if (!us)
		return;
	if (!flash->queued)
		bus_queue(flash, 0, 0);
	flash->batch[(flash->queued - 1) % FLASH_BATCH].delay_us += us;
	if (flash->powered_us < POWER_UP_TO_WRITE_US)
		flash->powered_us += us;
}

void bus_queue_power_up(struct flash *flash, uint32_t us)
{
	if (flash->powered_us < us && flash->spi.powered_us) {
		uint32_t told = flash->spi.powered_us(flash->spi.context);

		if (told > flash->powered_us)
			flash->powered_us = told;
	}
	if (flash->powered_us < us)
		bus_queue_delay(flash, us - flash->powered_us);
}

void bus_queue_warm_up(struct flash *flash)
{
	bus_queue_power_up(flash, POWER_UP_TO_WRITE_US);
}

NOT_INLINED int bus_run(struct flash *flash)
{
	send_batch(flash);

	int error = flash->batch_error;

	flash->batch_error = 0;
	return error;
}

/*
 * Three bytes are too few to complete any write, whatever the chip makes of the opcode.
 * 9Fh is one bit from the command that programs the security register.
 */
int bus_answers(struct flash *flash)
{
	bool mute = CHIP_SERIES(flash->chip) == CHIP_AT45_ORIGINAL;
	uint8_t answer[2];

	bus_queue_read(flash, bus_command(mute ? AT45_LEGACY_READ_STATUS : SERIES_READ_ID, 0),
		       BUS_OPCODE, answer, sizeof(answer));
	if (bus_run(flash))
		return -EIO;
	if (mute)
		return (answer[0] & AT45_DENSITY) == AT45_DENSITY_4_MBIT &&
		       (answer[1] & AT45_DENSITY) == AT45_DENSITY_4_MBIT;
	return answer[0] == flash->id[0] && answer[1] == flash->id[1];
}

/* FNV-1a, which spares the stack a copy. */
static uint32_t digest(const uint8_t *bytes, size_t size)
{
	uint32_t hash = 0x811c9dc5;

	while (size--)
		hash = (hash ^ *bytes++) * 0x01000193;
	return hash;
}

int bus_read_steady(struct flash *flash, uint32_t command, size_t size, uint8_t *in, size_t in_size)
{
	uint32_t last = 0;
	int alike = 0;

	for (int try = 0; try < STEADY_TRIES; try++) {
		bus_queue_read(flash, command, size, in, in_size);

		int answers = flash->chip ? bus_answers(flash) : bus_run(flash) ? -EIO : 1;

		if (answers < 0)
			return answers;
		if (!answers)
			continue;

		uint32_t reading = digest(in, in_size);

		alike = reading == last ? alike + 1 : 1;
		if (alike == STEADY_READS)
			return 0;
		last = reading;
	}
	return -EBADMSG;
}

enum bus_state bus_judge(const struct flash *flash, const uint8_t status[FLASH_STATUS_SIZE])
{
	const struct series *series = series_of(flash->chip);
	uint8_t first = bus_vote(status[0], status[2], status[4]);
	uint8_t second = bus_vote(status[1], status[3], status[5]);

	if (bus_is_undriven(first))
		return BUS_SILENT;
	/* If the work ends during the reading, the later copies say ready. The reverse is noise. */
	if ((first & series->ready_bit) != series->ready)
		return BUS_BUSY;
	return (first ^ second) & series->ready_bit ? BUS_SILENT : BUS_READY;
}

static bool is_unanimous(const struct series *series, const uint8_t status[FLASH_STATUS_SIZE])
{
	for (size_t i = 2; i < FLASH_STATUS_SIZE; i++)
		if ((status[i] ^ status[i - 2]) & series->status_defined)
			return false;
	return true;
}

int bus_poll(struct flash *flash, uint32_t waited_us, uint32_t maximum_us)
{
	const struct series *series = series_of(flash->chip);
	uint8_t status[FLASH_STATUS_SIZE];
	uint32_t overrun = 0;

	flash->busy = true;
	for (unsigned silent = 0, zeros = 0;;) {
		bus_queue_status(flash, status);
		if (bus_run(flash))
			return -EIO;

		enum bus_state state = bus_judge(flash, status);
		uint32_t step = waited_us / 16 + 50;

		/*
		 * With WP low, an idle AT25 can send all zeros, as a stuck line does. It is
		 * believed the second time, with its ID in between, which it gives only when idle.
		 */
		zeros = !series->ready && !status[0] && bus_answers(flash) > 0 ? zeros + 1 : 0;
		if ((state == BUS_READY || zeros > 1) && is_unanimous(series, status))
			break;
		if (state == BUS_BUSY) {
			if (waited_us > 2 * maximum_us)
				return -ETIMEDOUT;
			overrun += step;
			silent = 0;
		} else if (++silent == SILENT_POLLS) {
			return -EIO;
		} else {
			bus_queue_wake(flash);
			step = zeros ? 0 : silent * SILENT_STEP_US;
		}
		bus_queue_delay(flash, step);
		waited_us += step;
	}
	memcpy(flash->status, status, sizeof(flash->status));
	flash->busy = false;
	return (int)overrun;
}

int bus_wait(struct flash *flash, const struct chip_time *time)
{
	bus_queue_delay(flash, time->typical_us);

	int overrun = bus_poll(flash, time->typical_us, time->maximum_us);

	return overrun < 0 ? overrun : 0;
}

int bus_settle(struct flash *flash)
{
	static const struct chip_time anything = {0, LONGEST_OPERATION_US / 2};

	return bus_wait(flash, &anything);
}

int bus_begin(struct flash *flash, uint32_t page, uint32_t count)
{
	if (page > CHIP_ROW(flash->chip)->pages || count > CHIP_ROW(flash->chip)->pages - page)
		return -EINVAL;
	if (flash->may_sleep && !flash->busy)
		bus_queue_wake(flash);
	flash->may_sleep = false;
	return flash->busy ? bus_settle(flash) : 0;
}
