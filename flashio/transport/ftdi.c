/*
 * A batch is one script, and one round trip whatever its size. The engine stalls
 * while its reply FIFO is full, so a blocking write of a long script would never
 * end. The read is therefore submitted first, and libusb serves it during the write.
 */
#include "flashio/transport/ftdi.h"

#include <errno.h>
#include <ftdi.h>
#include <libusb.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/flash.h"
#include "flashio/transport/mpsse.h"
#include "flashio/transport/wait.h"

enum {
	READ_CHUNK = 16384, /* the most that libftdi allows */
	LATENCY_MS = 2,
	STEP_MS = 100,
	/* What ftdi_usb_open_dev() returns. */
	CANNOT_OPEN = -4,
	CANNOT_CLAIM = -5,
	NO_PERMISSION = -8,
};

struct ftdi_transport {
	struct transport transport;
	struct ftdi_context usb;
	struct mpsse mpsse;
	uint8_t *reply;
	size_t reply_room;
};

/*
 * Returns the time taken, but at most a step, so that a process that was stopped or
 * starved does not blame the adapter.
 */
static uint64_t handle_events(struct ftdi_transport *ftdi, struct ftdi_transfer_control *read)
{
	struct timeval step = {.tv_usec = STEP_MS * 1000L};
	uint64_t start = wait_now_ms();

	libusb_handle_events_timeout_completed(ftdi->usb.usb_ctx, &step, &read->completed);

	uint64_t taken = wait_now_ms() - start;

	return taken < STEP_MS ? taken : STEP_MS;
}

/*
 * libftdi's own wait spins and has no deadline, and its cancel waits for ever if it
 * crosses with a status packet, which submits the read again. Frees `read`.
 */
static int finish_read(struct ftdi_transport *ftdi, struct ftdi_transfer_control *read,
		       uint64_t patience_ms)
{
	for (uint64_t waited = 0; !read->completed && waited < patience_ms;)
		waited += handle_events(ftdi, read);

	/* libftdi gives up by itself only when the device takes no more transfers. */
	int error = read->completed ? -ENODEV : -ETIMEDOUT;

	while (!read->completed) {
		libusb_cancel_transfer(read->transfer);
		handle_events(ftdi, read);
	}
	if (read->offset == read->size)
		error = 0;
	ftdi_transfer_data_cancel(read, NULL);
	return error;
}

static int round_trip(struct ftdi_transport *ftdi)
{
	struct mpsse *mpsse = &ftdi->mpsse;
	uint64_t patience_ms = TRANSPORT_PATIENCE_MS + 2 * mpsse->duration_us / 1000;

	if (mpsse->out_of_memory || mpsse->size > INT_MAX || mpsse->reply_size > INT_MAX)
		return -ENOMEM;
	if (mpsse->reply_size > ftdi->reply_room) {
		free(ftdi->reply);
		ftdi->reply = malloc(mpsse->reply_size);
		if (!ftdi->reply)
			return -ENOMEM;
		ftdi->reply_room = mpsse->reply_size;
	}

	struct ftdi_transfer_control *read =
		ftdi_read_data_submit(&ftdi->usb, ftdi->reply, (int)mpsse->reply_size);

	if (!read)
		return -ENODEV;
	ftdi->usb.usb_write_timeout = patience_ms < INT_MAX ? (int)patience_ms : INT_MAX;

	/* A failed write does not say why. The read does, if it is given a moment. */
	if (ftdi_write_data(&ftdi->usb, mpsse->script, (int)mpsse->size) < 0) {
		int error = finish_read(ftdi, read, STEP_MS);

		return error ? error : -EPROTO;
	}

	int error = finish_read(ftdi, read, patience_ms);

	/* With a byte too many, every later reply would be out of step. */
	return !error && ftdi->usb.readbuffer_remaining ? -EPROTO : error;
}

static int send_script(struct ftdi_transport *ftdi)
{
	mpsse_finish(&ftdi->mpsse, ftdi->usb.max_packet_size);
	if (!ftdi->transport.failure)
		ftdi->transport.failure = round_trip(ftdi);
	mpsse_clear(&ftdi->mpsse);
	return ftdi->transport.failure;
}

