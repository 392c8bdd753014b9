#include "flashio/guards.h"

#include "flashio/at45.h"
#include "flashio/bus.h"

enum { SECTOR_0A_BITS = 0xc0, SECTOR_0B_BITS = 0x30 };

uint8_t guards_sector_bits(const struct flash *flash, uint32_t page)
{
	if (page >= CHIP_ROW(flash->chip)->sector_pages)
		return 0xff;
	return page < AT45_SECTOR_0A_PAGES ? SECTOR_0A_BITS : SECTOR_0B_BITS;
}

int guards_read(struct flash *flash)
{
	size_t sectors = CHIP_ROW(flash->chip)->pages / CHIP_ROW(flash->chip)->sector_pages;

	if (SPI_ADAPTERS && flash->spi.max_receive && flash->spi.max_receive < sectors)
		return -EINVAL;

	int error = bus_read_steady(flash, bus_command(AT45_READ_PROTECTION, 0), BUS_ADDRESSED,
				    flash->protection, sectors);

	if (error)
		return error;
	return bus_read_steady(flash, bus_command(AT45_READ_LOCKDOWN, 0), BUS_ADDRESSED,
			       flash->lockdown, sectors);
}

bool guards_refuse(const struct flash *flash, uint32_t page)
{
	uint32_t sector = page / CHIP_ROW(flash->chip)->sector_pages;
	uint8_t guards = guards_lack_lockdown(flash) ? 0 : flash->lockdown[sector];

	if (flash->status[0] & AT45_PROTECTING)
		guards |= flash->protection[sector];
	return guards & guards_sector_bits(flash, page);
}
