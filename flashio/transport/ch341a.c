/*
 * Spells SPI in the CH341A's packets. One kind sets pins, and the other exchanges up to
 * 31 bytes, least significant bit first. Chip select rises straight after a transfer,
 * since that edge is what starts an AT45's work.
 */
#include "flashio/transport/ch341a.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/transport/wait.h"

enum {
	SPI_STREAM = 0xa8,
	I2C_STREAM = 0xaa,
	PIN_STREAM = 0xab,
	SET_SINGLE_WIRE = 0x61, /* in an I2C stream, which also holds the mode of SPI */
	END_OF_I2C = 0x00,
	SET_LEVELS = 0x80,
	SET_OUTPUTS = 0x40,
	END_OF_PINS = 0x20,

	/* D0 is chip select, D3 is SCK and D5 is MOSI. */
	IDLE = 0x37,
	SELECTED = 0x36,
	ALL_OUTPUTS = 0x3f,

	PAYLOAD = CH341A_PACKET_SIZE - 1,
	QUEUE_SIZE = 256,
	/* A shorter delay is spent clocking a chip that is not selected, which saves a round trip.
	 */
	SHORTEST_SLEEP_US = 500,
	LEAST_BYTE_US = 4,
};

struct ch341a {
	struct transport transport;
	struct ch341a_usb *usb;
	size_t queued;
	struct ch341a_packet packets[QUEUE_SIZE];
	uint8_t *destinations[QUEUE_SIZE]; /* of each reply, or NULL */
};

static uint8_t reversed(uint8_t byte)
{
	uint8_t result = 0;

	for (int bit = 0; bit < 8; bit++, byte >>= 1)
		result = (uint8_t)(result << 1 | (byte & 1));
	return result;
}

static int flush(struct ch341a *ch341a)
{
	int *failure = &ch341a->transport.failure;

	if (!*failure)
		*failure = ch341a_usb_exchange(ch341a->usb, ch341a->packets, ch341a->queued);
	for (size_t i = 0; i < ch341a->queued && !*failure; i++)
		for (size_t at = 0; ch341a->destinations[i] && at < ch341a->packets[i].reply_size;
		     at++)
			ch341a->destinations[i][at] = reversed(ch341a->packets[i].bytes[at]);
	ch341a->queued = 0;
	return *failure;
}

static void queue(struct ch341a *ch341a, const struct ch341a_packet *packet, uint8_t *destination)
{
	if (ch341a->queued == QUEUE_SIZE)
		flush(ch341a);
	ch341a->packets[ch341a->queued] = *packet;
	ch341a->destinations[ch341a->queued++] = destination;
}

static struct ch341a_packet pin_packet(uint8_t levels, uint8_t outputs)
{
	return (struct ch341a_packet){
		{PIN_STREAM, SET_LEVELS | levels, SET_OUTPUTS | outputs, END_OF_PINS}, .size = 4};
}

static void queue_pins(struct ch341a *ch341a, uint8_t levels)
{
	struct ch341a_packet packet = pin_packet(levels, ALL_OUTPUTS);

	queue(ch341a, &packet, NULL);
}

/* A NULL `out` sends zeros, and a NULL `in` drops the reply. */
static void queue_bytes(struct ch341a *ch341a, const uint8_t *out, uint8_t *in, size_t size)
{
	for (size_t done = 0; done < size; done += PAYLOAD) {
		uint8_t piece = (uint8_t)(size - done < PAYLOAD ? size - done : PAYLOAD);
		struct ch341a_packet packet = {
			{SPI_STREAM}, .size = piece + 1, .reply_size = piece};

		for (size_t i = 0; out && i < piece; i++)
			packet.bytes[1 + i] = reversed(out[done + i]);
		queue(ch341a, &packet, in ? in + done : NULL);
	}
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct ch341a *ch341a = context;

	for (const struct spi_transfer *at = transfers; at < transfers + count; at++) {
		if (at->command_size || at->out_size || at->in_size) {
			queue_pins(ch341a, SELECTED);
			queue_bytes(ch341a, at->command, NULL, at->command_size);
			queue_bytes(ch341a, at->out, NULL, at->out_size);
			queue_bytes(ch341a, NULL, at->in, at->in_size);
			queue_pins(ch341a, IDLE);
		}
		if (at->delay_us < SHORTEST_SLEEP_US)
			queue_bytes(ch341a, NULL, NULL,
				    (at->delay_us + LEAST_BYTE_US - 1) / LEAST_BYTE_US);
		else if (!flush(ch341a))
			wait_us(at->delay_us);
	}
	return flush(ch341a) ? -EIO : 0;
}

static void close_transport(struct transport *transport)
{
	struct ch341a *ch341a = transport->spi.context;
	struct ch341a_packet release = pin_packet(IDLE, 0);

	/* After a lost packet the pins can still be let go. */
	if (transport->failure != -ETIMEDOUT)
		ch341a_usb_exchange(ch341a->usb, &release, 1);
	ch341a_usb_close(ch341a->usb);
	free(ch341a);
}

int ch341a_open(const struct ch341a_adapter *adapter, struct transport **opened)
{
	static const struct ch341a_packet set_mode = {{I2C_STREAM, SET_SINGLE_WIRE, END_OF_I2C},
						      .size = 3};
	struct ch341a *ch341a = calloc(1, sizeof(*ch341a));
	int error = ch341a ? ch341a_usb_open(adapter, &ch341a->usb) : -ENOMEM;

	if (error) {
		free(ch341a);
		return error;
	}
	ch341a->transport = (struct transport){
		.spi = {.run = run, .context = ch341a},
		.close = close_transport,
	};
	queue(ch341a, &set_mode, NULL);
	queue_pins(ch341a, IDLE);
	error = flush(ch341a);
	if (error)
		close_transport(&ch341a->transport);
	else
		*opened = &ch341a->transport;
	return error;
}
