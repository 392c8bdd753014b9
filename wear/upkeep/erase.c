/* Erasing free segments before the head needs them. */
#include "wear/upkeep/upkeep.h"

#define RELEASED_WORTH_A_COMMIT 4U

int erase_ahead(struct upkeep *upkeep)
{
	const struct table *table = upkeep->table;
	struct writer *writer = upkeep->writer;
	uint32_t best = WEAR_NONE;
	int error;

	/* A mount that may be short would only leave the next one to erase them again. */
	if (writer->phase != PHASE_COMMITTED || writer->singles || !upkeep->geometry->block_pages ||
	    table->job.kind)
		return 0;
	/*
	 * Unsure segments wait until they are needed: a board that never unmounts would
	 * otherwise erase them all at every start. And the head's predecessor keeps its
	 * header, which is the way to the head if the head's own is lost.
	 */
	for (uint32_t i = upkeep->geometry->first; i < upkeep->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];

		if (segment->state == WEAR_DIRTY &&
		    segment->sequence != writer->previous_sequence &&
		    (best == WEAR_NONE || segment->erases < table->segments[best].erases))
			best = i;
	}
	if (best != WEAR_NONE)
		error = job_start(upkeep, JOB_ERASE_AHEAD, best, WEAR_NONE);
	else if (table->unused - table->free >= RELEASED_WORTH_A_COMMIT)
		error = head_commit_anyway(writer);
	else
		return 0;
	return error ? error : 1;
}

static bool needs_erasing(const struct table *table, uint32_t segment)
{
	return table->segments[segment].state == WEAR_DIRTY ||
	       table->segments[segment].state == WEAR_UNSURE;
}

/* Erases the segments from `first` to `end` in one go, which for a whole sector may be faster. */
static int erase_together(struct upkeep *upkeep, uint32_t first, uint32_t end)
{
	const struct geometry *geometry = upkeep->geometry;
	struct table *table = upkeep->table;
	uint32_t pages = geometry->layout.segment_pages;
	int error;

	INVARIANT(W4, writer_is_sure(upkeep->writer));
	for (uint32_t i = first; i < end; i++)
		INVARIANT(W3, table_is_free(table, i));
	error = medium_erase(upkeep->medium, first_page_of(geometry, first), (end - first) * pages);
	if (error == -EILSEQ) {
		end = segment_at(geometry, upkeep->medium->flash->failed_page);
		table_retire(table, end);
	} else if (error) {
		return medium_fail(upkeep->medium, error);
	}
	for (; first < end; first++) {
		table->segments[first].stamp =
			table_pay_cycle(table, first, geometry->block_pages ? pages : 2 * pages);
		table->segments[first].state = WEAR_ERASED;
		cache_forget(upkeep->cache, first);
	}
	return 1;
}

/*
 * For a format. Takes the oldest segment that is left, so that none passes the rewrite limit
 * while it waits, and its neighbours with it.
 */
int erase_oldest(struct upkeep *upkeep)
{
	const struct geometry *geometry = upkeep->geometry;
	const struct table *table = upkeep->table;
	uint32_t group = geometry->block_pages ? geometry->sector_segments : 1;
	uint32_t first = WEAR_NONE, end;

	for (uint32_t i = geometry->first; i < geometry->end; i++)
		if (needs_erasing(table, i) &&
		    (first == WEAR_NONE || table_age(table, i) > table_age(table, first)))
			first = i;
	if (first == WEAR_NONE)
		return 0;
	while (first % group && needs_erasing(table, first - 1))
		first--;
	for (end = first + 1; end % group && needs_erasing(table, end);)
		end++;
	return erase_together(upkeep, first, end);
}

/* For a long write. Erases the sector that the head goes to next, if that is the cheaper way. */
int erase_next_sector(struct upkeep *upkeep)
{
	const struct geometry *geometry = upkeep->geometry;
	const struct chip_time *times = geometry->chip->times;
	const struct table *table = upkeep->table;
	uint32_t first = table->next - table->next % geometry->sector_segments, blocks = 0;

	if (table->next == WEAR_NONE || upkeep->writer->phase != PHASE_COMMITTED ||
	    table->job.kind || !times[CHIP_SECTOR_ERASE].typical_us)
		return 0;
	for (uint32_t i = first; i < first + geometry->sector_segments; i++) {
		if (table->segments[i].state != WEAR_DIRTY ||
		    table->segments[i].sequence == upkeep->writer->previous_sequence)
			return 0;
		blocks += geometry->layout.segment_pages / geometry->block_pages;
	}
	if (times[CHIP_SECTOR_ERASE].typical_us >= blocks * times[CHIP_BLOCK_ERASE].typical_us)
		return 0;
	return erase_together(upkeep, first, first + geometry->sector_segments);
}
