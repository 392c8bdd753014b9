/* The AT25 command set. */
#ifndef DFFS_FLASHIO_AT25_H
#define DFFS_FLASHIO_AT25_H

#include "flashio/flash.h"

enum at25_opcode {
	AT25_WRITE_STATUS = 0x01,
	AT25_PROGRAM = 0x02,
	AT25_READ_STATUS = 0x05,
	AT25_WRITE_ENABLE = 0x06,
	AT25_READ_ARRAY = 0x0b,
	AT25_ERASE_BLOCK = 0x20,
	AT25_PROTECT_SECTOR = 0x36,
	AT25_UNPROTECT_SECTOR = 0x39,
	AT25_READ_PROTECTION = 0x3c,
	AT25_ERASE_PAGE = 0x81,
	AT25_ERASE_SECTOR = 0xd8,
};

enum at25_status {
	AT25_PROTECTION_LOCKED = 0x80,
	AT25_FAILED = 0x20,
	AT25_ALL_PROTECTED = 0x0c,
	AT25_BUSY = 0x01,
};

/* Queues Write Enable and then a command that needs it. */
struct spi_transfer *at25_queue_write(struct flash *flash, uint32_t command, size_t size);

/* Reads the protection of one sector into flash->protection. */
int at25_read_protection(struct flash *flash, uint32_t sector);

#endif
