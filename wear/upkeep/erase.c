/* Erasing free segments. */
#include "wear/upkeep/upkeep.h"

#define RELEASED_WORTH_A_COMMIT 4U

int erase_segment(struct upkeep *upkeep, uint32_t segment)
{
	uint32_t pages = upkeep->geometry->layout.segment_pages;
	int error = head_settle(upkeep->writer);

	if (error || !segment_is_free(&upkeep->table->segments[segment]))
		return error;

	table_renew(upkeep->table, segment, pages, upkeep->writer->run_start);
	cache_forget(upkeep->cache, segment);
	upkeep->table->segments[segment].state = WEAR_ERASED;
	error = medium_erase(upkeep->medium, first_page_of(upkeep->geometry, segment), pages);
	if (error != -EILSEQ)
		return medium_fail(upkeep->medium, error);
	table_retire(upkeep->table, segment);
	return 0;
}

int erase_ahead(struct upkeep *upkeep)
{
	uint32_t best = WEAR_NONE, released = 0;
	int error;

	if (!upkeep->writer->committed || !upkeep->geometry->block_pages)
		return 0;
	/*
	 * Unsure segments wait until they are needed: a board that never unmounts would
	 * otherwise erase them all at every start. And the head's predecessor keeps its
	 * header, which is the way to the head if the head's own is lost.
	 */
	for (uint32_t i = upkeep->geometry->first; i < upkeep->geometry->end; i++) {
		const struct segment *segment = &upkeep->table->segments[i];

		released += segment->state == WEAR_RELEASED;
		if (segment->state == WEAR_DIRTY &&
		    segment->sequence != upkeep->writer->previous_sequence &&
		    (best == WEAR_NONE || segment->erases < upkeep->table->segments[best].erases))
			best = i;
	}
	if (best != WEAR_NONE)
		error = erase_segment(upkeep, best);
	else if (released >= RELEASED_WORTH_A_COMMIT)
		error = head_commit_anyway(upkeep->writer);
	else
		return 0;
	return error ? error : 1;
}
