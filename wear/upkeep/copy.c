/* Copying a segment whole, page for page, so that it keeps its place in the log. */
#include <string.h>

#include "wear/upkeep/upkeep.h"

/* Returns -EUCLEAN if a page cannot be read, or -EILSEQ if one does not verify. */
static int copy_pages(struct upkeep *upkeep, uint32_t from, uint32_t to, uint32_t start)
{
	uint32_t pages = upkeep->geometry->layout.segment_pages, gathered = 0;
	int error =
		upkeep->geometry->block_pages
			? medium_erase(upkeep->medium, first_page_of(upkeep->geometry, to), pages)
			: 0;

	for (uint32_t i = start; i < pages && !error; i++) {
		uint8_t *page;

		error = cache_read(upkeep->cache, first_page_of(upkeep->geometry, from) + i, &page);
		if (error)
			break;
		page = memcpy(upkeep->writer->run +
				      (size_t)gathered++ * upkeep->geometry->page_size,
			      page, upkeep->geometry->page_size);
		page_set_head(page, page_head_when_moved(page));
		if (gathered < upkeep->writer->run_pages && i + 1 < pages)
			continue;
		error = run_program_pages(upkeep->writer,
					  first_page_of(upkeep->geometry, to) + i + 1 - gathered,
					  gathered, upkeep->writer->run);
		gathered = 0;
	}
	return error;
}

/* The first page of `to` from `index` on that is, or is not, intact; or the number of pages. */
static int find_page(struct upkeep *upkeep, uint32_t to, uint32_t index, bool intact)
{
	for (; index < upkeep->geometry->layout.segment_pages; index++) {
		int result =
			cache_read_fresh(upkeep->cache, first_page_of(upkeep->geometry, to) + index,
					 upkeep->medium->spare);

		if (result < 0 && result != -EUCLEAN)
			return result;
		if ((result >= 0) == intact)
			break;
	}
	return (int)index;
}

/* A checkpoint pays for the copy. Returns 1, having done nothing, if no segment can be spared. */
int copy_begin(struct upkeep *upkeep, uint32_t from, uint32_t erases, uint32_t *to)
{
	int result = head_reserve(upkeep->writer, upkeep->geometry->checkpoint_pages);
	struct segment *segment;

	*to = table_find_free(upkeep->table, erases, false);
	if (result || *to == WEAR_NONE || upkeep->table->unused < 2)
		return result ? result : 1;
	segment = &upkeep->table->segments[*to];
	cache_forget(upkeep->cache, *to);
	if (!upkeep->geometry->block_pages) {
		uint32_t own = segment->sequence;

		/* Pages of an earlier copy would pass for progress, if this one were cut. */
		segment->sequence = upkeep->table->segments[from].sequence;
		result = find_page(upkeep, *to, 1, true);
		segment->sequence = own;
		if (result != (int)upkeep->geometry->layout.segment_pages)
			return result < 0 ? result : 1;
	}
	table_renew(upkeep->table, *to, 2 * upkeep->geometry->layout.segment_pages,
		    upkeep->writer->run_start);
	segment->state = WEAR_UNSURE;
	result = checkpoint_write(upkeep->writer, 0);
	if (result || segment->state != WEAR_UNSURE)
		return result ? result : 1;
	segment->sequence = upkeep->table->segments[from].sequence;
	return 0;
}

/* Copies from the page `start` on. A second checkpoint puts the copy in use. */
int copy_finish(struct upkeep *upkeep, uint32_t from, uint32_t to, uint32_t start)
{
	int error = copy_pages(upkeep, from, to, start);

	if (error == -EILSEQ)
		table_retire(upkeep->table, to);
	else if (error == -EUCLEAN)
		upkeep->table->segments[from].must_move = true;
	else if (error)
		return medium_fail(upkeep->medium, error);
	if (error)
		return 0;
	table_hand_over(upkeep->table, from, to);
	upkeep->table->segments[from].state = WEAR_RELEASED;
	return checkpoint_write(upkeep->writer, 0);
}

/*
 * A cut copy goes on from its last readable page, which may be torn. The page after
 * that is wiped first, or a second cut could leave two that are in doubt.
 */
static int resume(struct upkeep *upkeep, uint32_t from, uint32_t to)
{
	int result = head_settle(upkeep->writer);
	uint32_t gap;

	if (!result)
		result = head_reserve(upkeep->writer, upkeep->geometry->checkpoint_pages);
	if (!result)
		result = run_program(upkeep->writer);
	if (result || !segment_is_free(&upkeep->table->segments[to]))
		return result;
	result = find_page(upkeep, to, 0, false);
	if (result <= 0)
		return result ? result : 1;
	gap = (uint32_t)result;
	if (gap < upkeep->geometry->layout.segment_pages)
		result = medium_erase(upkeep->medium, first_page_of(upkeep->geometry, to) + gap, 1);
	if (result < 0 && result != -EILSEQ)
		return medium_fail(upkeep->medium, result);
	return copy_finish(upkeep, from, to, gap - 1);
}

/*
 * Where every program erases, a copy renews a segment for what a rewrite would cost, and
 * risks nothing. Such a chip is one sector, with no operations to waste, so a copy that
 * was cut is taken up again at its last page. Returns 1 if no segment can be spared.
 */
int copy_renew(struct upkeep *upkeep, uint32_t from)
{
	uint32_t to;
	int result = 1;

	for (to = upkeep->geometry->first;
	     to < upkeep->geometry->end && result > 0 && upkeep->table->unused >= 2; to++)
		if (segment_is_free(&upkeep->table->segments[to]) &&
		    upkeep->table->segments[to].sequence ==
			    upkeep->table->segments[from].sequence &&
		    table_age(upkeep->table, to) < table_age(upkeep->table, from))
			result = resume(upkeep, from, to);
	if (result <= 0)
		return result;
	result = copy_begin(upkeep, from, 0, &to);
	return result ? result : copy_finish(upkeep, from, to, 0);
}
