#include "flashio/series.h"

#include "flashio/at25.h"
#include "flashio/at45.h"
#include "flashio/bus.h"

static const struct series at45_original = {
	.hidden_guard = 256,
	.read_array = AT45_LEGACY_READ_PAGE,
	.read_array_size = BUS_ADDRESSED + 4,
	.reads_one_page = true,
	.read_buffer = AT45_LEGACY_READ_BUFFER_1,
	.read_status = AT45_LEGACY_READ_STATUS,
	.status_defined = 0xf8,
	.ready_bit = AT45_READY,
	.ready = AT45_READY,
};

static const struct series at45 = {
	.first_sector_split = AT45_SECTOR_0A_PAGES,
	.has_guards = true,
	.read_array = AT45_READ_ARRAY,
	.read_array_size = BUS_ADDRESSED + 1,
	.read_buffer = AT45_READ_BUFFER_1,
	.read_status = AT45_READ_STATUS,
	.status_defined = 0xff,
	.ready_bit = AT45_READY,
	.ready = AT45_READY,
};

static const struct series at25 = {
	.read_array = AT25_READ_ARRAY,
	.read_array_size = BUS_ADDRESSED + 1,
	.read_status = AT25_READ_STATUS,
	.status_defined = 0xff,
	.ready_bit = AT25_BUSY,
	.ready = 0,
};

const struct series *series_of(const struct chip *chip)
{
	if (CHIP_SERIES(chip) == CHIP_AT25)
		return &at25;
	return CHIP_SERIES(chip) == CHIP_AT45_ORIGINAL ? &at45_original : &at45;
}
