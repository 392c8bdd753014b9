/*
 * Levelling. Once the spread of erase counts is too wide, the data of the least-worn
 * segment goes to a much more worn free one, to let that rest. It is copied page for
 * page, keeping its place in the log: passed through the head, it would be mixed
 * with short-lived data, and the cleaner would move it again and again.
 */
#include <string.h>

#include "wear/state.h"

#define LEVEL_THRESHOLD 64U

/* Returns -EUCLEAN if a page cannot be read, or -EILSEQ if one does not verify. */
static int copy_pages(struct wear *wear, uint32_t from, uint32_t to, uint32_t start)
{
	uint32_t pages = wear->layout.segment_pages, gathered = 0;
	int error = wear->block_pages ? program_erase(wear, first_page_of(wear, to), pages) : 0;

	for (uint32_t i = start; i < pages && !error; i++) {
		uint8_t *page;

		error = read_page(wear, first_page_of(wear, from) + i, &page);
		if (error)
			break;
		page = memcpy(wear->run + (size_t)gathered++ * wear->page_size, page,
			      wear->page_size);
		page_set_head(page, page_head_when_moved(page));
		if (gathered < wear->config.run_pages && i + 1 < pages)
			continue;
		error = program_pages(wear, first_page_of(wear, to) + i + 1 - gathered, gathered,
				      wear->run);
		gathered = 0;
	}
	return error;
}

/* The first page of `to` from `index` on that is, or is not, intact; or the number of pages. */
static int find_page(struct wear *wear, uint32_t to, uint32_t index, bool intact)
{
	for (; index < wear->layout.segment_pages; index++) {
		int result = read_fresh(wear, first_page_of(wear, to) + index, wear->spare);

		if (result < 0 && result != -EUCLEAN)
			return result;
		if ((result >= 0) == intact)
			break;
	}
	return (int)index;
}

/* A checkpoint pays for the copy. Returns 1, having done nothing, if no segment can be spared. */
static int begin(struct wear *wear, uint32_t from, uint32_t erases, uint32_t *to)
{
	int result = write_reserve(wear, wear->checkpoint_pages);
	struct segment *segment;

	*to = segment_find_free(wear, erases, false);
	if (result || *to == WEAR_NONE || wear->unused < 2)
		return result ? result : 1;
	segment = &wear->segments[*to];
	read_forget(wear, *to);
	if (!wear->block_pages) {
		uint32_t own = segment->sequence;

		/* Pages of an earlier copy would pass for progress, if this one were cut. */
		segment->sequence = wear->segments[from].sequence;
		result = find_page(wear, *to, 1, true);
		segment->sequence = own;
		if (result != (int)wear->layout.segment_pages)
			return result < 0 ? result : 1;
	}
	segment_renewed(wear, *to, 2 * wear->layout.segment_pages);
	segment->state = WEAR_UNSURE;
	result = checkpoint_write(wear, 0);
	if (result || segment->state != WEAR_UNSURE)
		return result ? result : 1;
	segment->sequence = wear->segments[from].sequence;
	return 0;
}

/* Copies from the page `start` on. A second checkpoint puts the copy in use. */
static int finish(struct wear *wear, uint32_t from, uint32_t to, uint32_t start)
{
	int error = copy_pages(wear, from, to, start);

	if (error == -EILSEQ)
		segment_retire(wear, to);
	else if (error == -EUCLEAN)
		wear->segments[from].must_move = true;
	else if (error)
		return program_fail(wear, error);
	if (error)
		return 0;
	segment_hand_over(wear, from, to);
	wear->segments[from].state = WEAR_RELEASED;
	return checkpoint_write(wear, 0);
}

/*
 * A cut copy goes on from its last readable page, which may be torn. The page after
 * that is wiped first, or a second cut could leave two that are in doubt.
 */
static int resume(struct wear *wear, uint32_t from, uint32_t to)
{
	int result = write_settle(wear);
	uint32_t gap;

	if (!result)
		result = write_reserve(wear, wear->checkpoint_pages);
	if (!result)
		result = program_run(wear);
	if (result || !segment_is_free(&wear->segments[to]))
		return result;
	result = find_page(wear, to, 0, false);
	if (result <= 0)
		return result ? result : 1;
	gap = (uint32_t)result;
	if (gap < wear->layout.segment_pages)
		result = program_erase(wear, first_page_of(wear, to) + gap, 1);
	if (result < 0 && result != -EILSEQ)
		return program_fail(wear, result);
	return finish(wear, from, to, gap - 1);
}

/*
 * Where every program erases, a copy renews a segment for what a rewrite would cost, and
 * risks nothing. Such a chip is one sector, with no operations to waste, so a copy that
 * was cut is taken up again at its last page. Returns 1 if no segment can be spared.
 */
int level_renew(struct wear *wear, uint32_t from)
{
	uint32_t to;
	int result = 1;

	for (to = wear->first; to < wear->end && result > 0 && wear->unused >= 2; to++)
		if (segment_is_free(&wear->segments[to]) &&
		    wear->segments[to].sequence == wear->segments[from].sequence &&
		    segment_age(wear, to) < segment_age(wear, from))
			result = resume(wear, from, to);
	if (result <= 0)
		return result;
	result = begin(wear, from, 0, &to);
	return result ? result : finish(wear, from, to, 0);
}

/* The least-worn segment whose data has stood for a whole round of the volume, or WEAR_NONE. */
static uint32_t find_coldest(const struct wear *wear)
{
	uint32_t coldest = WEAR_NONE, erases = UINT32_MAX;

	for (uint32_t i = wear->first; i < wear->end; i++) {
		const struct segment *segment = &wear->segments[i];

		if (segment->state == WEAR_USED && segment->erases < erases &&
		    wear->last_sequence - segment->sequence > wear->good) {
			coldest = i;
			erases = segment->erases;
		}
	}
	return coldest;
}

int wear_level(struct wear *wear)
{
	uint32_t cold, worn, erases;
	int result;

	if (!wear->level_due || wear->config.without_levelling ||
	    wear->suspect.segment != WEAR_NONE)
		return 0;
	wear->level_due = false;
	cold = find_coldest(wear);
	if (cold == WEAR_NONE)
		return 0;
	/* Not one that is far ahead of the rest: copies that are cut would keep wearing it. */
	erases = wear->segments[cold].erases + LEVEL_THRESHOLD;
	worn = segment_find_free(wear, erases, false);
	if (worn == WEAR_NONE ||
	    wear->segments[worn].erases > wear->segments[wear->head].erases + LEVEL_THRESHOLD)
		return 0;
	result = begin(wear, cold, erases, &worn);
	if (!result)
		result = finish(wear, cold, worn, 0);
	return result < 0 ? result : !result;
}
