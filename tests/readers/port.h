/* The boot reader on a modelled chip. */
#ifndef DFFS_TESTS_READERS_PORT_H
#define DFFS_TESTS_READERS_PORT_H

#include "flashio/model/model.h"
#include "lib/boot/dffs_boot.h"
#include "tests/support/dice.h"

/* With an inflate and a CRC unit. All such configs share one block of inflate memory. */
struct dffs_boot_config port_config(struct model *model);

/* Reads the first `size` bytes of the open file, `part` at a time. Returns 0 or an error. */
int port_read(struct dffs_boot *boot, uint8_t *data, uint32_t size, uint32_t part);

/*
 * Opens a file and reads it whole, into a block that the caller frees. Then it reads some ranges
 * again, and aborts if one differs. Returns 0 or an error, after which `*data` is NULL.
 */
int port_load(struct dffs_boot *boot, const char *path, struct dice *dice, uint8_t **data,
	      uint32_t *size);

#endif
