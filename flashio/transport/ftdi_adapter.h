/* Finding FTDI adapters, without claiming or disturbing any. */
#ifndef DFFS_FLASHIO_TRANSPORT_FTDI_ADAPTER_H
#define DFFS_FLASHIO_TRANSPORT_FTDI_ADAPTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FTDI_TEXT_SIZE 128 /* a USB string has at most 126 characters */

/* The low byte's first four pins are the SPI bus. */
enum { FTDI_PIN_SCK = 1, FTDI_PIN_MOSI = 2, FTDI_PIN_MISO = 4, FTDI_PIN_CS = 8 };

/* The low byte while the chip is not selected. Some boards enable a buffer with it. */
struct ftdi_pins {
	uint8_t value;
	uint8_t direction; /* 1 for an output */
};

struct ftdi_type {
	const char *name;
	uint16_t release; /* bcdDevice; product IDs do not tell the types apart */
	uint8_t ports;	  /* that have an MPSSE engine */
	bool high_speed;
};

/* With or without the "FT", in any letter case. NULL if there is no such type. */
const struct ftdi_type *ftdi_type_by_name(const char *name);

/* The pins of a board, such as "jtagkey". False if there is no such board. */
bool ftdi_pins_by_name(const char *name, struct ftdi_pins *pins);

/* Whatever is zero matches anything. */
struct ftdi_filter {
	const struct ftdi_type *type;
	uint16_t vendor, product; /* if not given, those of known boards */
	uint8_t bus, address;
	char serial[FTDI_TEXT_SIZE];
};

struct ftdi_adapter {
	const struct ftdi_type *type; /* NULL for a chip with no MPSSE engine */
	uint16_t vendor, product;
	uint8_t bus, address;
	struct ftdi_pins pins; /* as far as the USB IDs reveal the board */
	bool accessible;       /* if not, its strings are empty and pass any filter */
	char serial[FTDI_TEXT_SIZE];
	char name[FTDI_TEXT_SIZE];
};

/* The caller frees `*adapters`. A host with no USB has none. Returns 0 or -ENOMEM. */
int ftdi_adapter_find(const struct ftdi_filter *filter, struct ftdi_adapter **adapters,
		      size_t *count);

#endif
