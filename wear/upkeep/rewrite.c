/*
 * The rewrite rule. Within a sector, segments take their turn oldest first, which
 * is round-robin for those that the log does not renew by itself. One comes due
 * when waiting longer would leave too little time for it and all that are older.
 *
 * Auto Page Rewrite erases the only copy of a page, so the XOR of the segment's
 * pages is committed first. After a cut there is no telling which page was in
 * flight, and the parity covers only one: the segment is then moved, not retried.
 */
#include <string.h>

#include "wear/upkeep/upkeep.h"

/* Leaves the segment's parity in the current page. Returns 1 if any page is less than perfect. */
static int gather_parity(struct upkeep *upkeep, uint32_t segment)
{
	uint8_t *parity = head_bytes(upkeep->writer) - PAGE_HEAD_SIZE;

	memset(parity, 0, upkeep->geometry->page_size);
	for (uint32_t i = 0; i < upkeep->geometry->layout.segment_pages; i++) {
		int result = cache_read_fresh(upkeep->cache,
					      first_page_of(upkeep->geometry, segment) + i,
					      upkeep->medium->spare);

		if (result < 0 && result != -EUCLEAN)
			return result;
		/* A page that has a copy may be torn, however well it reads now. */
		if (result != PAGE_INTACT || page_is_copy(page_head(upkeep->medium->spare)))
			return 1;
		for (uint32_t byte = 0; byte < upkeep->geometry->page_size; byte++)
			parity[byte] ^= upkeep->medium->spare[byte];
	}
	upkeep->table->suspect.head_parity = (uint16_t)page_head(parity);
	return 0;
}

/* Commits the parity, and pays for the rewrite. Returns 1 if the segment is unfit for one. */
static int announce(struct upkeep *upkeep, uint32_t segment)
{
	int result = head_reserve(upkeep->writer, 1 + upkeep->geometry->checkpoint_pages);

	if (!result)
		result = gather_parity(upkeep, segment);
	if (result)
		return result;
	upkeep->table->suspect.parity_page =
		(uint16_t)(first_page_of(upkeep->geometry, upkeep->table->head) +
			   upkeep->writer->index);
	result = head_own_page(upkeep->writer, false);
	if (result)
		return result;
	upkeep->table->suspect.segment = (uint16_t)segment;
	upkeep->table->segments[segment].erases++;
	*count_of(upkeep->table, segment) += 2 * upkeep->geometry->layout.segment_pages;
	upkeep->medium->totals.rewritten += upkeep->geometry->layout.segment_pages;
	return checkpoint_write(upkeep->writer, CHECKPOINT_REWRITING);
}

/* The segment's age, once the rewrite that a checkpoint announced is known to be complete. */
void rewrite_finished(struct upkeep *upkeep)
{
	uint32_t segment = upkeep->table->suspect.segment;

	/* Its own operations, and those that the head may have paid for in the same sector. */
	upkeep->table->segments[segment].stamp =
		*count_of(upkeep->table, segment) - 4 * upkeep->geometry->layout.segment_pages;
	upkeep->table->suspect.segment = WEAR_NONE;
}

int rewrite_slot(struct upkeep *upkeep, uint32_t slot)
{
	uint32_t segment = upkeep->table->segment_of[slot],
		 page = first_page_of(upkeep->geometry, segment);
	uint32_t end = page + upkeep->geometry->layout.segment_pages;
	int result = 1;

	if (segment != upkeep->table->head && upkeep->table->suspect.segment == WEAR_NONE)
		result = upkeep->geometry->block_pages ? announce(upkeep, segment)
						       : copy_renew(upkeep, segment);
	if (result > 0)
		upkeep->table->segments[segment].must_move = upkeep->table->review = true;
	if (result || !upkeep->geometry->block_pages)
		return result < 0 ? result : 0;

	for (; page < end && !result; page++) {
		result = flash_rewrite(upkeep->medium->flash, page);
		if (!result)
			result = cache_read_fresh(upkeep->cache, page, upkeep->medium->spare);
	}
	if (!result) {
		/* Any page that follows the checkpoint tells a later mount the same. */
		rewrite_finished(upkeep);
		return 0;
	}
	if (result < 0 && result != -EUCLEAN && result != -EILSEQ)
		return medium_fail(upkeep->medium, result);
	/* The page did not take it. The next page must say what it would say after a cut. */
	upkeep->table->segments[segment].failing = upkeep->writer->mark_resumed =
		upkeep->table->review = true;
	table_recount(upkeep->table);
	return 0;
}
