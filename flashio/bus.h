/*
 * What the drivers share: building batches, reading through noise, and waiting.
 * Nothing that comes back on MISO is believed on one reading.
 */
#ifndef DFFS_FLASHIO_BUS_H
#define DFFS_FLASHIO_BUS_H

#include <errno.h>

#include "flashio/flash.h"

/* Command sizes. Bytes past the address are dummies. */
enum { BUS_OPCODE = 1, BUS_ADDRESSED = 4 };

#define BUS_STEADY_MAX 128U /* the longest register */

static inline uint32_t bus_command(uint8_t opcode, uint32_t address)
{
	return (uint32_t)opcode << 24 | address;
}

/* The address of a byte of the array. */
uint32_t bus_address(const struct flash *flash, uint32_t page, uint32_t offset);

/* How many of `size` bytes can follow an addressed command in one transfer. */
uint32_t bus_send_size(const struct flash *flash, uint32_t size);

/*
 * Queues the first `size` bytes of `command`, and returns the transfer for the caller
 * to complete. A full batch is sent first; if that fails, bus_run() says so.
 */
struct spi_transfer *bus_queue(struct flash *flash, uint32_t command, size_t size);
void bus_queue_read(struct flash *flash, uint32_t command, size_t size, uint8_t *in,
		    size_t in_size);
void bus_queue_delay(struct flash *flash, uint32_t us);

/* Queues the delay that a chip needs between power-up and its first write, once. */
void bus_queue_warm_up(struct flash *flash);

int bus_run(struct flash *flash);

/*
 * Repeats a read of at most BUS_STEADY_MAX bytes until three in a row agree.
 * -EBADMSG if they never do.
 */
int bus_read_steady(struct flash *flash, uint32_t command, size_t size, uint8_t *in,
		    size_t in_size);

/* Once the chip is open, a reading that never steadies is an I/O error like any other. */
static inline int bus_blame_link(int error)
{
	return error == -EBADMSG ? -EIO : error;
}

/*
 * Sends the batch, which starts an operation, and waits for that to end: one round
 * trip at typical times. `overlap` counts the bytes queued after the command, whose
 * time need not be waited. Sets flash->status.
 */
int bus_wait(struct flash *flash, const struct chip_time *time, uint32_t overlap);

/* Waits for whatever the chip may be doing. */
int bus_settle(struct flash *flash);

#endif
