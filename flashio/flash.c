/* What is the same on every chip: reading, verifying, and choosing how to erase. */
#include "flashio/flash.h"

#include <errno.h>
#include <string.h>

#include "flashio/bus.h"
#include "flashio/series.h"

static int begin(struct flash *flash, uint32_t page, uint32_t count)
{
	if (page > flash->chip->pages || count > flash->chip->pages - page)
		return -EINVAL;
	flash->unheeded = false;
	return flash->busy ? bus_settle(flash) : 0;
}

static int begin_writing(struct flash *flash, uint32_t page, uint32_t count)
{
	int error = begin(flash, page, count);

	if (!error && count)
		bus_queue_warm_up(flash);
	return error;
}

/* A position counts bytes from the start of the array. */
static uint32_t read_command(const struct flash *flash, uint32_t position)
{
	return bus_command(
		series_of(flash->chip)->read_array,
		bus_address(flash, position / flash->page_size, position % flash->page_size));
}

static void queue_read(struct flash *flash, uint32_t position, uint8_t *data, uint32_t size)
{
	const struct series *series = series_of(flash->chip);
	size_t limit = flash->spi.max_receive;

	for (uint32_t done = 0, piece; done < size; done += piece) {
		uint32_t page_rest = flash->page_size - (position + done) % flash->page_size;

		piece = size - done;
		if (series->reads_one_page && piece > page_rest)
			piece = page_rest;
		if (limit && piece > limit)
			piece = (uint32_t)limit;
		bus_queue_read(flash, read_command(flash, position + done), series->read_array_size,
			       data + done, piece);
	}
}

int flash_read(struct flash *flash, uint32_t page, uint32_t count, uint8_t *data)
{
	int error = begin(flash, page, count);

	if (error)
		return error;
	queue_read(flash, page * flash->page_size, data, count * flash->page_size);
	return bus_run(flash);
}

int flash_peek(struct flash *flash, uint32_t page, uint32_t stride, uint32_t count, size_t size,
	       uint8_t *data)
{
	int error = begin(flash, page, count ? (count - 1) * stride + 1 : 0);

	if (error)
		return error;
	for (uint32_t i = 0; i < count; i++)
		queue_read(flash, (page + i * stride) * flash->page_size, data + i * size,
			   (uint32_t)size);
	return bus_run(flash);
}

/* Decides whether a byte that read back wrong is the link's fault or the array's. */
static int recheck(struct flash *flash, uint32_t position, uint8_t expected)
{
	const struct series *series = series_of(flash->chip);
	uint8_t byte;

	if (bus_read_steady(flash, read_command(flash, position), series->read_array_size, &byte,
			    1))
		return -EIO;
	if (byte == expected)
		return 0;
	if (flash_ping(flash))
		return -EIO;
	flash->failed_page = position / flash->page_size;
	return flash->unheeded && flash->failed_page < series->hidden_guard ? -EACCES : -EILSEQ;
}

/* With no `data`, the pages must be blank. */
static int verify(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	uint32_t start = page * flash->page_size;
	uint32_t size = count * flash->page_size;
	int error = 0;

	for (uint32_t done = 0, piece; done < size && !error; done += piece) {
		piece = size - done < flash->scratch_size ? size - done
							  : (uint32_t)flash->scratch_size;
		queue_read(flash, start + done, flash->scratch, piece);
		error = bus_run(flash);
		if (error || (data && memcmp(flash->scratch, data + done, piece) == 0))
			continue;
		for (uint32_t i = 0; i < piece && !error; i++) {
			uint8_t expected = data ? data[done + i] : 0xff;

			if (flash->scratch[i] != expected)
				error = recheck(flash, start + done + i, expected);
		}
	}
	return error;
}

int flash_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	int error = begin_writing(flash, page, count);

	if (!error)
		error = series_of(flash->chip)->program(flash, page, count, data);
	return error ? error : verify(flash, page, count, data);
}

/* The command that erases fastest from `page` without passing `end`, and its reach. */
static enum chip_operation choose_erase(const struct chip *chip, uint32_t page, uint32_t end,
					uint32_t *pages)
{
	uint32_t split = series_of(chip)->first_sector_split;
	uint32_t sector_us = chip->times[CHIP_SECTOR_ERASE].typical_us;
	uint32_t rest = chip->sector_pages - page % chip->sector_pages;
	bool starts_sector = page == split || (page && rest == chip->sector_pages);

	*pages = rest;
	if (sector_us && starts_sector && rest <= end - page &&
	    sector_us < rest / chip->block_pages * chip->times[CHIP_BLOCK_ERASE].typical_us)
		return CHIP_SECTOR_ERASE;
	*pages = chip->block_pages;
	if (*pages && page % *pages == 0 && *pages <= end - page)
		return CHIP_BLOCK_ERASE;
	*pages = 1;
	return CHIP_PAGE_ERASE;
}

int flash_erase(struct flash *flash, uint32_t page, uint32_t count)
{
	int error = begin_writing(flash, page, count);

	for (uint32_t end = page + count, pages; page < end && !error; page += pages) {
		enum chip_operation unit = choose_erase(flash->chip, page, end, &pages);

		flash->unheeded = false;
		error = series_of(flash->chip)->erase(flash, page, unit);
		if (!error && flash->unheeded)
			error = verify(flash, page, pages, NULL);
	}
	return error;
}

int flash_rewrite(struct flash *flash, uint32_t page)
{
	const struct series *series = series_of(flash->chip);
	int error = series->rewrite ? begin_writing(flash, page, 1) : -EINVAL;

	return error ? error : series->rewrite(flash, page);
}

int flash_sync(struct flash *flash)
{
	return flash->spi.sync ? flash->spi.sync(flash->spi.context) : 0;
}
