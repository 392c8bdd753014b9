/*
 * From a DEVICE on the command line to an open chip. Every failure is explained
 * on standard error, and calls that can fail return EXIT_OK or EXIT_FAILED.
 */
#ifndef DFFS_CLI_DEVICE_DEVICE_H
#define DFFS_CLI_DEVICE_DEVICE_H

#include <stdbool.h>

#include "cli/device/progress.h"
#include "flashio/link.h"

#define DEVICE_DEFAULT_CHIP "AT45DB161D"
#define DEVICE_DESCRIPTION_SIZE 256

/* All zero opens an existing device for writing. */
struct device_request {
	bool read_only; /* an image then needs no write permission; neither it nor a chip can change
			 */
	bool salvage;	/* read what is left of an image that is cut short or out of place */
	bool create;	/* make the image if it is missing */
	/*
	 * The geometry of an image, in place of what its volume or size says. An
	 * attached chip speaks for itself, and is refused if it differs.
	 */
	const struct chip *chip; /* or NULL */
	uint32_t page_size;	 /* or 0 */
};

/* The pages that a partition shows of its chip. All others read as blank, whatever they hold. */
struct device_partition {
	uint32_t first_page;
	uint32_t pages; /* 0 where the device is the whole chip */
};

struct device {
	struct flash flash;
	const char *name; /* as the user typed it */
	/* "image", or "FT232H FT4X2B1 port A at 30 MHz". May hold any bytes. */
	char description[DEVICE_DESCRIPTION_SIZE];
	struct image *image; /* NULL for an attached chip */
	bool created;	     /* a new image, known to be blank */
	struct device_partition partition;

	/* Of an attached chip */
	struct transport *transport;
	struct link link;

	/* Private. */
	struct chip at25pe; /* flash.chip points here for a part that has no row in the table */
	uint8_t *scratch;
	size_t adapter_length; /* of the description, up to the clock */
	struct progress progress;
};

/*
 * Takes the device for this process alone, waiting two seconds for another to let
 * go, and identifies the chip. Nothing is written to the array. libusb does not
 * survive a fork, so fork first. `name` must outlive `device`, which must not move.
 * A failure leaves `device` all zero.
 */
int device_open(struct device *device, const char *name, const struct device_request *request);

/*
 * The first two steps of device_open(), for a caller that tests the wires itself. The first
 * takes the adapter or the image. The second says nothing, and returns as flash_open().
 */
int device_connect(struct device *device, const char *name, const struct device_request *request);
int device_identify(struct device *device);

/* While it is on, long work on an attached chip shows how far it has got, on a terminal. */
void device_show_progress(struct device *device, bool shown);

/* Lets go, without syncing. Accepts a device that is all zero, and leaves it so. */
void device_close(struct device *device);

/* The same after a failure: it also removes an image that device_open() made. */
void device_discard(struct device *device);

/* Whether `name` is a path, rather than an adapter. /dev/mtdN is read as an image is. */
bool device_is_image(const char *name);

/* If `name` leads to /dev/mtdN, says how to hand that chip to spidev, and fails. */
int device_refuse_mtd(const char *name);

struct device_cause {
	char text[512]; /* "cause; way out" */
};

/* For an error from the flash layer, and for one from device_identify(). */
struct device_cause device_cause(const struct device *device, int error);
struct device_cause device_probe_cause(const struct device *device, int error);

/* Gives cause_note() the cause of either kind of error, and says nothing. Returns EXIT_FAILED. */
int device_note_probe_cause(const struct device *device, int error);

/*
 * Says "NAME: cannot DOING: cause; way out" for an error from the flash layer
 * (flash.h), or any other negative errno. Returns EXIT_FAILED.
 */
int device_error(const struct device *device, const char *doing, int error);

/* An adapter that is plugged in. The strings come from it, and may hold any bytes. */
struct device_listing {
	char name[DEVICE_DESCRIPTION_SIZE]; /* a DEVICE that selects it */
	char description[DEVICE_DESCRIPTION_SIZE];
	bool accessible; /* this user may open it */
};

/* Lists USB adapters, spidev and MTD nodes, disturbing none. The caller frees `*listings`. */
int device_list(struct device_listing **listings, size_t *count);

#endif
