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

#include "wear/state.h"

/* Renewing a page costs 2 operations. The other 2 are for the work that goes on meanwhile. */
#define TURN_COST_PER_PAGE 4U

/* For what happens between two reviews, and for mounts that are cut before they commit. */
#define MARGIN 1024U

static uint32_t round_cost(const struct chip *chip)
{
	return chip->sector_pages * TURN_COST_PER_PAGE + MARGIN;
}

/* Below this, a sector would come due again before it had been renewed. */
uint32_t rewrite_lowest_limit(const struct chip *chip)
{
	uint32_t turn = volume_segment_pages(chip) * TURN_COST_PER_PAGE;

	return greatest(WEAR_MIN_REWRITE_LIMIT, round_cost(chip) + 4 * turn);
}

/* The oldest segment of the sector that begins at `first`, if any there is due. */
static uint32_t find_due(const struct wear *wear, uint32_t first, uint32_t deadline)
{
	uint32_t turn = wear->layout.segment_pages * TURN_COST_PER_PAGE;
	uint32_t end = first + wear->sector_segments, oldest = WEAR_NONE, oldest_age = 0;
	bool due = false;

	for (uint32_t i = first; i < end; i++) {
		uint32_t age = segment_age(wear, i), ahead = 0;

		if (wear->segments[i].state != WEAR_USED ||
		    age + wear->sector_segments * turn < deadline)
			continue;
		for (uint32_t j = first; j < end; j++)
			ahead +=
				wear->segments[j].state == WEAR_USED && segment_age(wear, j) >= age;
		due |= age + ahead * turn >= deadline;
		if (age > oldest_age) {
			oldest = i;
			oldest_age = age;
		}
	}
	return due ? oldest : WEAR_NONE;
}

/*
 * Stale pages are kept within the limit too, so that the chip stays within its sheet.
 * They get longer, since the log will most likely reuse them first. On a chip that
 * cannot erase, it always does: there the oldest free segment is the next to be taken.
 */
static uint32_t find_stale(const struct wear *wear)
{
	uint32_t deadline = wear->limit - MARGIN / 2 - first_page_of(wear, wear->sector_segments);

	for (uint32_t i = wear->first; i < wear->end && wear->block_pages; i++) {
		uint32_t state = wear->segments[i].state;

		if ((state == WEAR_DIRTY || state == WEAR_UNSURE || state == WEAR_RELEASED) &&
		    segment_age(wear, i) >= deadline)
			return i;
	}
	return WEAR_NONE;
}

static uint32_t find_any_due(const struct wear *wear, bool idle)
{
	uint32_t deadline = wear->limit - MARGIN, due;

	if (!wear->limit || wear->config.without_rewrite)
		return WEAR_NONE;
	due = find_stale(wear);
	if (idle)
		deadline -= (wear->limit - round_cost(wear->flash->chip)) / 8;
	for (uint32_t i = wear->first; i < wear->end && due == WEAR_NONE;
	     i += wear->sector_segments)
		due = find_due(wear, i, deadline);
	return due;
}

static uint32_t find_unsafe(const struct wear *wear)
{
	uint32_t suspect = wear->suspect.segment;

	if (suspect != WEAR_NONE && wear->segments[suspect].state == WEAR_USED)
		return suspect;
	for (uint32_t i = wear->first; i < wear->end; i++)
		if (wear->segments[i].state == WEAR_USED && wear->segments[i].must_move)
			return i;
	return WEAR_NONE;
}

/* A due segment that holds nothing live is renewed by erasing it, once it is free. */
static int renew_unused(struct wear *wear, uint32_t segment)
{
	if (wear->segments[segment].state == WEAR_RELEASED)
		return checkpoint_write(wear, 0);
	wear->checkpoint_wanted = true;
	return segment_erase(wear, segment);
}

