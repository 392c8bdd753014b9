/*
 * The SPI interface: what a transport gives the drivers. A round trip to the
 * adapter costs more than the bytes do, so transfers travel in batches.
 */
#ifndef DFFS_FLASHIO_SPI_H
#define DFFS_FLASHIO_SPI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * libdffs drives a board's own SPI: its clock is fixed, it needs no sync, it does not lag, its
 * limits are checked beforehand, and nobody asks about its glitches. So it defines
 * DFFS_PLAIN_SPI, which leaves out the code that serves only a host's adapters.
 */
#ifdef DFFS_PLAIN_SPI
#define SPI_ADAPTERS 0
#else
#define SPI_ADAPTERS 1
#endif

/*
 * One assertion of chip select: send `command`, send `out`, receive `in`.
 * Chip select then stays high for at least `delay_us`. A transfer with no
 * bytes is a plain delay.
 */
struct spi_transfer {
	const uint8_t *command;
	size_t command_size;
	const uint8_t *out;
	size_t out_size;
	uint8_t *in;
	size_t in_size;
	uint32_t delay_us;
};

struct spi {
	/* Runs the transfers in order. Returns 0, or -EIO with every `in` undefined. */
	int (*run)(void *context, const struct spi_transfer *transfers, size_t count);
	/* Optional. Sets the fastest clock that is no higher than `hz`, and returns it. */
	uint32_t (*set_speed)(void *context, uint32_t hz);
	/* Optional. Makes what the chip holds durable; an image reaches the host's disk. */
	int (*sync)(void *context);
	/* Optional. For how long the chip has had power, at the least. */
	uint32_t (*powered_us)(void *context);
	void *context;
	size_t max_send;    /* most command and out bytes in a transfer; 0 for no limit */
	size_t max_receive; /* most in bytes in a transfer; 0 for no limit */
	bool lags;	    /* an erase can be over before the next transfer of its batch begins */
	uint8_t packet;	    /* transfers that send a multiple of this are quicker; or 0 */
};

#endif
