/*
 * libusb's transfers. Besides the blocking calls, an FTDI port may have one asynchronous
 * read in flight. Those of a CH341A are passed on to usb_queue.c. A CH347 has only
 * the blocking calls.
 */
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "tests/transport/standin/framer.h"
#include "tests/transport/standin/usb_queue.h"

/* FTDI's vendor requests */
enum { RESET = 0x00, SET_BAUD_RATE = 0x03, SET_LATENCY = 0x09, SET_MODE = 0x0b };
enum { PURGE_COMMANDS = 1, PURGE_REPLIES = 2 };
enum { STATUS_SIZE = 2 };
enum { CH347_OUT = 0x06, CH347_IN = 0x86 };

static struct libusb_transfer *pending;
static unsigned cancellations;

static bool is_ch341a(const libusb_device_handle *handle)
{
	return handle->device->standin->type == STANDIN_CH341A;
}

/* Returns 0, or the error with which the mishap ends this transfer. */
static int suffer(libusb_device_handle *handle)
{
	struct standin *standin = handle->device->standin;

	standin_suffer(standin);
	if (standin->mishap == STANDIN_STALL)
		return 0;
	return standin->mishap == STANDIN_UNPLUG ? LIBUSB_ERROR_NO_DEVICE : LIBUSB_ERROR_IO;
}

static bool is_doomed(libusb_device_handle *handle)
{
	return engine_has_chip(&handle->engine) && standin_begin_transfer(handle->device->standin);
}

static int count_transfer(libusb_device_handle *handle)
{
	if (usb_is_gone(handle))
		return LIBUSB_ERROR_NO_DEVICE;
	return is_doomed(handle) ? suffer(handle) : 0;
}

static void charge_round_trip(libusb_device_handle *handle)
{
	if (engine_has_chip(&handle->engine))
		model_round_trip(&handle->device->standin->model);
}

int libusb_control_transfer(libusb_device_handle *dev_handle, uint8_t request_type,
			    uint8_t bRequest, uint16_t wValue, uint16_t wIndex, unsigned char *data,
			    uint16_t wLength, unsigned int timeout)
{
	struct engine *engine = &dev_handle->engine;
	int error = dev_handle->claimed ? count_transfer(dev_handle) : LIBUSB_ERROR_BUSY;

	(void)request_type, (void)wIndex, (void)data, (void)wLength, (void)timeout;
	if (error)
		return error;
	charge_round_trip(dev_handle);

	switch (bRequest) {
	case RESET:
		if (wValue != PURGE_REPLIES)
			engine->commands.size = 0;
		if (wValue != PURGE_COMMANDS)
			engine->replies.size = 0;
		return 0;
	case SET_LATENCY:
		engine->latency_ms = wValue;
		return 0;
	case SET_MODE:
		engine_set_mode(engine, (uint8_t)(wValue >> 8), (uint8_t)wValue);
		return 0;
	case SET_BAUD_RATE:
		return 0;
	default:
		return LIBUSB_ERROR_PIPE;
	}
}

/* Returns 1 if the transfer has ended, 0 if not yet, or an error. */
static int read_packets(libusb_device_handle *handle, uint8_t *buffer, int size, int *filled,
			bool patient)
{
	if (usb_is_gone(handle))
		return LIBUSB_ERROR_NO_DEVICE;
	if (!engine_read(&handle->engine, buffer, size, filled, patient))
		return 0;
	/* A host that waits for what will never come should not spin. */
	if (patient && *filled == STATUS_SIZE)
		poll(NULL, 0, 1);

	int error = count_transfer(handle);

	if (error)
		*filled = 0;
	return error ? error : 1;
}

/* Returns whether the asynchronous read got anywhere. */
static bool serve_pending(bool patient)
{
	struct libusb_transfer *transfer = pending;

	if (!transfer)
		return false;

	/* The first cancellation always comes too late, as it may on a real bus. */
	if (cancellations > 1) {
		transfer->status = LIBUSB_TRANSFER_CANCELLED;
	} else {
		int before = transfer->actual_length;
		int result = read_packets(transfer->dev_handle, transfer->buffer, transfer->length,
					  &transfer->actual_length, patient);

		if (!result)
			return transfer->actual_length > before;
		if (result == LIBUSB_ERROR_NO_DEVICE)
			transfer->status = LIBUSB_TRANSFER_NO_DEVICE;
		else
			transfer->status =
				result > 0 ? LIBUSB_TRANSFER_COMPLETED : LIBUSB_TRANSFER_ERROR;
	}
	pending = NULL;
	transfer->callback(transfer);
	return true;
}

