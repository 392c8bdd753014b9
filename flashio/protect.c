#include "flashio/protect.h"

#include <errno.h>
#include <string.h>

#include "flashio/at25.h"
#include "flashio/at45.h"
#include "flashio/bus.h"
#include "flashio/guards.h"
#include "flashio/series.h"

/* Values for the AT25's status register that change the lock and no sector. */
enum { AT25_LOCK = 0xf0, AT25_UNLOCK = 0x0f };

static uint32_t sector_count(const struct chip *chip)
{
	return chip->pages / chip->sector_pages;
}

bool protect_is_supported(const struct chip *chip)
{
	return chip->series != CHIP_AT45_ORIGINAL;
}

bool protect_has_lockdown(const struct flash *flash)
{
	return series_of(flash->chip)->has_guards && !guards_lack_lockdown(flash);
}

uint32_t protect_span(const struct chip *chip, uint32_t page)
{
	uint32_t split = series_of(chip)->first_sector_split;

	return page < split ? split - page : chip->sector_pages - page % chip->sector_pages;
}

int protect_read(struct flash *flash)
{
	const struct chip *chip = flash->chip;

	if (!protect_is_supported(chip))
		return -ENOTSUP;

	int error = bus_settle(flash);

	if (!error && chip->series != CHIP_AT25)
		error = guards_read(flash);
	for (uint32_t i = 0; !error && chip->series == CHIP_AT25 && i < sector_count(chip); i++)
		error = at25_read_protection(flash, i);
	return error ? bus_blame_link(error) : flash_ping(flash);
}

bool protect_is_on(const struct flash *flash)
{
	if (flash->chip->series == CHIP_AT25)
		return flash->status[0] & AT25_PROTECTION_LOCKED;
	return protect_is_supported(flash->chip) && (flash->status[0] & AT45_PROTECTING);
}

static bool is_set(const struct flash *flash, const uint8_t *sectors, uint32_t page)
{
	return sectors[page / flash->chip->sector_pages] & guards_sector_bits(flash, page);
}

bool protect_is_marked(const struct flash *flash, uint32_t page)
{
	return is_set(flash, flash->protection, page);
}

bool protect_is_locked_down(const struct flash *flash, uint32_t page)
{
	return protect_has_lockdown(flash) && is_set(flash, flash->lockdown, page);
}

/* Rewrites the marks with only defined values, changing those from `first` to `end`. */
static bool plan_marks(const struct flash *flash, uint32_t first, uint32_t end, bool marked,
		       uint8_t marks[CHIP_MAX_SECTORS])
{
	const struct chip *chip = flash->chip;
	/* An AT25's marks from power-up are nobody's wish. */
	bool keep = chip->series != CHIP_AT25 || protect_is_on(flash);
	bool any = false;

	memset(marks, 0, CHIP_MAX_SECTORS);
	for (uint32_t page = 0; page < chip->pages; page += protect_span(chip, page)) {
		if (page >= first && page < end ? !marked
						: !keep || !protect_is_marked(flash, page))
			continue;
		marks[page / chip->sector_pages] |=
			chip->series == CHIP_AT25 ? 0xff : guards_sector_bits(flash, page);
		any = true;
	}
	return any;
}

static struct spi_transfer *queue_setting(struct flash *flash, enum at45_setting setting)
{
	return bus_queue(flash, bus_command(AT45_CONFIGURE, setting), BUS_ADDRESSED);
}

static int write_at45_marks(struct flash *flash, const uint8_t *marks)
{
	const struct chip *chip = flash->chip;
	uint32_t size = sector_count(chip);

	/* The register stands only 10,000 cycles. */
	if (memcmp(marks, flash->protection, size) == 0)
		return 0;
	if (bus_send_size(flash, size) < size)
		return -EMSGSIZE;
	queue_setting(flash, AT45_ERASE_PROTECTION);

	int error = bus_wait(flash, &chip->times[CHIP_PAGE_ERASE]);

	if (error)
		return error;

	struct spi_transfer *transfer = queue_setting(flash, AT45_PROGRAM_PROTECTION);

	transfer->out = marks;
	transfer->out_size = size;
	return bus_wait(flash, &chip->times[CHIP_PROGRAM]);
}

static void queue_at25_lock(struct flash *flash, uint8_t value)
{
	at25_queue_write(flash, bus_command(AT25_WRITE_STATUS, (uint32_t)value << 16),
			 BUS_OPCODE + 1)
		->delay_us = 1;
}

static void queue_at25_marks(struct flash *flash, const uint8_t *marks, bool lock)
{
	const struct chip *chip = flash->chip;

	flash->unprotected = 0;
	queue_at25_lock(flash, AT25_UNLOCK);
	for (uint32_t sector = 0; sector < sector_count(chip); sector++) {
		uint8_t opcode = marks[sector] ? AT25_PROTECT_SECTOR : AT25_UNPROTECT_SECTOR;
		uint32_t address = bus_address(flash, sector * chip->sector_pages, 0);

		at25_queue_write(flash, bus_command(opcode, address), BUS_ADDRESSED)->delay_us = 1;
	}
	if (lock)
		queue_at25_lock(flash, AT25_LOCK);
}

int protect_set(struct flash *flash, uint32_t page, uint32_t count, bool marked)
{
	uint8_t marks[CHIP_MAX_SECTORS];
	int error = protect_read(flash);

	if (error)
		return error;

	bool on = plan_marks(flash, page, page + count, marked, marks) &&
		  (marked || protect_is_on(flash));

	bus_queue_warm_up(flash);
	if (flash->chip->series == CHIP_AT25)
		queue_at25_marks(flash, marks, on);
	else
		error = write_at45_marks(flash, marks);
	if (!error)
		error = protect_read(flash);
	for (uint32_t end = page + count; !error && page < end; page++)
		if (protect_is_marked(flash, page) != marked)
			error = -EACCES;
	if (error || flash->chip->series == CHIP_AT25)
		return error;
	queue_setting(flash, on ? AT45_ENABLE_PROTECTION : AT45_DISABLE_PROTECTION);
	return protect_read(flash);
}

int protect_lock_down(struct flash *flash, uint32_t page, uint32_t count)
{
	if (!protect_has_lockdown(flash))
		return -ENOTSUP;

	int error = protect_read(flash);

	for (uint32_t end = page + count; !error && page < end;
	     page += protect_span(flash->chip, page)) {
		uint32_t address = bus_address(flash, page, 0);
		uint8_t bytes[] = {(uint8_t)(address >> 16), (uint8_t)(address >> 8), 0};

		if (protect_is_locked_down(flash, page))
			continue;
		bus_queue_warm_up(flash);

		struct spi_transfer *transfer = queue_setting(flash, AT45_LOCK_DOWN);

		transfer->out = bytes;
		transfer->out_size = sizeof(bytes);
		flash->failed_page = page;
		error = bus_wait(flash, &flash->chip->times[CHIP_PROGRAM]);
		if (!error)
			error = protect_read(flash);
		if (!error && !protect_is_locked_down(flash, page))
			error = -EILSEQ;
	}
	return error;
}
