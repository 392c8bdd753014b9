/*
 * The AT25 driver: ordinary NOR commands. Every sector is protected at power-up, and
 * stays so until the first write to it. The lock on that protection is never lifted
 * here, since only someone who meant it sets it.
 */
#include "flashio/at25.h"

#include <errno.h>
#include <string.h>

#include "flashio/bus.h"
#include "flashio/series.h"

struct spi_transfer *at25_queue_write(struct flash *flash, uint32_t command, size_t size)
{
	bus_queue(flash, bus_command(AT25_WRITE_ENABLE, 0), BUS_OPCODE);
	return bus_queue(flash, command, size);
}

int at25_read_protection(struct flash *flash, uint32_t sector)
{
	uint32_t address = bus_address(flash, sector * flash->chip->sector_pages, 0);

	return bus_read_steady(flash, bus_command(AT25_READ_PROTECTION, address), BUS_ADDRESSED,
			       &flash->protection[sector], 1);
}

static int at25_open(struct flash *flash)
{
	memset(flash->protection, 0xff, sizeof(flash->protection));
	return 0;
}

static int unprotect(struct flash *flash, uint32_t page)
{
	uint32_t sector = page / flash->chip->sector_pages;

	if (!flash->protection[sector])
		return 0;
	at25_queue_write(flash, bus_command(AT25_UNPROTECT_SECTOR, bus_address(flash, page, 0)),
			 BUS_ADDRESSED);
	bus_queue_delay(flash, 1);

	int error = at25_read_protection(flash, sector);

	/* A chip that is not there reads as protected too. */
	if (!error && flash->protection[sector])
		error = flash_ping(flash) ? -EIO : -EACCES;
	if (error)
		flash->protection[sector] = 0xff;
	return bus_blame_link(error);
}

static int operate(struct flash *flash, uint8_t opcode, enum chip_operation operation,
		   uint32_t page, uint32_t offset, const uint8_t *data, uint32_t size)
{
	flash->failed_page = page;

	int error = unprotect(flash, page);

	if (error)
		return error;

	struct spi_transfer *transfer = at25_queue_write(
		flash, bus_command(opcode, bus_address(flash, page, offset)), BUS_ADDRESSED);

	transfer->out = data;
	transfer->out_size = size;
	error = bus_wait(flash, &flash->chip->times[operation], 0);
	if (error)
		return error;
	/* Only a dip in the supply protects a sector again. It may have torn a page as well. */
	if ((flash->status[0] & AT25_ALL_PROTECTED) == AT25_ALL_PROTECTED)
		return -EIO;
	return flash->status[0] & AT25_FAILED ? -EILSEQ : 0;
}

static int at25_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	uint32_t page_size = flash->page_size;
	int error = 0;

	for (uint32_t done = 0, piece; done < count * page_size && !error; done += piece) {
		uint32_t offset = done % page_size;

		piece = bus_send_size(flash, page_size - offset);
		error = operate(flash, AT25_PROGRAM, CHIP_PROGRAM, page + done / page_size, offset,
				data + done, piece);
	}
	return error;
}

static int at25_erase(struct flash *flash, uint32_t page, enum chip_operation unit)
{
	static const uint8_t opcodes[] = {
		[CHIP_PAGE_ERASE] = AT25_ERASE_PAGE,
		[CHIP_BLOCK_ERASE] = AT25_ERASE_BLOCK,
		[CHIP_SECTOR_ERASE] = AT25_ERASE_SECTOR,
	};

	return operate(flash, opcodes[unit], unit, page, 0, NULL, 0);
}

const struct series at25_series = {
	.open = at25_open,
	.program = at25_program,
	.erase = at25_erase,
	.read_array = AT25_READ_ARRAY,
	.read_array_size = BUS_ADDRESSED + 1,
	.read_status = AT25_READ_STATUS,
	.status_defined = 0xff,
	.ready_mask = AT25_BUSY,
	.ready = 0,
};
