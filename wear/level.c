/*
 * Levelling. Once the spread of erase counts is too wide, the data of the least-worn
 * segment goes to the most-worn free one, to let that rest. It is copied page for
 * page, keeping its place in the log: passed through the head, it would be mixed
 * with short-lived data, and the cleaner would move it again and again.
 */
#include <string.h>

#include "wear/state.h"

#define LEVEL_THRESHOLD 128U

/* Returns -EUCLEAN if a page cannot be read, or -EILSEQ if one does not verify. */
static int copy_pages(struct wear *wear, uint32_t from, uint32_t to)
{
	uint32_t pages = wear->layout.segment_pages, gathered = 0;
	int error = wear->block_pages ? program_erase(wear, first_page_of(wear, to), pages) : 0;

	for (uint32_t i = 0; i < pages && !error; i++) {
		uint8_t *page;

		error = read_page(wear, first_page_of(wear, from) + i, &page);
		if (error)
			break;
		memcpy(wear->run + (size_t)gathered++ * wear->page_size, page, wear->page_size);
		if (gathered < wear->config.run_pages && i + 1 < pages)
			continue;
		error = program_pages(wear, first_page_of(wear, to) + i + 1 - gathered, gathered,
				      wear->run);
		gathered = 0;
	}
	return error;
}

/*
 * Moves a segment that is not the head. One checkpoint pays for the copy, and the
 * next puts it in use. Returns 1, having done nothing, if no segment can be spared.
 */
int level_move(struct wear *wear, uint32_t from)
{
	int error = write_reserve(wear, wear->checkpoint_pages);
	uint32_t to = segment_find_free(wear, true, false);

	if (error || to == WEAR_NONE || wear->unused < 2)
		return error ? error : 1;
	segment_renewed(wear, to, 2 * wear->layout.segment_pages);
	wear->segments[to].state = WEAR_UNSURE;
	error = checkpoint_write(wear, 0);
	if (error || wear->segments[to].state != WEAR_UNSURE)
		return error;

	read_forget(wear, to);
	wear->segments[to].sequence = wear->segments[from].sequence;
	error = copy_pages(wear, from, to);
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
	uint32_t cold, worn;
	int result;

	if (!wear->level_due || wear->config.without_levelling ||
	    wear->suspect.segment != WEAR_NONE)
		return 0;
	wear->level_due = false;
	cold = find_coldest(wear);
	worn = segment_find_free(wear, true, false);
	if (cold == WEAR_NONE || worn == WEAR_NONE ||
	    wear->segments[worn].erases <= wear->segments[cold].erases + LEVEL_THRESHOLD)
		return 0;
	result = level_move(wear, cold);
	return result < 0 ? result : !result;
}
