/* Finding and claiming WCH's USB bridges, the CH341A and the CH347. */
#ifndef DFFS_FLASHIO_TRANSPORT_WCH_H
#define DFFS_FLASHIO_TRANSPORT_WCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WCH_VENDOR 0x1a86
#define WCH_MAX 32 /* more than this on one host go unseen */

enum wch_family { WCH_CH341A, WCH_CH347, WCH_FAMILIES };

struct wch_type {
	const char *name;
	enum wch_family family;
	uint16_t product;
	uint8_t interface;
	uint8_t endpoint_out, endpoint_in;
};

/* They are told apart by their place, since a CH341A has no serial number. */
struct wch_adapter {
	const struct wch_type *type;
	uint8_t bus, address;
	bool accessible;
};

/* Those at that place, or anywhere if `bus` is 0. Disturbs none, and returns their number. */
size_t wch_find(enum wch_family family, uint8_t bus, uint8_t address,
		struct wch_adapter found[WCH_MAX]);

struct wch_usb {
	const struct wch_type *type;
	struct libusb_context *context;
	struct libusb_device_handle *handle;
	bool claimed;
};

/*
 * Claims the bridge, and discards replies that its last user left. Besides -ENODEV:
 *   -EACCES  this user may not open it
 *   -EBUSY   another program still has it after two seconds
 */
int wch_claim(const struct wch_adapter *adapter, struct wch_usb *usb);
void wch_release(struct wch_usb *usb);

#endif
