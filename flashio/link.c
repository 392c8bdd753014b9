#include "flashio/link.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/at45.h"
#include "flashio/bus.h"
#include "flashio/series.h"

enum { PATTERN_SIZE = 256, ID_READS = 32, ID_FIXED_SIZE = 4, NOISY_STREAK = 4, MAX_READS = 24 };

/* The fastest edges, lone ones and zeros, long runs, and then no order at all. */
static void make_pattern(uint8_t pattern[PATTERN_SIZE])
{
	for (unsigned i = 0; i < PATTERN_SIZE; i++) {
		unsigned lone = 1U << i % 8;
		unsigned kinds[] = {i % 2 ? 0x55 : 0xaa, lone, ~lone, i % 4 < 2 ? 0x00 : 0xff};

		pattern[i] = (uint8_t)(i < PATTERN_SIZE / 2 ? kinds[i / 32] : i * 167 + 13);
	}
}

static int test_buffer(struct flash *flash)
{
	uint8_t opcode = flash->chip->series == CHIP_AT45_ORIGINAL ? AT45_LEGACY_READ_BUFFER_1
								   : AT45_READ_BUFFER_1;
	size_t limit = flash->spi.max_receive ? flash->spi.max_receive : PATTERN_SIZE;
	uint8_t sent[PATTERN_SIZE];
	uint8_t received[PATTERN_SIZE];

	make_pattern(sent);
	/* What an earlier test left in the buffer must not pass for this one's. */
	sent[PATTERN_SIZE - 1] = (uint8_t)(flash->hz / 100000);
	at45_queue_load(flash, 0, 0, sent, PATTERN_SIZE);
	for (size_t done = 0; done < PATTERN_SIZE; done += limit)
		bus_queue_read(flash, bus_command(opcode, (uint32_t)done), BUS_ADDRESSED + 1,
			       received + done,
			       PATTERN_SIZE - done < limit ? PATTERN_SIZE - done : limit);

	int error = bus_run(flash);

	if (error)
		return error;
	return memcmp(sent, received, PATTERN_SIZE) == 0 ? 0 : -EBADMSG;
}

static int test_id(struct flash *flash)
{
	uint8_t ids[ID_READS][ID_FIXED_SIZE];

	for (size_t i = 0; i < ID_READS; i++)
		bus_queue_read(flash, bus_command(SERIES_READ_ID, 0), BUS_OPCODE, ids[i],
			       ID_FIXED_SIZE);

	int error = bus_run(flash);

	for (size_t i = 0; i < ID_READS && !error; i++)
		if (memcmp(ids[i], flash->id, ID_FIXED_SIZE) != 0)
			error = -EBADMSG;
	return error;
}

int link_test(struct flash *flash)
{
	return flash->chip->buffers ? test_buffer(flash) : test_id(flash);
}

static int test_at(struct flash *flash, uint32_t hz, uint32_t max_hz)
{
	flash_set_speed(flash, hz < max_hz ? hz : max_hz);
	return link_test(flash);
}

/*
 * The clock climbs from a modest rate and stops at the first failure. Far past what
 * the wires can carry, the chip could mishear a buffer write as a program.
 */
int link_tune(struct flash *flash, uint32_t max_hz)
{
	static const uint32_t rungs[] = {100000,   500000,   1000000,  2000000,
					 5000000,  10000000, 15000000, 20000000,
					 30000000, 50000000, 66000000, 104000000};
	enum { RUNGS = sizeof(rungs) / sizeof(rungs[0]), FIRST_RUNG = 4 };
	size_t rung = FIRST_RUNG;
	int error;

	if (max_hz > flash->chip->max_hz)
		max_hz = flash->chip->max_hz;
	while ((error = test_at(flash, rungs[rung], max_hz)) == -EBADMSG && rung)
		rung--;
	if (error || rung < FIRST_RUNG)
		return error;

	for (; rung + 1 < RUNGS && rungs[rung] < max_hz; rung++) {
		uint32_t passed = flash->hz;

		flash_set_speed(flash, rungs[rung + 1] < max_hz ? rungs[rung + 1] : max_hz);
		if (flash->hz == passed)
			continue;
		error = link_test(flash);
		if (error) {
			flash_set_speed(flash, rungs[rung]);
			break;
		}
	}
	return error == -EBADMSG ? 0 : error;
}

/* Takes in one more reading, and returns whether every byte has now settled. */
static bool settle(uint8_t *data, const uint8_t *reading, uint8_t *streaks, size_t size)
{
	bool settled = true;

	for (size_t i = 0; i < size; i++) {
		if (streaks[i] == NOISY_STREAK)
			continue;
		streaks[i] = (uint8_t)(reading[i] == data[i] ? streaks[i] + 1 : 1);
		data[i] = reading[i];
		settled &= streaks[i] == NOISY_STREAK;
	}
	return settled;
}

int link_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data)
{
	size_t size = (size_t)count * flash->page_size;
	uint8_t *reading = calloc(2, size);
	int error = reading ? flash_read(flash, page, count, data) : -ENOMEM;

	for (int reads = 2; !error; reads++) {
		error = flash_read(flash, page, count, reading);
		if (error || (reads == 2 && memcmp(data, reading, size) == 0) ||
		    settle(data, reading, reading + size, size))
			break;
		if (reads == MAX_READS)
			error = -EBADMSG;
	}
	free(reading);
	/* With the chip gone, all readings agree. */
	return flash_ping(flash) ? -EIO : error;
}
