/* The parts of device_open(). Each explains its own failures. */
#ifndef DFFS_CLI_DEVICE_OPEN_H
#define DFFS_CLI_DEVICE_OPEN_H

#include "cli/device/device.h"
#include "cli/device/name.h"
#include "flashio/transport/mtd.h"

/* Ribbon cables pass the link test at clocks that they cannot keep up; ask to go higher. */
#define DEVICE_DEFAULT_MAX_HZ 30000000U

#define DEVICE_CHECK_WIRING "shorten the wires, check ground and the supply, or give a lower speed="

/* Sets device->image and device->created, and fills in `spi`. */
int device_open_image(struct device *device, const struct device_request *request, struct spi *spi);

/* The same for a name that leads to /dev/mtdN. */
int device_open_mtd(struct device *device, const struct device_request *request, struct spi *spi);

/* These set device->transport, and start device->description. */
int device_open_ftdi(struct device *device, const struct device_name *name, uint32_t max_hz);
int device_open_wch(struct device *device, const struct device_name *name, uint32_t max_hz);
int device_open_spidev(struct device *device, const struct device_name *name, uint32_t max_hz);
int device_open_serprog(struct device *device, const struct device_name *name, uint32_t max_hz);

/* As device_list(), for USB alone, with room for `spare` more. */
int device_list_usb(struct device_listing **listings, size_t *count, size_t spare);

/* Lists the DataFlash that the kernel drives. Returns the number of listings. */
size_t device_list_mtd(struct device_listing listings[MTD_MAX]);

/* As device_error(), for an error from device_identify(). */
int device_probe_error(const struct device *device, int error);

/* The cause and the way out for a transport's failure, or an error in opening it. */
const char *device_transport_problem(int error);

#endif
