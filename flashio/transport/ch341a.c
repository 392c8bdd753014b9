/*
 * Spells SPI in the CH341A's packets. One kind sets pins, and the other exchanges up to
 * 31 bytes, least significant bit first.
 *
 * A host may start only one USB transfer a millisecond, and a short packet ends a transfer.
 * So packets are filled wherever that is harmless. A command that writes cannot be, and ends
 * its transfer with the chip still selected. The next transfer raises chip select, which is
 * what starts the work, and goes straight on to the status read that follows. No pause of
 * the host can come between those two, so this transport does not lag.
 */
#include "flashio/transport/ch341a.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/transport/ch341a_usb.h"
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
	IDLE = SET_LEVELS | 0x37,
	SELECTED = SET_LEVELS | 0x36,
	ALL_OUTPUTS = SET_OUTPUTS | 0x3f,
	NO_OUTPUTS = SET_OUTPUTS,

	QUEUE_PACKETS = 512,
	/* A shorter delay is spent clocking a chip that is not selected, which saves a transfer. */
	SHORTEST_SLEEP_US = 3000,
	LEAST_PACKET_US = 4 * CH341A_PAYLOAD,
	/* A frame of fewer bytes cannot become a write, however it is misheard. It stays so. */
	SHORTEST_WRITE = 4,
};

struct ch341a {
	struct transport transport;
	struct ch341a_usb *usb;
	bool selected; /* after the packets so far */
	size_t out_size, in_size;
	uint8_t out[QUEUE_PACKETS * CH341A_PACKET_SIZE];
	uint8_t in[QUEUE_PACKETS * CH341A_PAYLOAD];
	uint8_t *destinations[QUEUE_PACKETS * CH341A_PAYLOAD]; /* of each byte in, or NULL */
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

	if (!*failure && ch341a->out_size)
		*failure = ch341a_usb_exchange(ch341a->usb, ch341a->out, ch341a->out_size,
					       ch341a->in, ch341a->in_size);
	for (size_t i = 0; i < ch341a->in_size && !*failure; i++)
		if (ch341a->destinations[i])
			*ch341a->destinations[i] = reversed(ch341a->in[i]);
	ch341a->out_size = ch341a->in_size = 0;
	return *failure;
}

/* The bytes that would fill the last packet. */
static size_t room_in_packet(const struct ch341a *ch341a)
{
	return -ch341a->out_size % CH341A_PACKET_SIZE;
}

static void start_packet(struct ch341a *ch341a, uint8_t kind)
{
	if (room_in_packet(ch341a) || ch341a->out_size == sizeof(ch341a->out))
		flush(ch341a);
	ch341a->out[ch341a->out_size++] = kind;
}

/* Each step holds for about 750 ns, so chip select is high for long enough on any chip. */
static void queue_select(struct ch341a *ch341a, bool selected)
{
	const uint8_t steps[CH341A_PAYLOAD] = {IDLE, IDLE, IDLE, selected ? SELECTED : IDLE,
					       END_OF_PINS};

	if (!selected && !ch341a->selected)
		return;
	start_packet(ch341a, PIN_STREAM);
	memcpy(ch341a->out + ch341a->out_size, steps, sizeof(steps));
	ch341a->out_size += sizeof(steps);
	ch341a->selected = selected;
}

/* A NULL `out` sends zeros, and a NULL `in` drops the reply. */
static void queue_bytes(struct ch341a *ch341a, const uint8_t *out, uint8_t *in, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		if (!room_in_packet(ch341a))
			start_packet(ch341a, SPI_STREAM);
		ch341a->out[ch341a->out_size++] = out ? reversed(out[i]) : 0;
		ch341a->destinations[ch341a->in_size++] = in ? in + i : NULL;
	}
}

static void queue_transfer(struct ch341a *ch341a, const struct spi_transfer *transfer)
{
	queue_select(ch341a, true);
	queue_bytes(ch341a, transfer->command, NULL, transfer->command_size);
	queue_bytes(ch341a, transfer->out, NULL, transfer->out_size);
	queue_bytes(ch341a, NULL, transfer->in, transfer->in_size);
	if (transfer->in_size && transfer->command_size + transfer->in_size >= SHORTEST_WRITE)
		queue_bytes(ch341a, NULL, NULL, room_in_packet(ch341a));
}

static void delay(struct ch341a *ch341a, uint32_t us)
{
	size_t packets = (us + LEAST_PACKET_US - 1) / LEAST_PACKET_US;

	queue_select(ch341a, false);
	if (us < SHORTEST_SLEEP_US)
		queue_bytes(ch341a, NULL, NULL, packets * CH341A_PAYLOAD);
	else if (!flush(ch341a))
		wait_us(us);
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct ch341a *ch341a = context;

	for (const struct spi_transfer *at = transfers; at < transfers + count; at++) {
		if (transport_has_bytes(at))
			queue_transfer(ch341a, at);
		if (at->delay_us)
			delay(ch341a, at->delay_us);
	}
	queue_select(ch341a, false);
	return flush(ch341a) ? -EIO : 0;
}

static int set_outputs(struct ch341a *ch341a, uint8_t outputs)
{
	uint8_t packet[] = {PIN_STREAM, IDLE, outputs, END_OF_PINS};

	return ch341a_usb_exchange(ch341a->usb, packet, sizeof(packet), NULL, 0);
}

static void close_transport(struct transport *transport)
{
	struct ch341a *ch341a = transport->spi.context;

	/* After a lost packet the pins can still be let go. */
	if (transport->failure != -ETIMEDOUT)
		set_outputs(ch341a, NO_OUTPUTS);
	ch341a_usb_close(ch341a->usb);
	free(ch341a);
}

int ch341a_open(const struct wch_adapter *adapter, struct transport **opened)
{
	uint8_t set_mode[] = {I2C_STREAM, SET_SINGLE_WIRE, END_OF_I2C};
	struct ch341a *ch341a = calloc(1, sizeof(*ch341a));
	int error = ch341a ? ch341a_usb_open(adapter, &ch341a->usb) : -ENOMEM;

	if (error) {
		free(ch341a);
		return error;
	}
	ch341a->transport = (struct transport){
		.spi = {.run = run, .context = ch341a, .packet = CH341A_PAYLOAD},
		.close = close_transport,
		.is_slow = true,
		.may_drive_5_volts = true,
	};
	error = ch341a_usb_exchange(ch341a->usb, set_mode, sizeof(set_mode), NULL, 0);
	ch341a->transport.failure = error ? error : set_outputs(ch341a, ALL_OUTPUTS);
	return transport_finish_opening(&ch341a->transport, ch341a->transport.failure, opened);
}
