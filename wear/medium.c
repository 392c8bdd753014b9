#include "wear/medium.h"

#include <string.h>

#define READ_TRIES 24U
#define STEADY_READS 12U /* a link that can do this is not what garbled READ_TRIES reads */
#define WITNESSES 3U

uint32_t medium_key(const struct medium *medium, uint32_t page, uint32_t sequence)
{
	const struct wear_layout *layout = &medium->geometry->layout;

	return page % layout->segment_pages ? page_key(layout->identity.volume_id, sequence) : 0;
}

uint32_t medium_syndrome(const struct medium *medium, uint32_t page, const uint8_t *data)
{
	return page_syndrome_on(medium->flash, data, medium->geometry->page_size, page);
}

int medium_glance(struct medium *medium, uint32_t page, bool again, uint8_t *data,
		  uint32_t *syndrome)
{
	int error = again ? flash_ping(medium->flash) : 0;

	if (!error)
		error = flash_read(medium->flash, page, 1, data);
	*syndrome = medium_syndrome(medium, page, data);
	medium->reads++;
	return error;
}

/* A page that reads differently each time is torn, if pages in other sectors hold still. */
static int blame(struct medium *medium, uint32_t page, uint8_t *data)
{
	uint32_t pages = CHIP_ROW(medium->geometry->chip)->pages;

	for (uint32_t other = 1; other <= WITNESSES; other++) {
		uint32_t witness = (page + other * pages / (WITNESSES + 1)) % pages;
		uint32_t same = 0, last = 0, syndrome;

		for (; same < STEADY_READS; same++, last = syndrome) {
			int error = medium_glance(medium, witness, true, data, &syndrome);

			if (error)
				return error;
			if (same && syndrome != last)
				break;
		}
		if (same == STEADY_READS) {
			memset(data, 0, medium->geometry->page_size);
			return PAGE_JUNK;
		}
	}
	return -EIO;
}

int medium_read(struct medium *medium, uint32_t page, uint32_t sequence, uint8_t *data)
{
	const struct geometry *geometry = medium->geometry;
	uint32_t key = medium_key(medium, page, sequence), same = 0, last = 0, syndrome;

	for (uint32_t tries = 0; tries < READ_TRIES; tries++, last = syndrome) {
		int result = medium_glance(medium, page, tries, data, &syndrome);

		if (result)
			return result;
		if (syndrome == key) {
			if (tries)
				flash_note_glitch(medium->flash);
			return PAGE_INTACT;
		}
		same = tries && syndrome == last ? same + 1 : 0;
		if (!same)
			continue;
		if (page_is_blank(data, geometry->page_size))
			return PAGE_BLANK;
		/* One flipped bit gives a sequence number at random, which may be an earlier one.
		 */
		result = page_find_flip(geometry->page_size, syndrome ^ key);
		if (result < 0 &&
		    page_sequence(geometry->layout.identity.volume_id, syndrome) < sequence)
			return PAGE_STALE;
		/* Noise might flip the same bit twice, but not a third time. */
		if (same == 1)
			continue;
		if (result < 0)
			return PAGE_JUNK;
		data[result / 8] ^= (uint8_t)(1U << result % 8);
		/* A torn page fits by chance once in two million times, and must not be believed.
		 */
		if (page_is_plausible(data, geometry->page_size))
			return PAGE_CORRECTED;
		data[result / 8] ^= (uint8_t)(1U << result % 8);
		return PAGE_JUNK;
	}
	return blame(medium, page, data);
}

int medium_peek(struct medium *medium, uint32_t page, uint32_t stride, uint32_t count,
		uint32_t size, bool again)
{
	int error = again ? flash_ping(medium->flash) : 0;

	return error ? error : flash_peek(medium->flash, page, stride, count, size, medium->spare);
}

int medium_skip_blank(struct medium *medium, uint32_t first, uint32_t index)
{
	uint32_t end = medium->geometry->layout.segment_pages;

	for (int pass = 0; pass < 2 && index < end; pass++) {
		int error =
			medium_peek(medium, first + index, 1, end - index, PAGE_HEAD_SIZE, pass);
		uint32_t blank = 0;

		if (error)
			return error;
		while (index + blank < end &&
		       page_head(medium->spare + (size_t)blank * PAGE_HEAD_SIZE) == UINT16_MAX)
			blank++;
		end = index + blank;
	}
	return (int)end;
}

static void spend(struct medium *medium, enum chip_operation operation, uint32_t count)
{
	const struct chip *chip = CHIP_ROW(medium->geometry->chip);

	if (!chip->block_pages)
		operation = CHIP_ERASE_AND_PROGRAM;
	medium->effort_us += count * chip->times[operation].typical_us;
}

int medium_erase(struct medium *medium, uint32_t page, uint32_t count)
{
	uint32_t block = medium->geometry->block_pages, blocks = block ? count / block : 0;

	spend(medium, CHIP_BLOCK_ERASE, blocks);
	spend(medium, CHIP_PAGE_ERASE, count - blocks * block);
	medium->totals.erased += count;
	return flash_erase(medium->flash, page, count);
}

int medium_program(struct medium *medium, uint32_t page, uint32_t count, uint32_t sequence,
		   uint8_t *data)
{
	uint32_t size = medium->geometry->page_size;

	for (uint32_t i = 0; i < count; i++)
		page_seal_on(medium->flash, data + (size_t)i * size, size, page + i,
			     medium_key(medium, page + i, sequence));
	spend(medium, CHIP_PROGRAM, count);
	medium->totals.programmed += count;
	if (!medium->geometry->block_pages)
		medium->totals.erased += count;
	return flash_program(medium->flash, page, count, data);
}

NOT_INLINED int medium_rewrite(struct medium *medium, uint32_t page)
{
	spend(medium, CHIP_ERASE_AND_PROGRAM, 1);
	medium->totals.rewritten++;
	return flash_rewrite(medium->flash, page);
}

int medium_fail(struct medium *medium, int error)
{
	if (!medium->failure)
		medium->failure = error;
	return medium->failure;
}
