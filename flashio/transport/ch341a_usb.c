/*
 * The programmer takes no more commands while a reply waits, and each reply is a short
 * packet, which ends a USB transfer. So every packet is a transfer of its own, and many
 * are kept queued each way.
 */
#include "flashio/transport/ch341a_usb.h"

#include <errno.h>
#include <libusb.h>
#include <stdlib.h>
#include <string.h>

#include "flashio/transport/transport.h"
#include "flashio/transport/wait.h"

enum {
	VENDOR = 0x1a86,
	PRODUCT = 0x5512,
	INTERFACE = 0,
	ENDPOINT_OUT = 0x02,
	ENDPOINT_IN = 0x82,
	DEPTH = 32, /* packets in flight */
	STEP_MS = 100,
	DRAIN_MS = 10,
	DRAIN_PACKETS = 2 * DEPTH,
};

/* One packet on its way, and its reply. */
struct slot {
	struct ch341a_usb *usb;
	struct ch341a_packet *packet;
	struct libusb_transfer *out, *in;
	bool sending, receiving;
	uint8_t reply[CH341A_PACKET_SIZE];
};

struct ch341a_usb {
	libusb_context *context;
	libusb_device_handle *handle;
	bool claimed;
	int error;
	int moved; /* a transfer has ended */
	struct slot slots[DEPTH];
};

static bool is_at(libusb_device *device, uint8_t bus, uint8_t address)
{
	struct libusb_device_descriptor descriptor;

	return !libusb_get_device_descriptor(device, &descriptor) &&
	       descriptor.idVendor == VENDOR && descriptor.idProduct == PRODUCT &&
	       (!bus || (libusb_get_bus_number(device) == bus &&
			 libusb_get_device_address(device) == address));
}

size_t ch341a_find(uint8_t bus, uint8_t address, struct ch341a_adapter found[CH341A_MAX])
{
	libusb_context *context;
	libusb_device **devices;
	size_t count = 0;

	if (libusb_init(&context))
		return 0;

	ssize_t total = libusb_get_device_list(context, &devices);

	for (ssize_t i = 0; i < total && count < CH341A_MAX; i++) {
		libusb_device_handle *handle;

		if (!is_at(devices[i], bus, address))
			continue;

		int error = libusb_open(devices[i], &handle);

		if (!error)
			libusb_close(handle);
		found[count++] = (struct ch341a_adapter){libusb_get_bus_number(devices[i]),
							 libusb_get_device_address(devices[i]),
							 error != LIBUSB_ERROR_ACCESS};
	}
	if (total >= 0)
		libusb_free_device_list(devices, 1);
	libusb_exit(context);
	return count;
}

static int claim(struct ch341a_usb *usb, const struct ch341a_adapter *adapter)
{
	libusb_device **devices;
	ssize_t total = libusb_get_device_list(usb->context, &devices);
	int result = LIBUSB_ERROR_NO_DEVICE;
	unsigned attempts = 0;

	for (ssize_t i = 0; i < total; i++)
		if (is_at(devices[i], adapter->bus, adapter->address))
			result = libusb_open(devices[i], &usb->handle);
	if (total >= 0)
		libusb_free_device_list(devices, 1);
	if (result)
		return result == LIBUSB_ERROR_ACCESS ? -EACCES : -ENODEV;

	/* Newer kernels have an SPI driver for it. */
	libusb_set_auto_detach_kernel_driver(usb->handle, 1);
	do
		result = libusb_claim_interface(usb->handle, INTERFACE);
	while (result == LIBUSB_ERROR_BUSY && wait_for_owner(&attempts));
	usb->claimed = !result;
	if (result)
		return result == LIBUSB_ERROR_BUSY ? -EBUSY : -ENODEV;
	return 0;
}

static void drain(struct ch341a_usb *usb)
{
	uint8_t bytes[CH341A_PACKET_SIZE];
	int size;

	for (int i = 0; i < DRAIN_PACKETS; i++)
		if (libusb_bulk_transfer(usb->handle, ENDPOINT_IN, bytes, sizeof(bytes), &size,
					 DRAIN_MS))
			break;
}

