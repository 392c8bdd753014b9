/*
 * The life of a segment: taken, used, free again, erased. New data goes to
 * the least-worn free segment.
 */
#include "wear/state.h"

#define MAX_AGE 0xffffU
#define RELEASED_WORTH_A_COMMIT 4U

static uint32_t slot_of(const struct wear *wear, uint32_t segment)
{
	return segment == WEAR_NONE ? WEAR_NONE : wear->segments[segment].slot;
}

uint32_t segment_age(const struct wear *wear, uint32_t segment)
{
	return least(*count_of(wear, segment) - wear->segments[segment].stamp, MAX_AGE);
}

/* Pays for an erase cycle that is about to begin. */
void segment_renewed(struct wear *wear, uint32_t segment, uint32_t operations)
{
	uint32_t *count = count_of(wear, segment);

	wear->segments[segment].stamp = *count;
	/* The head has paid for operations that are still to come, and will age this segment. */
	if (wear->head != WEAR_NONE && count == count_of(wear, wear->head))
		wear->segments[segment].stamp -= 2 * (wear->layout.segment_pages - wear->run_start);
	wear->segments[segment].erases++;
	*count += operations;
	wear->review = true;
}

void segment_recount(struct wear *wear)
{
	wear->unused = wear->good = 0;
	for (uint32_t i = wear->first; i < wear->end; i++) {
		const struct segment *segment = &wear->segments[i];

		if (segment->state == WEAR_RETIRED || segment->failing)
			continue;
		wear->good++;
		wear->unused += segment->state != WEAR_USED;
	}
}

uint32_t wear_size(const struct wear *wear)
{
	return wear->good * wear->layout.usable_bytes;
}

/* The least-worn free segment with at least `erases`. With `soon`, released ones count too. */
uint32_t segment_find_free(const struct wear *wear, uint32_t erases, bool soon)
{
	uint32_t best = WEAR_NONE, best_score = UINT32_MAX;

	for (uint32_t i = wear->first; i < wear->end; i++) {
		const struct segment *segment = &wear->segments[i];
		/* An erase that is still to be done counts as done, and loses a tie. */
		uint32_t score = 2 * segment->erases + (segment->state == WEAR_ERASED ? 0 : 3);

		if (segment->erases < erases ||
		    !(segment_is_free(segment) ||
		      (soon && segment->state == WEAR_RELEASED && !segment->failing)))
			continue;
		/* A chip that cannot erase is used oldest first, to renew its stale pages. */
		if (!wear->block_pages)
			score = MAX_AGE -
				(segment->state == WEAR_ERASED ? 0 : segment_age(wear, i));
		/* The one that is named to follow the head is the last resort. */
		if (i == wear->next)
			score = UINT32_MAX - 1;
		if (score < best_score) {
			best = i;
			best_score = score;
		}
	}
	return best;
}

static bool is_movable(const struct wear *wear, uint32_t segment)
{
	uint32_t suspect = wear->suspect.segment;

	if (suspect != WEAR_NONE && wear->segments[suspect].state == WEAR_USED &&
	    segment == segment_at(wear, wear->suspect.parity_page))
		return false;
	return wear->segments[segment].state == WEAR_USED && segment != wear->head;
}

/* Passes over the rare number under which the segment's old pages would pass as correctable. */
static uint32_t new_sequence(struct wear *wear, uint32_t old)
{
	uint32_t id = wear->layout.identity.volume_id;

	do
		wear->last_sequence++;
	while (page_find_flip(wear->page_size,
			      page_key(id, old) ^ page_key(id, wear->last_sequence)) >= 0);
	return wear->last_sequence;
}

/* Makes a free segment the head, and pays for filling it. Nothing is erased yet. */
int segment_take(struct wear *wear)
{
	uint32_t pages = wear->layout.segment_pages, taken = wear->next;
	struct segment *segment;

	wear->named = taken != WEAR_NONE && segment_is_free(&wear->segments[taken]);
	if (!wear->named)
		taken = segment_find_free(wear, 0, false);
	if (taken == WEAR_NONE)
		return -EROFS;
	segment = &wear->segments[taken];

	/*
	 * An erased segment is erased again if an earlier mount may have been cut in it and left no
	 * sign, as it can before its first commit; or if it has aged, which its data would inherit.
	 */
	wear->erased_until = pages;
	if (segment->state != WEAR_ERASED || !wear->block_pages ||
	    !(wear->committed || wear->blank) ||
	    (wear->limit && segment_age(wear, taken) > wear->limit / 2)) {
		wear->erased_until = 0;
		segment_renewed(wear, taken, pages);
	}
	*count_of(wear, taken) += pages;

	read_forget(wear, taken);
	segment->state = WEAR_USED;
	segment->sequence = new_sequence(wear, segment->sequence);
	segment->before = segment->after = WEAR_NONE;
	segment->must_move = false;
	wear->head = taken;
	wear->next = segment_find_free(wear, 0, true);
	wear->review = wear->level_due = true;
	segment_recount(wear);
	return 0;
}

