/*
 * The programmer takes no more packets while a reply waits, and each reply is a short
 * packet, which ends a USB transfer. So many reads are kept queued beside the one write.
 */
#include "flashio/transport/ch341a_usb.h"

#include <errno.h>
#include <libusb.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/transport/transport.h"
#include "flashio/transport/wait.h"

enum { READS = 32 /* in flight */, STEP_MS = 100 };

struct slot {
	struct ch341a_usb *usb;
	struct libusb_transfer *transfer;
	bool in_flight;
	int expected; /* bytes */
	uint8_t *destination;
	uint8_t reply[CH341A_PACKET_SIZE];
};

struct ch341a_usb {
	struct wch_usb wch;
	int error;
	int moved;		      /* a transfer has ended */
	struct slot slots[READS + 1]; /* the last is for the write */
};

int ch341a_usb_open(const struct wch_adapter *adapter, struct ch341a_usb **opened)
{
	struct ch341a_usb *usb = calloc(1, sizeof(*usb));

	if (!usb)
		return -ENOMEM;

	int error = wch_claim(adapter, &usb->wch);

	for (struct slot *slot = usb->slots; !error && slot <= usb->slots + READS; slot++) {
		*slot = (struct slot){.usb = usb, .transfer = libusb_alloc_transfer(0)};
		if (!slot->transfer)
			error = -ENOMEM;
	}
	if (error)
		ch341a_usb_close(usb);
	else
		*opened = usb;
	return error;
}

void ch341a_usb_close(struct ch341a_usb *usb)
{
	for (struct slot *slot = usb->slots; slot <= usb->slots + READS; slot++)
		libusb_free_transfer(slot->transfer);
	wch_release(&usb->wch);
	free(usb);
}

static void fail(struct ch341a_usb *usb, int error)
{
	/* An unplug often shows first as a fault of the bus. */
	if (!usb->error || error == -ENODEV)
		usb->error = error;
}

static void LIBUSB_CALL on_end(struct libusb_transfer *transfer)
{
	struct slot *slot = transfer->user_data;

	slot->in_flight = false;
	slot->usb->moved = 1;
	if (transfer->status == LIBUSB_TRANSFER_NO_DEVICE)
		fail(slot->usb, -ENODEV);
	else if (transfer->status != LIBUSB_TRANSFER_COMPLETED ||
		 transfer->actual_length != slot->expected)
		fail(slot->usb, -EPROTO);
	else if (slot->destination)
		memcpy(slot->destination, slot->reply, (size_t)slot->expected);
}

static void submit(struct slot *slot, uint8_t endpoint, uint8_t *bytes, size_t room,
		   size_t expected)
{
	if (slot->usb->error)
		return;
	libusb_fill_bulk_transfer(slot->transfer, slot->usb->wch.handle, endpoint, bytes, (int)room,
				  on_end, slot, 0);

	int result = libusb_submit_transfer(slot->transfer);

	if (result)
		fail(slot->usb, result == LIBUSB_ERROR_NO_DEVICE ? -ENODEV : -EPROTO);
	slot->expected = (int)expected;
	slot->in_flight = !result;
}

static void cancel_all(struct ch341a_usb *usb)
{
	for (struct slot *slot = usb->slots; slot <= usb->slots + READS; slot++)
		if (slot->in_flight)
			libusb_cancel_transfer(slot->transfer);
}

/* Patience is counted in steps, so a process that was stopped does not blame the programmer. */
static void finish(struct slot *slot)
{
	struct ch341a_usb *usb = slot->usb;

	for (unsigned idle_ms = 0; slot->in_flight;) {
		struct timeval step = {.tv_usec = STEP_MS * 1000L};
		uint64_t start_ms = wait_now_ms();

		if (usb->error)
			cancel_all(usb);
		usb->moved = 0;
		libusb_handle_events_timeout_completed(usb->wch.context, &step, &usb->moved);

		uint64_t taken_ms = wait_now_ms() - start_ms;

		idle_ms += taken_ms < STEP_MS ? (unsigned)taken_ms : STEP_MS;
		if (idle_ms > TRANSPORT_PATIENCE_MS)
			fail(usb, -ETIMEDOUT);
	}
}

int ch341a_usb_exchange(struct ch341a_usb *usb, uint8_t *out, size_t out_size, uint8_t *in,
			size_t in_size)
{
	const struct wch_type *type = usb->wch.type;

	usb->error = 0;
	submit(&usb->slots[READS], type->endpoint_out, out, out_size, out_size);
	for (size_t done = 0; done < in_size && !usb->error; done += CH341A_PAYLOAD) {
		struct slot *slot = &usb->slots[done / CH341A_PAYLOAD % READS];
		size_t rest = in_size - done;

		finish(slot);
		slot->destination = in + done;
		submit(slot, type->endpoint_in, slot->reply, sizeof(slot->reply),
		       rest < CH341A_PAYLOAD ? rest : CH341A_PAYLOAD);
	}
	for (struct slot *slot = usb->slots; slot <= usb->slots + READS; slot++)
		finish(slot);
	return usb->error;
}
