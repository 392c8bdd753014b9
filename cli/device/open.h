/* The parts of device_open(). Each explains its own failures. */
#ifndef DFFS_CLI_DEVICE_OPEN_H
#define DFFS_CLI_DEVICE_OPEN_H

#include "cli/device/device.h"
#include "cli/device/name.h"

/* Ribbon cables pass the link test at clocks that they cannot keep up; ask to go higher. */
#define DEVICE_DEFAULT_MAX_HZ 30000000U

/* Sets device->image and device->created, and fills in `spi`. */
int device_open_image(struct device *device, const struct device_request *request, struct spi *spi);

/* These set device->transport, and start device->description. */
int device_open_ftdi(struct device *device, const struct device_name *name, uint32_t max_hz);
int device_open_spidev(struct device *device, const struct device_name *name, uint32_t max_hz);
int device_open_serprog(struct device *device, const struct device_name *name, uint32_t max_hz);

/* The cause and the way out for a transport's failure, or an error in opening it. */
const char *device_transport_problem(int error);

#endif
