/* The part of `dffs chip test` that writes. The driver mends what it can, so its counts tell. */
#include <errno.h>
#include <stdlib.h>

#include "cli/cause.h"
#include "cli/chip/diagnosis.h"
#include "flashio/transport/transport.h"
#include "flashio/verify.h"

enum { RUN_PAGES = 8, REWRITES = 4 };

/* No two pages are alike, so a wrong address shows. */
static void make_pages(uint8_t *data, uint32_t page, size_t size)
{
	uint32_t state = page * 2654435761U + 1;

	for (size_t i = 0; i < size; i++) {
		state = state * 1664525 + 1013904223;
		data[i] = (uint8_t)(state >> 24);
	}
}

static int expect(struct flash *flash, uint32_t page, uint32_t count, const uint8_t *data)
{
	int right = verify_pages(flash, page, count, data);

	if (right < 0 || (uint32_t)right == count)
		return right < 0 ? right : 0;
	flash->failed_page = page + (uint32_t)right;
	return -EILSEQ;
}

static int erase(struct flash *flash, uint32_t page, uint32_t count)
{
	int error = flash_erase(flash, page, count);

	return error ? error : expect(flash, page, count, NULL);
}

/* A run of pages takes the buffers in turn. Each is read again once all are written. */
static int fill(struct flash *flash, struct page_range range, uint8_t *data)
{
	int error = 0;

	for (int pass = 0; pass < 2; pass++) {
		for (uint32_t page = range.first; page < range.end && !error; page += RUN_PAGES) {
			make_pages(data, page, (size_t)RUN_PAGES * flash->page_size);
			error = pass ? expect(flash, page, RUN_PAGES, data)
				     : flash_program(flash, page, RUN_PAGES, data);
		}
		for (uint32_t i = 0; !pass && flash->chip->rewrite_limit && i < REWRITES && !error;
		     i++)
			error = flash_rewrite(flash, range.first + i);
	}
	return error;
}

static int work(struct flash *flash, struct page_range range, uint8_t *data)
{
	uint32_t pages = range.end - range.first;
	int error = erase(flash, range.first, pages);

	if (!error)
		error = fill(flash, range, data);
	/* In pieces this time, so that the smaller erases come up. */
	if (!error)
		error = erase(flash, range.first, 1);
	return error ? error : erase(flash, range.first + 1, pages - 1);
}

static void judge_counts(struct diagnosis *diagnosis, int error)
{
	const struct stopwatch *watch = &diagnosis->stopwatch;
	const struct flash *flash = &diagnosis->device->flash;

	if (watch->ignored && error != -EACCES)
		diagnosis_add(diagnosis, "ignored-writes", true,
			      "the chip ignored %u erase or program commands; a supply that sags "
			      "does that, or a glitch on CS",
			      watch->ignored);
	if (watch->silent)
		diagnosis_add(diagnosis, "dropout", true,
			      "the chip did not answer after %u commands; look for a loose contact "
			      "or a supply that collapses under load",
			      watch->silent);
	if (flash->glitches)
		diagnosis_add(diagnosis, "data-errors", true,
			      "data went wrong on the wires %u times while the chip was being "
			      "written; look at the ground wire and the supply's capacitor",
			      flash->glitches);
	for (const struct stopwatch_row *row = watch->rows; row < watch->rows + STOPWATCH_KINDS;
	     row++) {
		if (row->proven_us <= row->sheet->maximum_us || error == -ETIMEDOUT)
			continue;
		cause_note(CAUSE_CHIP_STUCK, EXIT_FAILED);
		diagnosis_add(diagnosis, "slow-chip", true,
			      "a %s took longer than the datasheet allows; the chip is worn "
			      "or not what it claims, or the supply is low",
			      row->name);
	}
}

void exercise_sectors(struct diagnosis *diagnosis)
{
	struct device *device = diagnosis->device;
	struct flash *flash = &device->flash;
	uint8_t *data = malloc((size_t)RUN_PAGES * flash->page_size);

	stopwatch_start(&diagnosis->stopwatch, flash, device->transport->keeps_time);

	int error = data ? work(flash, diagnosis->range, data) : -ENOMEM;

	stopwatch_stop(&diagnosis->stopwatch);
	free(data);
	judge_counts(diagnosis, error);
	/* The counts say more than a bare -EIO does. */
	if (error &&
	    (error != -EIO || device->transport->failure || diagnosis_has_passed(diagnosis)))
		diagnosis_add_error(diagnosis, error, device_cause(device, error));
}