int ch341a_usb_open(const struct ch341a_adapter *adapter, struct ch341a_usb **opened)
{
	struct ch341a_usb *usb = calloc(1, sizeof(*usb));

	if (!usb)
		return -ENOMEM;

	int error = libusb_init(&usb->context) ? -ENODEV : claim(usb, adapter);

	for (struct slot *slot = usb->slots; !error && slot < usb->slots + DEPTH; slot++) {
		*slot = (struct slot){.usb = usb,
				      .out = libusb_alloc_transfer(0),
				      .in = libusb_alloc_transfer(0)};
		if (!slot->out || !slot->in)
			error = -ENOMEM;
	}
	if (error) {
		ch341a_usb_close(usb);
		return error;
	}
	drain(usb);
	*opened = usb;
	return 0;
}

void ch341a_usb_close(struct ch341a_usb *usb)
{
	for (struct slot *slot = usb->slots; slot < usb->slots + DEPTH; slot++) {
		libusb_free_transfer(slot->out);
		libusb_free_transfer(slot->in);
	}
	if (usb->claimed)
		libusb_release_interface(usb->handle, INTERFACE);
	if (usb->handle)
		libusb_close(usb->handle);
	if (usb->context)
		libusb_exit(usb->context);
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
	struct ch341a_packet *packet = slot->packet;
	bool is_reply = transfer == slot->in;

	*(is_reply ? &slot->receiving : &slot->sending) = false;
	slot->usb->moved = 1;
	if (transfer->status == LIBUSB_TRANSFER_NO_DEVICE)
		fail(slot->usb, -ENODEV);
	else if (transfer->status != LIBUSB_TRANSFER_COMPLETED ||
		 transfer->actual_length != (is_reply ? packet->reply_size : packet->size))
		fail(slot->usb, -EPROTO);
}

static bool submit(struct slot *slot, struct libusb_transfer *transfer, uint8_t endpoint,
		   uint8_t *bytes, int size)
{
	if (slot->usb->error)
		return false;
	libusb_fill_bulk_transfer(transfer, slot->usb->handle, endpoint, bytes, size, on_end, slot,
				  0);

	int result = libusb_submit_transfer(transfer);

	if (result)
		fail(slot->usb, result == LIBUSB_ERROR_NO_DEVICE ? -ENODEV : -EPROTO);
	return !result;
}

static void start(struct slot *slot, struct ch341a_packet *packet)
{
	slot->packet = packet;
	if (packet->reply_size)
		slot->receiving =
			submit(slot, slot->in, ENDPOINT_IN, slot->reply, sizeof(slot->reply));
	slot->sending = submit(slot, slot->out, ENDPOINT_OUT, packet->bytes, packet->size);
}

static void cancel_all(struct ch341a_usb *usb)
{
	for (struct slot *slot = usb->slots; slot < usb->slots + DEPTH; slot++) {
		if (slot->sending)
			libusb_cancel_transfer(slot->out);
		if (slot->receiving)
			libusb_cancel_transfer(slot->in);
	}
}

/* Patience is counted in steps, so a process that was stopped does not blame the programmer. */
static void finish(struct slot *slot)
{
	struct ch341a_usb *usb = slot->usb;

	for (unsigned idle_ms = 0; slot->sending || slot->receiving;) {
		struct timeval step = {.tv_usec = STEP_MS * 1000L};
		uint64_t start_ms = wait_now_ms();

		if (usb->error)
			cancel_all(usb);
		usb->moved = 0;
		libusb_handle_events_timeout_completed(usb->context, &step, &usb->moved);

		uint64_t taken_ms = wait_now_ms() - start_ms;

		idle_ms += taken_ms < STEP_MS ? (unsigned)taken_ms : STEP_MS;
		if (idle_ms > TRANSPORT_PATIENCE_MS)
			fail(usb, -ETIMEDOUT);
	}
	if (slot->packet && !usb->error)
		memcpy(slot->packet->bytes, slot->reply, slot->packet->reply_size);
	slot->packet = NULL;
}

int ch341a_usb_exchange(struct ch341a_usb *usb, struct ch341a_packet *packets, size_t count)
{
	usb->error = 0;
	for (size_t i = 0; i < count + DEPTH; i++) {
		struct slot *slot = &usb->slots[i % DEPTH];

		finish(slot);
		if (i < count && !usb->error)
			start(slot, &packets[i]);
	}
	return usb->error;
}
