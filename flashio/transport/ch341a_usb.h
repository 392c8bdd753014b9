/* Finding CH341A programmers, and passing packets to and from one. */
#ifndef DFFS_FLASHIO_TRANSPORT_CH341A_USB_H
#define DFFS_FLASHIO_TRANSPORT_CH341A_USB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CH341A_ID_TEXT "1a86:5512"
#define CH341A_MAX 32 /* more than this on one host go unseen */
#define CH341A_PACKET_SIZE 32

/* They have no serial numbers. */
struct ch341a_adapter {
	uint8_t bus, address;
	bool accessible;
};

/* Those at that place, or anywhere if `bus` is 0. Disturbs none, and returns their number. */
size_t ch341a_find(uint8_t bus, uint8_t address, struct ch341a_adapter found[CH341A_MAX]);

struct ch341a_usb;

/*
 * Claims the programmer, and discards replies that its last user left. Besides -ENODEV:
 *   -EACCES  this user may not open it
 *   -EBUSY   another program still has it after two seconds
 */
int ch341a_usb_open(const struct ch341a_adapter *adapter, struct ch341a_usb **opened);
void ch341a_usb_close(struct ch341a_usb *usb);

struct ch341a_packet {
	uint8_t bytes[CH341A_PACKET_SIZE];
	uint8_t size;
	uint8_t reply_size; /* the reply replaces the bytes */
};

/* Sends the packets, and collects their replies. Returns 0, or as transport.failure. */
int ch341a_usb_exchange(struct ch341a_usb *usb, struct ch341a_packet *packets, size_t count);

#endif
