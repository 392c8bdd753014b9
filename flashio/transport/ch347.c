/*
 * Spells SPI in the CH347's frames: an opcode, a 16-bit length, and up to 507 bytes. Its
 * protocol is unpublished, so this keeps to what flashrom is known to do with real ones: one
 * frame to a USB transfer, each reply read before the next frame, and delays on the host.
 */
#include "flashio/transport/ch347.h"

#include <errno.h>
#include <libusb.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/flash.h"
#include "flashio/transport/wait.h"

enum opcode { CONFIGURE = 0xc0, SET_SELECTS = 0xc1, READ = 0xc3, WRITE = 0xc4 };

enum {
	HEADER_SIZE = 3,
	PAYLOAD_MAX = 507,
	PACKET_SIZE = 512,

	FASTEST_HZ = 60000000,
	MOST_HALVINGS = 7,

	/* For the first of the two chip selects. Zeros leave the other alone. */
	SELECTS_SIZE = 10,
	SELECTED = 0x80,
	IDLE = 0xc0,
};

struct ch347 {
	struct transport transport;
	struct wch_usb usb;
	uint32_t hz;		    /* 0 until it is configured */
	uint8_t frame[PACKET_SIZE]; /* the one being sent, or the last received */
};

/* Every step below does nothing once there has been a failure. */
static void fail(struct ch347 *ch347, int error)
{
	if (!ch347->transport.failure)
		ch347->transport.failure = error;
}

/* One USB transfer of ch347->frame. Returns the bytes moved. */
static size_t move(struct ch347 *ch347, uint8_t endpoint, size_t size)
{
	int moved = 0;

	if (ch347->transport.failure)
		return 0;

	int result = libusb_bulk_transfer(ch347->usb.handle, endpoint, ch347->frame, (int)size,
					  &moved, TRANSPORT_PATIENCE_MS);

	if (result == LIBUSB_ERROR_NO_DEVICE)
		fail(ch347, -ENODEV);
	else if (result)
		fail(ch347, result == LIBUSB_ERROR_TIMEOUT ? -ETIMEDOUT : -EPROTO);
	return (size_t)moved;
}

static void send_frame(struct ch347 *ch347, enum opcode opcode, const uint8_t *payload, size_t size)
{
	ch347->frame[0] = (uint8_t)opcode;
	ch347->frame[1] = (uint8_t)size;
	ch347->frame[2] = (uint8_t)(size >> 8);
	memcpy(ch347->frame + HEADER_SIZE, payload, size);
	if (move(ch347, ch347->usb.type->endpoint_out, HEADER_SIZE + size) != HEADER_SIZE + size)
		fail(ch347, -EPROTO);
}

/* Returns the size of the payload, from 1 to `most`, or 0 after a failure. */
static size_t receive_frame(struct ch347 *ch347, enum opcode opcode, size_t most)
{
	size_t moved = move(ch347, ch347->usb.type->endpoint_in, sizeof(ch347->frame));
	size_t size = ch347->frame[1] | (size_t)ch347->frame[2] << 8;

	if (ch347->frame[0] != opcode || !size || size > most || moved < HEADER_SIZE + size)
		fail(ch347, -EPROTO);
	return ch347->transport.failure ? 0 : size;
}

static void set_select(struct ch347 *ch347, uint8_t state)
{
	send_frame(ch347, SET_SELECTS, (const uint8_t[SELECTS_SIZE]){state}, SELECTS_SIZE);
}

/* The command and its data share frames, since each frame costs two USB transfers. */
static void write_bytes(struct ch347 *ch347, const struct spi_transfer *transfer)
{
	size_t total = transfer->command_size + transfer->out_size;
	uint8_t payload[PAYLOAD_MAX];

	for (size_t done = 0; done < total;) {
		size_t size = 0;

		for (; size < PAYLOAD_MAX && done < total; done++)
			payload[size++] = done < transfer->command_size
						  ? transfer->command[done]
						  : transfer->out[done - transfer->command_size];
		send_frame(ch347, WRITE, payload, size);
		receive_frame(ch347, WRITE, PAYLOAD_MAX);
	}
}

static void read_bytes(struct ch347 *ch347, uint8_t *in, size_t size)
{
	const uint8_t count[] = {(uint8_t)size, (uint8_t)(size >> 8), (uint8_t)(size >> 16),
				 (uint8_t)(size >> 24)};

	send_frame(ch347, READ, count, sizeof(count));
	for (size_t done = 0, piece; done < size && !ch347->transport.failure; done += piece) {
		piece = receive_frame(ch347, READ, size - done);
		memcpy(in + done, ch347->frame + HEADER_SIZE, piece);
	}
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct ch347 *ch347 = context;

	for (const struct spi_transfer *at = transfers; at < transfers + count; at++) {
		if (transport_has_bytes(at)) {
			set_select(ch347, SELECTED);
			write_bytes(ch347, at);
			if (at->in_size)
				read_bytes(ch347, at->in, at->in_size);
			set_select(ch347, IDLE);
		}
		if (!ch347->transport.failure)
			wait_us(at->delay_us);
	}
	return ch347->transport.failure ? -EIO : 0;
}

/* Asked for less than its lowest clock, it takes that. */
static uint32_t set_speed(void *context, uint32_t hz)
{
	struct ch347 *ch347 = context;
	uint32_t halvings = 0;

	hz = transport_limit_speed(&ch347->transport, hz);
	while (halvings < MOST_HALVINGS && (uint32_t)FASTEST_HZ >> halvings > hz)
		halvings++;
	hz = (uint32_t)FASTEST_HZ >> halvings;
	if (hz == ch347->hz)
		return hz;

	/*
	 * Zeros mean mode 0, the high bit first, selects that are active low, and MOSI low in a
	 * read. Byte 12 has the clock. The others that are set are the same in every known driver.
	 */
	const uint8_t settings[26] = {
		[2] = 4, [3] = 1, [11] = 2, [12] = (uint8_t)(halvings << 3), [16] = 7};

	send_frame(ch347, CONFIGURE, settings, sizeof(settings));
	receive_frame(ch347, CONFIGURE, PAYLOAD_MAX);
	ch347->hz = hz;
	return hz;
}

/* It has no known way to let go of its pins. */
static void close_transport(struct transport *transport)
{
	struct ch347 *ch347 = transport->spi.context;

	wch_release(&ch347->usb);
	free(ch347);
}

int ch347_open(const struct wch_adapter *adapter, uint32_t max_hz, struct transport **opened)
{
	struct ch347 *ch347 = calloc(1, sizeof(*ch347));
	int error = ch347 ? wch_claim(adapter, &ch347->usb) : -ENOMEM;

	if (error) {
		free(ch347);
		return error;
	}
	ch347->transport = (struct transport){
		.spi = {.run = run, .set_speed = set_speed, .context = ch347, .lags = true},
		.close = close_transport,
		.max_hz = max_hz,
	};
	set_speed(ch347, FLASH_PROBE_HZ);
	/* The last user may have been killed with the chip selected. */
	set_select(ch347, IDLE);
	return transport_finish_opening(&ch347->transport, ch347->transport.failure, opened);
}