static int run(void *context, const struct spi_transfer *transfers, size_t count)
{
	struct ftdi_transport *ftdi = context;

	for (size_t i = 0; i < count; i++)
		mpsse_transfer(&ftdi->mpsse, &transfers[i]);
	if (send_script(ftdi))
		return -EIO;

	const uint8_t *reply = ftdi->reply;

	for (size_t i = 0; i < count; reply += transfers[i++].in_size)
		if (transfers[i].in_size)
			memcpy(transfers[i].in, reply, transfers[i].in_size);
	return 0;
}

/* The command travels with the next batch. */
static uint32_t set_speed(void *context, uint32_t hz)
{
	struct ftdi_transport *ftdi = context;

	return mpsse_set_speed(&ftdi->mpsse, transport_limit_speed(&ftdi->transport, hz));
}

/* The port stays in MPSSE mode: as a UART it would drive SCK and MISO. */
static void close_transport(struct transport *transport)
{
	struct ftdi_transport *ftdi = transport->spi.context;

	mpsse_release(&ftdi->mpsse);
	if (send_script(ftdi) && ftdi->usb.usb_dev) {
		/* Entering the mode afresh lets go of the pins too, even if the engine is stuck. */
		ftdi->usb.usb_write_timeout = STEP_MS;
		if (!ftdi_set_bitmode(&ftdi->usb, 0, BITMODE_RESET))
			ftdi_set_bitmode(&ftdi->usb, 0, BITMODE_MPSSE);
	}
	ftdi_usb_close(&ftdi->usb);
	ftdi_deinit(&ftdi->usb);
	free(ftdi->mpsse.script);
	free(ftdi->reply);
	free(ftdi);
}

static int claim(struct ftdi_context *usb, const struct ftdi_adapter *adapter, unsigned port)
{
	unsigned attempts = 0;
	int result;

	if (ftdi_init(usb) || ftdi_read_data_set_chunksize(usb, READ_CHUNK))
		return -ENOMEM;
	ftdi_write_data_set_chunksize(usb, READ_CHUNK * 16);
	ftdi_set_interface(usb, port ? INTERFACE_B : INTERFACE_A);
	usb->usb_write_timeout = TRANSPORT_PATIENCE_MS;
	usb->module_detach_mode = AUTO_DETACH_REATACH_SIO_MODULE;

	do
		result = ftdi_usb_open_bus_addr(usb, adapter->bus, adapter->address);
	while (result == CANNOT_CLAIM && wait_for_owner(&attempts));

	if (result == CANNOT_CLAIM)
		return -EBUSY;
	if (result == NO_PERMISSION || (result == CANNOT_OPEN && !adapter->accessible))
		return -EACCES;
	return result ? -ENODEV : 0;
}

/* The last user may have been killed with commands and replies still in the FIFOs. */
static int start_engine(struct ftdi_transport *ftdi)
{
	if (ftdi_set_bitmode(&ftdi->usb, 0, BITMODE_RESET) || ftdi_tcioflush(&ftdi->usb) ||
	    ftdi_set_latency_timer(&ftdi->usb, LATENCY_MS) ||
	    ftdi_set_bitmode(&ftdi->usb, 0, BITMODE_MPSSE) || ftdi_tcioflush(&ftdi->usb))
		return -ENODEV;

	mpsse_start(&ftdi->mpsse);
	set_speed(ftdi, FLASH_PROBE_HZ);

	int error = send_script(ftdi);

	if (!error && memcmp(ftdi->reply, MPSSE_GREETING, strlen(MPSSE_GREETING)) != 0)
		error = -EPROTO;
	return error;
}

int ftdi_transport_open(const struct ftdi_adapter *adapter, unsigned port, uint32_t max_hz,
			struct transport **opened)
{
	struct ftdi_transport *ftdi = calloc(1, sizeof(*ftdi));

	if (!ftdi)
		return -ENOMEM;
	ftdi->transport = (struct transport){
		.spi = {.run = run, .set_speed = set_speed, .context = ftdi},
		.close = close_transport,
		.max_hz = max_hz,
		.keeps_time = true,
	};
	ftdi->mpsse.high_speed = adapter->type->high_speed;
	ftdi->mpsse.pins = adapter->pins;

	int error = claim(&ftdi->usb, adapter, port);

	if (!error)
		error = start_engine(ftdi);
	ftdi->transport.failure = error;
	return transport_finish_opening(&ftdi->transport, error, opened);
}
