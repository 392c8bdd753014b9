/*
 * Writing an AT45. A page is programmed from an SRAM buffer, and with two buffers
 * the next page is loaded meanwhile. Each page is then one batch: program, load
 * the other buffer, idle until the program should be over, read the status.
 */
#include "flashio/at45.h"

#include <errno.h>
#include <string.h>

#include "flashio/bus.h"
#include "flashio/guards.h"
#include "flashio/operation.h"
#include "flashio/writer.h"

/*
 * Makes a piece of a load fill whole packets, with its command. A last piece that is too short
 * for one starts earlier instead, since loading a byte of the buffer twice does no harm.
 */
static void fit_to_packets(uint32_t packet, uint32_t *start, uint32_t *size)
{
	uint32_t least = packet - BUS_ADDRESSED;

	if (*size < least) {
		*start -= least - *size;
		*size = least;
	}
	*size -= (*size - least) % packet;
}

/*
 * A buffer write ignores the page in its address, but is one bit from commands that program
 * that page. So it names the one that is about to be written, not page 0.
 */
void at45_queue_load(struct flash *flash, uint32_t buffer, uint32_t address, const uint8_t *data,
		     uint32_t size)
{
	uint8_t opcode = buffer ? AT45_WRITE_BUFFER_2 : AT45_WRITE_BUFFER_1;

	for (uint32_t done = 0, piece; done < size; done += piece) {
		piece = bus_send_size(flash, size - done);
		if (SPI_ADAPTERS && flash->spi.packet && size >= flash->spi.packet)
			fit_to_packets(flash->spi.packet, &done, &piece);

		struct spi_transfer *transfer =
			bus_queue(flash, bus_command(opcode, address + done), BUS_ADDRESSED);

		transfer->out = data + done;
		transfer->out_size = piece;
	}
}

static void queue_page(struct flash *flash, uint32_t buffer, uint32_t page, const uint8_t *data)
{
	at45_queue_load(flash, buffer, bus_address(flash, page, 0), data, flash->page_size);
}

/* Runs one operation on `page`, loading `next` into `next_buffer` meanwhile if there is one. */
static int at45_operate(struct flash *flash, uint8_t opcode, enum chip_operation operation,
			uint32_t page, const uint8_t *next, uint32_t next_buffer)
{
	flash->failed_page = page;
	bus_queue(flash, bus_command(opcode, bus_address(flash, page, 0)), BUS_ADDRESSED);
	operation_watch(flash);
	if (next)
		queue_page(flash, next_buffer, page + 1, next);

	int error = operation_finish(flash, operation, next);

	if (error)
		return error;
	if (flash->fate != OPERATION_BEGUN && guards_refuse(flash, page))
		return -EACCES;
	return CHIP_SERIES(flash->chip) == CHIP_AT45_E && (flash->status[1] & AT45_FAILED) ? -EILSEQ
											   : 0;
}

int at45_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	static const uint8_t opcodes[2][2] = {
		{AT45_PROGRAM_1, AT45_PROGRAM_2},
		{AT45_ERASE_AND_PROGRAM_1, AT45_ERASE_AND_PROGRAM_2},
	};
	bool erasing = !CHIP_ERASES(flash->chip);
	bool overlapping = CHIP_ROW(flash->chip)->buffers > 1;
	int error = 0;

	for (uint32_t i = 0; i < count && !error; i++) {
		uint32_t buffer = overlapping ? i % 2 : 0;

		if (i == 0 || !overlapping)
			queue_page(flash, buffer, page + i, data);
		data += flash->page_size;
		error = at45_operate(flash, opcodes[erasing][buffer],
				     erasing ? CHIP_ERASE_AND_PROGRAM : CHIP_PROGRAM, page + i,
				     overlapping && i + 1 < count ? data : NULL, !buffer);
		if (operation_is_in_doubt(flash))
			break;
	}
	return error;
}

/* The original has no erase command, so a page of FFh is programmed instead. */
static int program_blank(struct flash *flash, uint32_t page)
{
	enum { PIECE = 44 }; /* divides the page, and fits the smallest scratch */

	memset(flash->scratch, 0xff, PIECE);
	for (uint32_t offset = 0; offset < flash->page_size; offset += PIECE)
		at45_queue_load(flash, 0, bus_address(flash, page, offset), flash->scratch, PIECE);
	return at45_operate(flash, AT45_ERASE_AND_PROGRAM_1, CHIP_ERASE_AND_PROGRAM, page, NULL, 0);
}

int at45_erase(struct flash *flash, uint32_t page, enum chip_operation unit)
{
	static const uint8_t opcodes[] = {
		[CHIP_PAGE_ERASE] = AT45_ERASE_PAGE,
		[CHIP_BLOCK_ERASE] = AT45_ERASE_BLOCK,
		[CHIP_SECTOR_ERASE] = AT45_ERASE_SECTOR,
	};

	if (!CHIP_ERASES(flash->chip))
		return program_blank(flash, page);
	return at45_operate(flash, opcodes[unit], unit, page, NULL, 0);
}

int at45_rewrite(struct flash *flash, uint32_t page)
{
	return at45_operate(flash, AT45_REWRITE_THROUGH_1, CHIP_ERASE_AND_PROGRAM, page, NULL, 0);
}
