/*
 * From a DEVICE on the command line to an open chip. Every failure is explained
 * on standard error, and calls that can fail return EXIT_OK or EXIT_FAILED.
 */
#ifndef DFFS_CLI_DEVICE_DEVICE_H
#define DFFS_CLI_DEVICE_DEVICE_H

#include <stdbool.h>

#include "flashio/flash.h"

#define DEVICE_DEFAULT_CHIP "AT45DB161D"
#define DEVICE_DESCRIPTION_SIZE 256

/* All zero opens an existing device for writing. */
struct device_request {
	bool read_only; /* an image then needs no write permission, and cannot change */
	bool salvage;	/* read what is left of an image that is cut short or out of place */
	bool create;	/* make the image if it is missing */
	/*
	 * The geometry of an image, in place of what its volume or size says. An
	 * attached chip speaks for itself, and is refused if it differs.
	 */
	const struct chip *chip; /* or NULL */
	uint32_t page_size;	 /* or 0 */
};

struct device {
	struct flash flash;
	const char *name; /* as the user typed it */
	/* "image", or "FT232H FT4X2B1 port A at 30 MHz". May hold any bytes. */
	char description[DEVICE_DESCRIPTION_SIZE];
	struct image *image; /* NULL for an attached chip */
	bool created;	     /* a new image, known to be blank */

	/* Private. */
	struct transport *transport;
	uint8_t *scratch;
};

/*
 * Takes the device for this process alone, waiting two seconds for another to let
 * go, and identifies the chip. Nothing is written to the array. libusb does not
 * survive a fork, so fork first. `name` must outlive `device`, which must not move.
 * A failure leaves `device` all zero.
 */
int device_open(struct device *device, const char *name, const struct device_request *request);

/* Lets go, without syncing. Accepts a device that is all zero, and leaves it so. */
void device_close(struct device *device);

/* The same after a failure: it also removes an image that device_open() made. */
void device_discard(struct device *device);

/* Whether `name` is a path, rather than an adapter. */
bool device_is_image(const char *name);

/*
 * Says "NAME: cannot DOING: cause; way out" for an error from the flash layer
 * (flash.h), or any other negative errno. Returns EXIT_FAILED.
 */
int device_error(const struct device *device, const char *doing, int error);

/*
 * Checks that the `size` bytes from the file `path` can be the array of `chip` with
 * pages of `page_size`. If not, it names the cause: a compressed or Intel HEX file,
 * a dump that is cut short or padded, or one from another chip or page size.
 */
int device_check_dump(const char *path, const uint8_t *bytes, size_t size, const struct chip *chip,
		      uint32_t page_size);

/* An adapter that is plugged in. The strings come from it, and may hold any bytes. */
struct device_listing {
	char name[DEVICE_DESCRIPTION_SIZE]; /* a DEVICE that selects it */
	char description[DEVICE_DESCRIPTION_SIZE];
	bool accessible; /* this user may open it */
};

/* Lists FTDI adapters and spidev nodes, disturbing none. The caller frees `*listings`. */
int device_list(struct device_listing **listings, size_t *count);

#endif
