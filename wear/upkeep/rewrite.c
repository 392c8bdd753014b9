/*
 * Renewing a segment where it is. Auto Page Rewrite erases the only copy of a page, so the XOR
 * of the segment's pages is committed first, and the segment is the suspect until a checkpoint
 * says otherwise. After a cut there is no telling which page was in flight, and the parity
 * covers only one: the segment is then copied or moved, not tried again.
 */
#include <string.h>

#include "wear/upkeep/upkeep.h"

#define REWRITE_STEP 4U

/* Leaves the segment's parity in the current page. Returns 1 if any page is less than perfect. */
NOT_INLINED static int gather_parity(struct upkeep *upkeep, uint32_t segment)
{
	const struct geometry *geometry = upkeep->geometry;
	uint8_t *parity = fill_bytes(upkeep->writer) - PAGE_HEAD_SIZE,
		*page = upkeep->medium->spare;

	memset(parity, 0, geometry->page_size);
	for (uint32_t i = 0; i < geometry->layout.segment_pages; i++) {
		int kind =
			cache_read_fresh(upkeep->cache, first_page_of(geometry, segment) + i, page);

		if (kind < 0)
			return kind;
		/* A page that has a copy may be torn, however well it reads now. */
		if (kind != PAGE_INTACT || page_is_copy(page_head(page)))
			return 1;
		page_xor(parity, page, geometry->page_size);
	}
	upkeep->table->suspect.head_parity = page_head(parity);
	return 0;
}

/* Commits the parity, and pays for the rewrite. */
int rewrite_start(struct upkeep *upkeep, uint32_t segment)
{
	const struct geometry *geometry = upkeep->geometry;
	struct table *table = upkeep->table;
	struct writer *writer = upkeep->writer;
	int result;

	if (!geometry->block_pages || table->suspect.segment != WEAR_NONE ||
	    table->segments[segment].must_move)
		return 1;
	result = head_reserve(writer, 1 + geometry->checkpoint_pages);
	if (!result)
		result = gather_parity(upkeep, segment);
	if (result)
		return result;
	table->suspect.parity_page = first_page_of(geometry, table->head) + writer->index;
	result = head_own_page(writer, false);
	if (!result)
		result = run_program(writer);
	/* If the parity page was passed over, it is not there. */
	if (result || table->segments[table->head].must_move)
		return result ? result : 1;
	table->suspect.segment = segment;
	table->job = (struct segment_job){
		.kind = JOB_REWRITE,
		.segment = segment,
		.from = WEAR_NONE,
		.stamp = table_pay_cycle(table, segment, 2 * geometry->layout.segment_pages),
	};
	return checkpoint_write(writer, 0);
}

int rewrite_step(struct upkeep *upkeep)
{
	struct table *table = upkeep->table;
	struct segment_job *job = &table->job;
	uint32_t segment = job->segment;
	int result = PAGE_INTACT;

	if (job->done == upkeep->geometry->layout.segment_pages) {
		table->segments[segment].stamp = job->stamp;
		table->suspect.segment = WEAR_NONE;
		table_end_job(table);
		return checkpoint_write(upkeep->writer, 0);
	}
	INVARIANT(W6, table->suspect.segment == segment);
	for (uint32_t i = 0; i < REWRITE_STEP && result == PAGE_INTACT; i++) {
		uint32_t page = first_page_of(upkeep->geometry, segment) + job->done++;

		result = medium_rewrite(upkeep->medium, page);
		if (!result)
			result = cache_read_fresh(upkeep->cache, page, upkeep->medium->spare);
	}
	if (result < 0 && result != -EILSEQ)
		return medium_fail(upkeep->medium, result);
	/* A page that did not take it stays suspect. Its next program tells if it is worn. */
	if (result != PAGE_INTACT)
		table_end_job(table);
	return 0;
}
