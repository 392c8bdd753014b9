/*
 * Writing an AT25: ordinary NOR commands. Every sector is protected at power-up, and
 * stays so until the first write to it. The lock on that protection is never lifted
 * here, since only someone who meant it sets it.
 */
#include "flashio/at25.h"

#include <errno.h>

#include "flashio/bus.h"
#include "flashio/operation.h"
#include "flashio/writer.h"

struct spi_transfer *at25_queue_write(struct flash *flash, uint32_t command, size_t size)
{
	bus_queue(flash, bus_command(AT25_WRITE_ENABLE, 0), BUS_OPCODE);
	return bus_queue(flash, command, size);
}

int at25_read_protection(struct flash *flash, uint32_t sector)
{
	uint32_t address = bus_address(flash, sector * CHIP_ROW(flash->chip)->sector_pages, 0);

	return bus_read_steady(flash, bus_command(AT25_READ_PROTECTION, address), BUS_ADDRESSED,
			       &flash->protection[sector], 1);
}

static int at25_operate(struct flash *flash, uint8_t opcode, enum chip_operation operation,
			uint32_t page, uint32_t offset, const uint8_t *data, uint32_t size)
{
	uint32_t sector = page / CHIP_ROW(flash->chip)->sector_pages;
	uint32_t address = bus_address(flash, page, offset);

	flash->failed_page = page;
	/* If this is not taken, nor is the command, and both are repeated. */
	if (!(flash->unprotected >> sector & 1))
		at25_queue_write(flash, bus_command(AT25_UNPROTECT_SECTOR, address), BUS_ADDRESSED)
			->delay_us = 1;
	flash->unprotected |= (uint8_t)(1U << sector);

	struct spi_transfer *transfer =
		at25_queue_write(flash, bus_command(opcode, address), BUS_ADDRESSED);

	transfer->out = data;
	transfer->out_size = size;
	operation_watch(flash);

	int error = operation_finish(flash, operation, false);

	if (error)
		return error;
	if (flash->fate == OPERATION_BEGUN) {
		/* Only a dip in the supply protects a sector again. It may have torn the page. */
		if ((flash->status[0] & AT25_ALL_PROTECTED) == AT25_ALL_PROTECTED)
			return -EIO;
	} else if (flash->status[0] & AT25_PROTECTION_LOCKED) {
		if (at25_read_protection(flash, sector))
			return -EIO;
		if (flash->protection[sector])
			return -EACCES;
	}
	return flash->status[0] & AT25_FAILED ? -EILSEQ : 0;
}

int at25_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	uint32_t page_size = flash->page_size;
	int error = 0;

	for (uint32_t done = 0, piece; done < count * page_size && !error; done += piece) {
		uint32_t offset = done % page_size;

		piece = bus_send_size(flash, page_size - offset);
		error = at25_operate(flash, AT25_PROGRAM, CHIP_PROGRAM, page + done / page_size,
				     offset, data + done, piece);
		if (operation_is_in_doubt(flash))
			break;
	}
	return error;
}

int at25_erase(struct flash *flash, uint32_t page, enum chip_operation unit)
{
	static const uint8_t opcodes[] = {
		[CHIP_PAGE_ERASE] = AT25_ERASE_PAGE,
		[CHIP_BLOCK_ERASE] = AT25_ERASE_BLOCK,
		[CHIP_SECTOR_ERASE] = AT25_ERASE_SECTOR,
	};

	return at25_operate(flash, opcodes[unit], unit, page, 0, NULL, 0);
}