static int write_commands(libusb_device_handle *handle, const uint8_t *bytes, int size, int *done)
{
	struct standin *standin = handle->device->standin;
	bool doomed = is_doomed(handle);
	int error = doomed && standin->mishap != STANDIN_UNPLUG ? suffer(handle) : 0;

	if (error)
		return error;
	charge_round_trip(handle);
	do
		*done += (int)engine_write(&handle->engine, bytes + *done, (size_t)(size - *done));
	while (*done < size && serve_pending(false) && !usb_is_gone(handle));

	if (doomed && standin->mishap == STANDIN_UNPLUG)
		return suffer(handle);
	if (usb_is_gone(handle))
		return LIBUSB_ERROR_NO_DEVICE;
	if (*done < size && !standin->stalled)
		standin_misuse(standin, "a write is stuck behind replies that nobody reads");
	return *done < size ? LIBUSB_ERROR_TIMEOUT : 0;
}

static int move_frame(libusb_device_handle *handle, uint8_t endpoint, uint8_t *bytes, int room,
		      int *size)
{
	struct standin *standin = handle->device->standin;
	uint8_t frame[FRAMER_FRAME_SIZE];

	if (!handle->claimed || !engine_has_chip(&handle->engine) ||
	    (endpoint != CH347_OUT && endpoint != CH347_IN))
		return LIBUSB_ERROR_NOT_FOUND;

	int error = count_transfer(handle);

	if (error || standin->stalled)
		return error ? error : LIBUSB_ERROR_TIMEOUT;
	model_advance(&standin->model, standin->model.settings.round_trip_ns / 2);
	if (endpoint == CH347_OUT)
		*size = framer_take(standin, bytes, (size_t)room) ? room : 0;
	else
		*size = (int)framer_give(standin, frame);
	if (*size > room)
		return LIBUSB_ERROR_OVERFLOW;
	if (endpoint == CH347_IN)
		memcpy(bytes, frame, (size_t)*size);
	return *size ? 0 : LIBUSB_ERROR_TIMEOUT;
}

int libusb_bulk_transfer(libusb_device_handle *dev_handle, unsigned char endpoint,
			 unsigned char *data, int length, int *actual_length, unsigned int timeout)
{
	unsigned port = dev_handle->engine.port;
	int unwanted;

	(void)timeout;
	if (!actual_length)
		actual_length = &unwanted;
	*actual_length = 0;
	if (usb_is_gone(dev_handle))
		return LIBUSB_ERROR_NO_DEVICE;
	if (standin_is_ch347(dev_handle->device->standin))
		return move_frame(dev_handle, endpoint, data, length, actual_length);
	if (is_ch341a(dev_handle))
		return endpoint == (LIBUSB_ENDPOINT_IN | 2)
			       ? usb_queue_read(dev_handle, data, length, actual_length)
			       : LIBUSB_ERROR_NOT_SUPPORTED;
	if (dev_handle->claimed && endpoint == 2 * port + 2)
		return write_commands(dev_handle, data, length, actual_length);
	if (!dev_handle->claimed || endpoint != (LIBUSB_ENDPOINT_IN | (2 * port + 1)))
		return LIBUSB_ERROR_NOT_FOUND;

	int result = read_packets(dev_handle, data, length, actual_length, true);

	return result < 0 ? result : 0;
}

struct libusb_transfer *libusb_alloc_transfer(int iso_packets)
{
	return iso_packets ? NULL : calloc(1, sizeof(struct libusb_transfer));
}

void libusb_free_transfer(struct libusb_transfer *transfer)
{
	if (transfer && (transfer == pending || usb_queue_holds(transfer)))
		standin_misuse(transfer->dev_handle->device->standin, "a live transfer is freed");
	pending = NULL;
	cancellations = 0;
	free(transfer);
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
	if (usb_is_gone(transfer->dev_handle))
		return LIBUSB_ERROR_NO_DEVICE;
	if (is_ch341a(transfer->dev_handle))
		return usb_queue_submit(transfer);
	if (pending || transfer->endpoint !=
			       (LIBUSB_ENDPOINT_IN | (2 * transfer->dev_handle->engine.port + 1)))
		return LIBUSB_ERROR_NOT_SUPPORTED;
	transfer->actual_length = 0;
	pending = transfer;
	return 0;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
	if (transfer != pending)
		return usb_queue_cancel(transfer);
	return cancellations++ ? 0 : LIBUSB_ERROR_NOT_FOUND;
}

int libusb_handle_events_timeout_completed(libusb_context *ctx, struct timeval *tv, int *completed)
{
	(void)ctx, (void)tv;
	if (!completed || !*completed) {
		serve_pending(true);
		usb_queue_serve();
	}
	return 0;
}

int libusb_handle_events_timeout(libusb_context *ctx, struct timeval *tv)
{
	return libusb_handle_events_timeout_completed(ctx, tv, NULL);
}
