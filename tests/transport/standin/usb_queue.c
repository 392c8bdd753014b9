#include "tests/transport/standin/usb_queue.h"

#include <poll.h>
#include <string.h>

#include "tests/transport/standin/bridge.h"

enum { ENDPOINT_OUT = 0x02, ENDPOINT_IN = 0x82, QUEUE_MAX = 256 };

/* In the order of submission. A cancelled one has that status already. */
static struct libusb_transfer *queue[QUEUE_MAX];
static size_t queued;

static size_t place_of(const struct libusb_transfer *transfer)
{
	size_t at = 0;

	while (at < queued && queue[at] != transfer)
		at++;
	return at;
}

bool usb_queue_holds(const struct libusb_transfer *transfer)
{
	return place_of(transfer) < queued;
}

int usb_queue_submit(struct libusb_transfer *transfer)
{
	if (usb_queue_holds(transfer) || queued == QUEUE_MAX)
		return LIBUSB_ERROR_BUSY;
	if (!transfer->dev_handle->claimed ||
	    (transfer->endpoint != ENDPOINT_OUT && transfer->endpoint != ENDPOINT_IN))
		return LIBUSB_ERROR_NOT_FOUND;
	if (!queued)
		model_round_trip(&transfer->dev_handle->device->standin->model);
	transfer->actual_length = 0;
	transfer->status = LIBUSB_TRANSFER_COMPLETED;
	queue[queued++] = transfer;
	return 0;
}

int usb_queue_cancel(struct libusb_transfer *transfer)
{
	if (!usb_queue_holds(transfer))
		return LIBUSB_ERROR_NOT_FOUND;
	transfer->status = LIBUSB_TRANSFER_CANCELLED;
	return 0;
}

int usb_queue_read(libusb_device_handle *handle, uint8_t *bytes, int room, int *size)
{
	struct standin *standin = handle->device->standin;

	if (!standin->reply_size || standin->stalled)
		return LIBUSB_ERROR_TIMEOUT;
	*size = (int)standin->reply_size;
	standin->reply_size = 0;
	if (*size > room)
		return LIBUSB_ERROR_OVERFLOW;
	memcpy(bytes, standin->reply, (size_t)*size);
	return 0;
}

static bool end(struct libusb_transfer *transfer, enum libusb_transfer_status status)
{
	for (size_t at = place_of(transfer); at + 1 < queued; at++)
		queue[at] = queue[at + 1];
	queued--;
	transfer->status = status;
	transfer->callback(transfer);
	return true;
}

/* Each of these returns whether the transfer got anywhere. */

static bool receive(struct libusb_transfer *transfer)
{
	int result = usb_queue_read(transfer->dev_handle, transfer->buffer, transfer->length,
				    &transfer->actual_length);

	return result != LIBUSB_ERROR_TIMEOUT &&
	       end(transfer, result ? LIBUSB_TRANSFER_OVERFLOW : LIBUSB_TRANSFER_COMPLETED);
}

/* The packets of one transfer follow each other closely, but a new transfer waits for a frame. */
static void await_frame(struct standin *standin)
{
	uint64_t frame_ns = standin->frame_us * 1000ULL, now_ns = standin->model.now_ns;

	if (!frame_ns)
		return;

	uint64_t start_ns = (now_ns + frame_ns - 1) / frame_ns * frame_ns;

	if (start_ns < standin->next_frame_ns)
		start_ns = standin->next_frame_ns;
	standin->next_frame_ns = start_ns + frame_ns;
	model_advance(&standin->model, start_ns - now_ns);
}

static bool send_packet(struct libusb_transfer *transfer)
{
	struct standin *standin = transfer->dev_handle->device->standin;
	int rest = transfer->length - transfer->actual_length;
	int size = rest < STANDIN_PACKET_SIZE ? rest : STANDIN_PACKET_SIZE;

	if (!bridge_is_listening(standin))
		return false;
	if (!transfer->actual_length)
		await_frame(standin);
	if (standin_begin_transfer(standin)) {
		standin_suffer(standin);
		return standin->mishap != STANDIN_GLITCH || end(transfer, LIBUSB_TRANSFER_ERROR);
	}
	bridge_take_packet(standin, transfer->buffer + transfer->actual_length, (size_t)size);
	transfer->actual_length += size;
	return size < rest || end(transfer, LIBUSB_TRANSFER_COMPLETED);
}

/* Only the oldest transfer on each endpoint can move. */
static bool step(void)
{
	bool blocked[2] = {false, false};

	for (size_t at = 0; at < queued; at++) {
		struct libusb_transfer *transfer = queue[at];
		bool in = transfer->endpoint == ENDPOINT_IN;

		if (usb_is_gone(transfer->dev_handle))
			return end(transfer, LIBUSB_TRANSFER_NO_DEVICE);
		if (transfer->status == LIBUSB_TRANSFER_CANCELLED)
			return end(transfer, LIBUSB_TRANSFER_CANCELLED);
		if (!blocked[in] && (in ? receive(transfer) : send_packet(transfer)))
			return true;
		blocked[in] = true;
	}
	return false;
}

/* One step at a time, so a host that keeps the queue filled pays for one round trip. */
void usb_queue_serve(void)
{
	if (queued && !step())
		poll(NULL, 0, 1);
}
