/*
 * The AT45 driver. A page is programmed from an SRAM buffer, and with two buffers
 * the next page is loaded meanwhile. Each page is then one batch: program, load
 * the other buffer, idle until the program should be over, read the status.
 */
#include "flashio/at45.h"

#include <errno.h>
#include <string.h>

#include "flashio/bus.h"
#include "flashio/series.h"

enum { SECTOR_0A_BITS = 0xc0, SECTOR_0B_BITS = 0x30, ORIGINAL_GUARDED_PAGES = 256 };

uint8_t at45_sector_bits(const struct flash *flash, uint32_t page)
{
	if (page >= flash->chip->sector_pages)
		return 0xff;
	return page < AT45_SECTOR_0A_PAGES ? SECTOR_0A_BITS : SECTOR_0B_BITS;
}

int at45_read_guards(struct flash *flash)
{
	size_t sectors = flash->chip->pages / flash->chip->sector_pages;

	if (flash->spi.max_receive && flash->spi.max_receive < sectors)
		return -EINVAL;

	int error = bus_read_steady(flash, bus_command(AT45_READ_PROTECTION, 0), BUS_ADDRESSED,
				    flash->protection, sectors);

	if (error)
		return error;
	return bus_read_steady(flash, bus_command(AT45_READ_LOCKDOWN, 0), BUS_ADDRESSED,
			       flash->lockdown, sectors);
}

static int at45_open(struct flash *flash)
{
	if (flash->status[0] & AT45_BINARY_PAGES)
		flash->page_size = flash->chip->binary_page_size;
	return at45_read_guards(flash);
}

static void queue_load_at(struct flash *flash, uint32_t buffer, uint32_t offset,
			  const uint8_t *data, uint32_t size)
{
	uint8_t opcode = buffer ? AT45_WRITE_BUFFER_2 : AT45_WRITE_BUFFER_1;

	for (uint32_t done = 0, piece; done < size; done += piece) {
		struct spi_transfer *transfer =
			bus_queue(flash, bus_command(opcode, offset + done), BUS_ADDRESSED);

		piece = bus_send_size(flash, size - done);
		transfer->out = data + done;
		transfer->out_size = piece;
	}
}

void at45_queue_load(struct flash *flash, uint32_t buffer, const uint8_t *data, uint32_t size)
{
	queue_load_at(flash, buffer, 0, data, size);
}

/* A chip ignores a command for a guarded sector, with no error. */
static bool is_guarded(const struct flash *flash, uint32_t page)
{
	uint32_t sector = page / flash->chip->sector_pages;
	uint8_t guards = flash->lockdown[sector];

	if (flash->status[0] & AT45_PROTECTING)
		guards |= flash->protection[sector];
	return guards & at45_sector_bits(flash, page);
}

/* Runs one operation on `page`, loading `next` into `next_buffer` meanwhile if there is one. */
static int operate(struct flash *flash, uint8_t opcode, enum chip_operation operation,
		   uint32_t page, const uint8_t *next, uint32_t next_buffer)
{
	const struct chip *chip = flash->chip;
	uint8_t early[2] = {0, 0};

	flash->failed_page = page;
	bus_queue(flash, bus_command(opcode, bus_address(flash, page, 0)), BUS_ADDRESSED);
	/* The original shows that WP is low only by not turning busy. */
	if (page < series_of(chip)->hidden_guard)
		bus_queue_read(flash, bus_command(AT45_LEGACY_READ_STATUS, 0), BUS_OPCODE, early,
			       sizeof(early));
	if (next)
		at45_queue_load(flash, next_buffer, next, flash->page_size);

	int error = bus_wait(flash, &chip->times[operation], next ? flash->page_size : 0);

	if (error)
		return error;
	if ((early[0] | early[1]) & AT45_READY)
		flash->unheeded = true;
	if (is_guarded(flash, page))
		return -EACCES;
	return chip->series == CHIP_AT45_E && (flash->status[1] & AT45_FAILED) ? -EILSEQ : 0;
}

static int at45_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	static const uint8_t opcodes[2][2] = {
		{AT45_PROGRAM_1, AT45_PROGRAM_2},
		{AT45_ERASE_AND_PROGRAM_1, AT45_ERASE_AND_PROGRAM_2},
	};
	bool erasing = !flash->chip->block_pages;
	bool overlapping = flash->chip->buffers > 1;
	int error = 0;

	for (uint32_t i = 0; i < count && !error; i++) {
		uint32_t buffer = overlapping ? i % 2 : 0;

		if (i == 0 || !overlapping)
			at45_queue_load(flash, buffer, data, flash->page_size);
		data += flash->page_size;
		error = operate(flash, opcodes[erasing][buffer],
				erasing ? CHIP_ERASE_AND_PROGRAM : CHIP_PROGRAM, page + i,
				overlapping && i + 1 < count ? data : NULL, !buffer);
	}
	return error;
}

static int at45_erase(struct flash *flash, uint32_t page, enum chip_operation unit)
{
	static const uint8_t opcodes[] = {
		[CHIP_PAGE_ERASE] = AT45_ERASE_PAGE,
		[CHIP_BLOCK_ERASE] = AT45_ERASE_BLOCK,
		[CHIP_SECTOR_ERASE] = AT45_ERASE_SECTOR,
	};

	return operate(flash, opcodes[unit], unit, page, NULL, 0);
}

/* The original has no erase command, so a page of FFh is programmed instead. */
static int original_erase(struct flash *flash, uint32_t page, enum chip_operation unit)
{
	enum { PIECE = 44 }; /* divides the page, and fits the smallest scratch */

	(void)unit;
	memset(flash->scratch, 0xff, PIECE);
	for (uint32_t offset = 0; offset < flash->page_size; offset += PIECE)
		queue_load_at(flash, 0, offset, flash->scratch, PIECE);
	return operate(flash, AT45_ERASE_AND_PROGRAM_1, CHIP_ERASE_AND_PROGRAM, page, NULL, 0);
}

static int at45_rewrite(struct flash *flash, uint32_t page)
{
	return operate(flash, AT45_REWRITE_THROUGH_1, CHIP_ERASE_AND_PROGRAM, page, NULL, 0);
}

const struct series at45_series = {
	.open = at45_open,
	.program = at45_program,
	.erase = at45_erase,
	.rewrite = at45_rewrite,
	.first_sector_split = AT45_SECTOR_0A_PAGES,
	.read_array = AT45_READ_ARRAY,
	.read_array_size = BUS_ADDRESSED + 1,
	.read_status = AT45_READ_STATUS,
	.status_defined = 0xff,
	.ready_mask = AT45_READY,
	.ready = AT45_READY,
};

const struct series at45_original_series = {
	.program = at45_program,
	.erase = original_erase,
	.rewrite = at45_rewrite,
	.hidden_guard = ORIGINAL_GUARDED_PAGES,
	.read_array = AT45_LEGACY_READ_PAGE,
	.read_array_size = BUS_ADDRESSED + 4,
	.reads_one_page = true,
	.read_status = AT45_LEGACY_READ_STATUS,
	.status_defined = 0xf8,
	.ready_mask = AT45_READY | AT45_DENSITY,
	.ready = AT45_READY | AT45_DENSITY_4_MBIT,
};
