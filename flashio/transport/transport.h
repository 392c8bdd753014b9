/*
 * What the transports to an attached chip have in common. Each one embeds this
 * struct first, is its own spi.context, and starts at FLASH_PROBE_HZ or below.
 * One that cannot go as slowly as it is asked takes its lowest clock.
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
	uint32_t max_hz;	/* set_speed() stays within this */
	bool keeps_time;	/* a batch runs with no gaps but its delays */
	bool is_slow;		/* each transfer takes a millisecond or more, whatever the clock */
	bool may_drive_5_volts; /* most boards with this adapter do */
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

/* Otherwise it is a plain delay. */
static inline bool transport_has_bytes(const struct spi_transfer *transfer)
{
	return transfer->command_size || transfer->out_size || transfer->in_size;
}

/* Hands the transport to the caller, or closes it if opening has met an error. */
static inline int transport_finish_opening(struct transport *transport, int error,
					   struct transport **opened)
{
	if (error)
		transport->close(transport);
	else
		*opened = transport;
	return error;
}

#endif
