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

enum bus_state { BUS_SILENT, BUS_BUSY, BUS_READY };

static inline bool bus_is_undriven(uint8_t byte)
{
	return byte == 0x00 || byte == 0xff;
}

/* Each bit as two of the three have it. */
static inline uint8_t bus_vote(uint8_t a, uint8_t b, uint8_t c)
{
	return (a & b) | (b & c) | (a & c);
}

static inline uint32_t bus_command(uint8_t opcode, uint32_t address)
{
	return (uint32_t)opcode << 24 | address;
}

/* The address of a byte of the array. */
uint32_t bus_address(const struct flash *flash, uint32_t page, uint32_t offset);

/* The command that reads from a position, which counts bytes from the start of the array. */
uint32_t bus_array_command(const struct flash *flash, uint32_t position);

/* How many of `size` bytes can follow an addressed command in one transfer. */
uint32_t bus_send_size(const struct flash *flash, uint32_t size);

/*
 * Queues the first `size` bytes of `command`, and returns the transfer for the caller
 * to complete. A full batch is sent first; if that fails, bus_run() says so.
 */
struct spi_transfer *bus_queue(struct flash *flash, uint32_t command, size_t size);
void bus_queue_read(struct flash *flash, uint32_t command, size_t size, uint8_t *in,
		    size_t in_size);
void bus_queue_array(struct flash *flash, uint32_t position, uint8_t *data, uint32_t size);
void bus_queue_status(struct flash *flash, uint8_t status[FLASH_STATUS_SIZE]);
void bus_queue_wake(struct flash *flash);
void bus_queue_delay(struct flash *flash, uint32_t us);

/* Queues whatever delay is still needed for the chip to have had power for `us`, up to 20 ms. */
void bus_queue_power_up(struct flash *flash, uint32_t us);

/* The same, for the time that a chip needs between power-up and its first write. */
void bus_queue_warm_up(struct flash *flash);

int bus_run(struct flash *flash);

/* Sends the batch with one short question last: 1 if the chip answers as itself, 0 or -EIO. */
int bus_answers(struct flash *flash);

/*
 * Repeats a read until three in a row agree; -EBADMSG if they never do. Once the chip is known,
 * it must answer as itself between them, so no one burst can spoil them all.
 */
int bus_read_steady(struct flash *flash, uint32_t command, size_t size, uint8_t *in,
		    size_t in_size);

/* Once the chip is open, a reading that never steadies is an I/O error like any other. */
static inline int bus_blame_link(int error)
{
	return error == -EBADMSG ? -EIO : error;
}

/* What a reading of the status says, by the vote of its copies. */
enum bus_state bus_judge(const struct flash *flash, const uint8_t status[FLASH_STATUS_SIZE]);

/*
 * Sends the batch, which has waited `waited_us` for an operation, and polls until the chip
 * is beyond doubt ready. It wakes one that is silent. Sets flash->status, and returns
 * about how many microseconds longer the chip was seen busy, or an error.
 */
int bus_poll(struct flash *flash, uint32_t waited_us, uint32_t maximum_us);

/* Sends the batch, which starts an operation on a register, and waits for that to end. */
int bus_wait(struct flash *flash, const struct chip_time *time);

/* Waits for whatever the chip may be doing. */
int bus_settle(struct flash *flash);

/* Starts a call: checks its pages, and waits if an earlier one may have left the chip busy. */
int bus_begin(struct flash *flash, uint32_t page, uint32_t count);

#endif
