/*
 * Programming, erasing and rewriting, so that a passing fault costs only time. A command
 * that the chip ignored is sent again after a pause, a page that took the wrong data is
 * erased and programmed again, and the array is blamed last.
 */
#include "flashio/bus.h"
#include "flashio/operation.h"
#include "flashio/series.h"
#include "flashio/verify.h"
#include "flashio/writer.h"

enum {
	RETRY_PAUSE_US = 1000,
	PAUSES = 10,	/* each twice the last: a second in all */
	CONVICTION = 2, /* failures that neither the link nor the supply can explain */
};

static bool is_at25(const struct flash *flash)
{
	return CHIP_SERIES(flash->chip) == CHIP_AT25;
}

static int send_pages(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	return is_at25(flash) ? at25_program(flash, page, count, data)
			      : at45_program(flash, page, count, data);
}

static int begin(struct flash *flash, uint32_t page, uint32_t count)
{
	int error = bus_begin(flash, page, count);

	if (!error && count)
		bus_queue_warm_up(flash);
	return error;
}

/* Queues the pause before another try, or gives up. */
static int back_off(struct flash *flash, unsigned tries)
{
	if (tries == PAUSES) {
		/* The original shows that WP is low only by not turning busy. */
		bool guarded = flash->failed_page < series_of(flash->chip)->hidden_guard;

		return guarded && (flash->fate == OPERATION_IGNORED ||
				   flash->fate == OPERATION_UNSEEN)
			       ? -EACCES
			       : -EIO;
	}
	flash->unprotected = 0; /* the supply may have been away */
	bus_queue_delay(flash, (uint32_t)RETRY_PAUSE_US << tries);
	return 0;
}

static bool may_have_begun(const struct flash *flash)
{
	return flash->fate == OPERATION_BEGUN || flash->fate == OPERATION_HIDDEN;
}

/* A page that reads blank may be torn or old, so reading is proof only where nothing better is. */
static int erase_unit(struct flash *flash, uint32_t page, enum chip_operation unit, uint32_t pages)
{
	for (unsigned tries = 0, failures = 0;; tries++) {
		/* Asleep, the chip would be silent, and the erase would count as perhaps done. */
		bus_queue_wake(flash);

		int error = is_at25(flash) ? at25_erase(flash, page, unit)
					   : at45_erase(flash, page, unit);
		bool done = flash->fate == OPERATION_BEGUN;

		if (error && error != -EILSEQ)
			return error;
		if (SPI_ADAPTERS && flash->fate == OPERATION_UNSEEN)
			done = error || verify_pages(flash, page, pages, NULL) == (int)pages;
		if (done && (!error || ++failures == CONVICTION))
			return error;
		error = back_off(flash, tries);
		if (error)
			return error;
		if (flash->fate != OPERATION_IGNORED) {
			flash->extra_erases += pages;
			flash->extra_programs += CHIP_ERASES(flash->chip) ? 0 : pages;
		}
	}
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
	/* libdffs never erases more than a segment at once, which is less than any sector. */
	if (SPI_ADAPTERS && sector_us && starts_sector && rest <= end - page &&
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
	int error = begin(flash, page, count);

	for (uint32_t end = page + count, pages; page < end && !error; page += pages) {
		enum chip_operation unit = choose_erase(CHIP_ROW(flash->chip), page, end, &pages);

		error = erase_unit(flash, page, unit, pages);
	}
	return error;
}

/* Whether the last program reached the page: 1, 0 or -EIO. */
static int was_programmed(struct flash *flash, uint32_t page)
{
	if (flash->fate == OPERATION_BEGUN || !CHIP_ERASES(flash->chip))
		return may_have_begun(flash);

	int blank = verify_pages(flash, page, 1, NULL);

	return blank < 0 ? blank : !blank;
}

/* Programs a page again until it is right. `error` is what the writer last said of it. */
static int mend(struct flash *flash, uint32_t page, const uint8_t *data, int error)
{
	bool spoilt = false;

	for (unsigned tries = 0, failures = 0;; tries++) {
		int programmed = was_programmed(flash, page);

		if (programmed < 0)
			return programmed;
		flash->failed_page = page;
		/* The chip did its work, on the right data. */
		if (programmed && flash->fate != OPERATION_HIDDEN &&
		    (error || verify_buffer(flash, data))) {
			if (++failures == CONVICTION)
				return -EILSEQ;
		} else if (programmed) {
			/* A first failure may yet be the array's. */
			if (spoilt)
				flash_note_glitch(flash);
			spoilt = true;
		}

		error = back_off(flash, tries);
		if (!error && programmed) {
			flash->extra_erases++;
			flash->extra_programs++;
			if (CHIP_ERASES(flash->chip))
				error = erase_unit(flash, page, CHIP_PAGE_ERASE, 1);
		}
		if (error)
			return error;

		error = send_pages(flash, page, 1, data);
		if (error && error != -EILSEQ)
			return error;

		int right = error ? 0 : verify_pages(flash, page, 1, data);

		if (right > 0 && spoilt)
			flash_note_glitch(flash);
		if (right)
			return right < 0 ? right : 0;
	}
}

int flash_program(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	uint32_t end = page + count;
	int error = begin(flash, page, count);

	while (!error && page < end) {
		int verdict = send_pages(flash, page, end - page, data);
		uint32_t last = flash->failed_page;
		uint8_t last_fate = flash->fate;

		if (verdict && verdict != -EILSEQ)
			return verdict;
		while (!error && page <= last) {
			/* A page that the chip itself has failed needs no reading. */
			int right = verify_pages(flash, page, last - page + !verdict, data);

			if (right < 0)
				return right;
			page += (uint32_t)right;
			data += (size_t)right * flash->page_size;
			if (page > last)
				break;
			flash->fate = page == last ? last_fate : OPERATION_BEGUN;
			error = mend(flash, page, data, page == last ? verdict : 0);
			page++;
			data += flash->page_size;
		}
	}
	return error;
}

int flash_rewrite(struct flash *flash, uint32_t page)
{
	int error = is_at25(flash) ? -EINVAL : begin(flash, page, 1);

	for (unsigned tries = 0; !error; tries++) {
		bus_queue_wake(flash);
		error = at45_rewrite(flash, page);
		if ((error && error != -EILSEQ) || !operation_is_in_doubt(flash))
			break;
		error = may_have_begun(flash) ? -EIO : back_off(flash, tries);
	}
	return error;
}

int flash_sync(struct flash *flash)
{
	return SPI_ADAPTERS && flash->spi.sync ? flash->spi.sync(flash->spi.context) : 0;
}
