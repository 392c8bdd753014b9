/* The AT45 DataFlash command set, and the parts of its driver that others use. */
#ifndef DFFS_FLASHIO_AT45_H
#define DFFS_FLASHIO_AT45_H

#include "flashio/flash.h"

enum at45_opcode {
	AT45_READ_ARRAY = 0x0b,
	AT45_READ_PROTECTION = 0x32,
	AT45_READ_LOCKDOWN = 0x35,
	AT45_CONFIGURE = 0x3d,
	AT45_ERASE_BLOCK = 0x50,
	AT45_LEGACY_READ_PAGE = 0x52,
	AT45_LEGACY_READ_BUFFER_1 = 0x54,
	AT45_LEGACY_READ_STATUS = 0x57,
	AT45_REWRITE_THROUGH_1 = 0x58,
	AT45_ERASE_SECTOR = 0x7c,
	AT45_ERASE_PAGE = 0x81,
	AT45_ERASE_AND_PROGRAM_1 = 0x83,
	AT45_WRITE_BUFFER_1 = 0x84,
	AT45_ERASE_AND_PROGRAM_2 = 0x86,
	AT45_WRITE_BUFFER_2 = 0x87,
	AT45_PROGRAM_1 = 0x88,
	AT45_PROGRAM_2 = 0x89,
	AT45_READ_BUFFER_1 = 0xd4,
	AT45_READ_STATUS = 0xd7,
};

/* The three bytes that follow AT45_CONFIGURE. */
enum at45_setting {
	AT45_LOCK_DOWN = 0x2a7f30,
	AT45_DISABLE_PROTECTION = 0x2a7f9a,
	AT45_ENABLE_PROTECTION = 0x2a7fa9,
	AT45_ERASE_PROTECTION = 0x2a7fcf,
	AT45_PROGRAM_PROTECTION = 0x2a7ffc,
	AT45_SET_BINARY_PAGES = 0x2a80a6,
	AT45_SET_SHIPPED_PAGES = 0x2a80a7,
};

enum at45_status {
	AT45_READY = 0x80,
	AT45_DENSITY = 0x38,
	AT45_DENSITY_4_MBIT = 0x18,
	AT45_PROTECTING = 0x02,
	AT45_BINARY_PAGES = 0x01,
	AT45_FAILED = 0x20, /* in the second byte, on E parts */
};

#define AT45_SECTOR_0A_PAGES 8U

/* Queues `size` bytes for an SRAM buffer, 0 or 1, at the offset in the array address `address`. */
void at45_queue_load(struct flash *flash, uint32_t buffer, uint32_t address, const uint8_t *data,
		     uint32_t size);

#endif
