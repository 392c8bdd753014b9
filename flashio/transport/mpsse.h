/*
 * Spells SPI in the commands of FTDI's MPSSE engine. Commands pile up in a script,
 * which ftdi.c sends; nothing here touches USB.
 */
#ifndef DFFS_FLASHIO_TRANSPORT_MPSSE_H
#define DFFS_FLASHIO_TRANSPORT_MPSSE_H

#include "flashio/spi.h"
#include "flashio/transport/ftdi_adapter.h"

/* What the engine answers to mpsse_start(). */
#define MPSSE_GREETING "\xfa\xaa"

/* Start with `high_speed` and `pins` set, and the rest zero. */
struct mpsse {
	bool high_speed;
	struct ftdi_pins pins;
	uint16_t divisor;

	uint8_t *script; /* the caller frees it */
	size_t size, room;
	size_t reply_size;    /* what the script will send back */
	uint64_t duration_us; /* about how long it will run */
	bool out_of_memory;   /* the script is incomplete */
};

/* Empties the script. */
void mpsse_clear(struct mpsse *mpsse);

/* Deselects the chip, sets up SPI mode 0, and asks for the greeting. */
void mpsse_start(struct mpsse *mpsse);

/* The fastest clock that is no higher than `hz`, which it returns. */
uint32_t mpsse_set_speed(struct mpsse *mpsse, uint32_t hz);

/* The reply is the `in` bytes. */
void mpsse_transfer(struct mpsse *mpsse, const struct spi_transfer *transfer);

/* Makes every pin an input, so that a board can use its chip. */
void mpsse_release(struct mpsse *mpsse);

/* Ends the script so that it has a reply, which reaches the host at once. */
void mpsse_finish(struct mpsse *mpsse, size_t packet_size);

#endif
