/*
 * What the transports to an attached chip have in common. Each one embeds this
 * struct first, is its own spi.context, and starts at FLASH_PROBE_HZ or below.
 *
 * The first failure is final: nobody knows how much of that batch the chip saw, or
 * whether it kept its power, so every later batch gives -EIO and sends nothing.
 */
#ifndef DFFS_FLASHIO_TRANSPORT_TRANSPORT_H
#define DFFS_FLASHIO_TRANSPORT_TRANSPORT_H

#include "flashio/spi.h"

/* How long an adapter may stay silent, beyond the time that its work takes. */
#define TRANSPORT_PATIENCE_MS 3000U

struct transport {
	struct spi spi;
	/* Releases the pins and the adapter, and frees the transport. */
	void (*close)(struct transport *transport);
	uint32_t max_hz; /* set_speed() stays within this */
	bool keeps_time; /* a batch runs with no gaps but its delays */
	/*
	 * 0, or why batches give -EIO:
	 *   -ENODEV     the adapter is gone
	 *   -ETIMEDOUT  it has stopped answering
	 *   -EPROTO     it refused a command, or its answer makes no sense
	 * or the error of a system call.
	 */
	int failure;
};

static inline uint32_t transport_limit_speed(const struct transport *transport, uint32_t hz)
{
	return hz < transport->max_hz ? hz : transport->max_hz;
}

#endif
