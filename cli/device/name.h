/* The syntax of a DEVICE. Parsing touches neither the system nor the terminal. */
#ifndef DFFS_CLI_DEVICE_NAME_H
#define DFFS_CLI_DEVICE_NAME_H

#include "flashio/transport/ftdi_adapter.h"

#define DEVICE_NAME_SIZE 4096
#define DEVICE_PROBLEM_SIZE 256
#define DEVICE_SLOWEST_HZ 10000U
#define DEVICE_FASTEST_HZ 200000000U

enum device_kind {
	DEVICE_IMAGE,
	DEVICE_FTDI,
	DEVICE_CH341A,
	DEVICE_CH347,
	DEVICE_SPIDEV,
	DEVICE_SERPROG_SERIAL,
	DEVICE_SERPROG_TCP,
};

/* Whatever was not given is zero. */
struct device_name {
	enum device_kind kind;
	char path[DEVICE_NAME_SIZE]; /* or the host */
	const char *advice; /* for an image whose name is that of a programmer in flashrom */
	uint32_t hz;

	struct ftdi_filter filter; /* a CH341A or CH347 has only the place on the bus */
	struct ftdi_pins pins;
	unsigned ftdi_port; /* 0 for A */

	uint32_t baud;
	uint16_t tcp_port;
};

/* Returns false with the cause and the way out in `problem`, which may quote `text`. */
bool device_name_parse(const char *text, struct device_name *name,
		       char problem[DEVICE_PROBLEM_SIZE]);

#endif