int wear_next_chore(struct wear *wear, bool idle, uint32_t *slot)
{
	int error = wear->failure;

	while (!error && (wear->review || idle)) {
		uint32_t segment = find_unsafe(wear);
		enum wear_chore chore = WEAR_MOVE;

		if (wear->checkpoint_wanted) {
			error = checkpoint_write(wear, 0);
			continue;
		}
		if (segment == WEAR_NONE) {
			chore = WEAR_RENEW;
			segment = find_any_due(wear, idle);
		}
		if (segment != WEAR_NONE && wear->segments[segment].state != WEAR_USED) {
			error = renew_unused(wear, segment);
			continue;
		}
		if (segment == WEAR_NONE) {
			wear->review = false;
			break;
		}
		*slot = wear->segments[segment].slot;
		return (int)chore;
	}
	return error ? error : WEAR_NO_CHORE;
}

/* Leaves the segment's parity in the current page. Returns 1 if any page is less than perfect. */
static int gather_parity(struct wear *wear, uint32_t segment)
{
	uint8_t *parity = write_bytes(wear) - PAGE_HEAD_SIZE;

	memset(parity, 0, wear->page_size);
	for (uint32_t i = 0; i < wear->layout.segment_pages; i++) {
		int result = read_fresh(wear, first_page_of(wear, segment) + i, wear->spare);

		if (result < 0 && result != -EUCLEAN)
			return result;
		/* A page that has a copy may be torn, however well it reads now. */
		if (result != PAGE_INTACT || page_is_copy(page_head(wear->spare)))
			return 1;
		for (uint32_t byte = 0; byte < wear->page_size; byte++)
			parity[byte] ^= wear->spare[byte];
	}
	wear->suspect.head_parity = (uint16_t)page_head(parity);
	return 0;
}

/* Commits the parity, and pays for the rewrite. Returns 1 if the segment is unfit for one. */
static int announce(struct wear *wear, uint32_t segment)
{
	int result = write_reserve(wear, 1 + wear->checkpoint_pages);

	if (!result)
		result = gather_parity(wear, segment);
	if (result)
		return result;
	wear->suspect.parity_page = (uint16_t)(first_page_of(wear, wear->head) + wear->index);
	result = write_own_page(wear, false);
	if (result)
		return result;
	wear->suspect.segment = (uint16_t)segment;
	wear->segments[segment].erases++;
	*count_of(wear, segment) += 2 * wear->layout.segment_pages;
	wear->totals.rewritten += wear->layout.segment_pages;
	return checkpoint_write(wear, CHECKPOINT_REWRITING);
}

/* The segment's age, once the rewrite that a checkpoint announced is known to be complete. */
void rewrite_finished(struct wear *wear)
{
	uint32_t segment = wear->suspect.segment;

	/* Its own operations, and those that the head may have paid for in the same sector. */
	wear->segments[segment].stamp = *count_of(wear, segment) - 4 * wear->layout.segment_pages;
	wear->suspect.segment = WEAR_NONE;
}

int wear_rewrite(struct wear *wear, uint32_t slot)
{
	uint32_t segment = wear->segment_of[slot], page = first_page_of(wear, segment);
	uint32_t end = page + wear->layout.segment_pages;
	int result = 1;

	if (segment != wear->head && wear->suspect.segment == WEAR_NONE)
		result = wear->block_pages ? announce(wear, segment) : level_renew(wear, segment);
	if (result > 0)
		wear_distrust(wear, slot);
	if (result || !wear->block_pages)
		return result < 0 ? result : 0;

	for (; page < end && !result; page++) {
		result = flash_rewrite(wear->flash, page);
		if (!result)
			result = read_fresh(wear, page, wear->spare);
	}
	if (!result) {
		/* Any page that follows the checkpoint tells a later mount the same. */
		rewrite_finished(wear);
		return 0;
	}
	if (result < 0 && result != -EUCLEAN && result != -EILSEQ)
		return program_fail(wear, result);
	/* The page did not take it. The next page must say what it would say after a cut. */
	wear->segments[segment].failing = wear->mark_resumed = wear->review = true;
	segment_recount(wear);
	return 0;
}