/* `to` holds what `from` did: gives it the slot, the neighbours and the own pages too. */
void segment_hand_over(struct wear *wear, uint32_t from, uint32_t to)
{
	struct segment *old = &wear->segments[from], *new = &wear->segments[to];
	uint32_t shift = first_page_of(wear, to) - first_page_of(wear, from);
	uint8_t slot = old->slot;

	old->slot = new->slot;
	new->slot = slot;
	wear->segment_of[old->slot] = (uint8_t)from;
	wear->segment_of[new->slot] = (uint8_t)to;
	new->state = WEAR_USED;
	new->must_move = false;
	new->before = old->before;
	new->after = old->after;
	if (new->before != WEAR_NONE)
		wear->segments[new->before].after = to;
	if (new->after != WEAR_NONE)
		wear->segments[new->after].before = to;
	if (segment_at(wear, wear->checkpoint) == from)
		wear->checkpoint += shift;
	if (segment_at(wear, wear->suspect.parity_page) == from)
		wear->suspect.parity_page = (uint16_t)(wear->suspect.parity_page + shift);
}

void segment_retire(struct wear *wear, uint32_t segment)
{
	wear->segments[segment].state = WEAR_RETIRED;
	wear->checkpoint_wanted = wear->review = true;
	segment_recount(wear);
}

int segment_erase(struct wear *wear, uint32_t segment)
{
	uint32_t pages = wear->layout.segment_pages;
	int error = write_settle(wear);

	if (error || !segment_is_free(&wear->segments[segment]))
		return error;

	segment_renewed(wear, segment, pages);
	read_forget(wear, segment);
	wear->segments[segment].state = WEAR_ERASED;
	error = program_erase(wear, first_page_of(wear, segment), pages);
	if (error != -EILSEQ)
		return program_fail(wear, error);
	segment_retire(wear, segment);
	return 0;
}

int wear_erase_ahead(struct wear *wear)
{
	uint32_t best = WEAR_NONE, released = 0;
	int error;

	if (!wear->committed || !wear->block_pages)
		return 0;
	/*
	 * Unsure segments wait until they are needed: a board that never unmounts would
	 * otherwise erase them all at every start. And the head's predecessor keeps its
	 * header, which is the way to the head if the head's own is lost.
	 */
	for (uint32_t i = wear->first; i < wear->end; i++) {
		const struct segment *segment = &wear->segments[i];

		released += segment->state == WEAR_RELEASED;
		if (segment->state == WEAR_DIRTY && segment->sequence != wear->previous_sequence &&
		    (best == WEAR_NONE || segment->erases < wear->segments[best].erases))
			best = i;
	}
	if (best != WEAR_NONE)
		error = segment_erase(wear, best);
	else if (released >= RELEASED_WORTH_A_COMMIT)
		error = write_commit_anyway(wear);
	else
		return 0;
	return error ? error : 1;
}

void wear_get_slot(const struct wear *wear, uint32_t slot, struct wear_slot *info)
{
	const struct segment *segment = &wear->segments[wear->segment_of[slot]];

	info->movable = is_movable(wear, wear->segment_of[slot]);
	info->distrusted = segment->must_move;
	info->age = wear->last_sequence - segment->sequence;
	info->before = slot_of(wear, segment->before);
	info->after = slot_of(wear, segment->after);
}

/* Segments whose sequence number is lost, or forged, go by their place on the chip. */
static bool is_older(const struct segment *a, const struct segment *b)
{
	return a->sequence != b->sequence ? a->sequence < b->sequence : a < b;
}

uint32_t wear_next_slot(const struct wear *wear, uint32_t slot)
{
	const struct segment *best = NULL;

	for (uint32_t i = wear->first; i < wear->end; i++) {
		const struct segment *segment = &wear->segments[i];

		if (segment->state == WEAR_USED && (!best || is_older(segment, best)) &&
		    (slot == WEAR_NONE ||
		     is_older(&wear->segments[wear->segment_of[slot]], segment)))
			best = segment;
	}
	return best ? best->slot : WEAR_NONE;
}

void wear_distrust(struct wear *wear, uint32_t slot)
{
	wear->segments[wear->segment_of[slot]].must_move = wear->review = true;
}
