/*
 * Real chips are often far quicker than their sheets, so each kind of wait is learned.
 * The batch glances at the status a little before the wait is over. If the chip is ready
 * by then, the next wait ends there; if it is still busy at the end, the next is longer.
 * Shortening thus never costs a round trip, and a chip that keeps its time loses nothing.
 */
#include "flashio/operation.h"

#include "flashio/bus.h"

enum { GLANCE_SHARE = 16, GROWTH_SHARE = 4 };

void operation_watch(struct flash *flash)
{
	bus_queue_status(flash, flash->first_status);
}

static enum operation_fate fate_of(const struct flash *flash, bool busy_later)
{
	enum bus_state first = bus_judge(flash, flash->first_status);

	if (first == BUS_BUSY || busy_later)
		return OPERATION_BEGUN;
	if (first == BUS_SILENT)
		return OPERATION_HIDDEN;
	return SPI_ADAPTERS && flash->spi.lags ? OPERATION_UNSEEN : OPERATION_IGNORED;
}

int operation_finish(struct flash *flash, enum chip_operation operation, bool loading)
{
	const struct chip_time *time = &CHIP_ROW(flash->chip)->times[operation];
	/* The clock may be unknown, so a wait with a load in it is learned apart. */
	uint32_t *learned = &flash->waits_us[loading ? CHIP_OPERATIONS : operation];
	uint32_t wait = *learned ? *learned : time->typical_us;
	uint32_t last_part = wait / GLANCE_SHARE;
	uint32_t spent = SPI_ADAPTERS && loading && flash->hz
				 ? flash->page_size * 8000 / (flash->hz / 1000 + 1)
				 : 0;
	uint32_t rest = wait > spent ? wait - spent : 0;
	uint8_t glance[FLASH_STATUS_SIZE] = {0};

	/* A wait that cannot get shorter needs no glance, which costs an adapter a packet. */
	if (!SPI_ADAPTERS || (last_part && rest > last_part)) {
		bus_queue_delay(flash, rest - last_part);
		bus_queue_status(flash, glance);
		rest = last_part;
	}
	bus_queue_delay(flash, rest);

	int overrun = bus_poll(flash, wait, time->maximum_us);

	if (overrun < 0)
		return overrun;

	enum bus_state glanced = bus_judge(flash, glance);

	flash->fate = (uint8_t)fate_of(flash, overrun || glanced == BUS_BUSY);
	if (glanced == BUS_READY && !operation_is_in_doubt(flash))
		wait -= last_part;
	*learned = wait + (uint32_t)overrun / GROWTH_SHARE;
	return 0;
}
