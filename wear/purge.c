/*
 * The erasing visits each segment once, and goes through it from its first page to its last. It
 * spares only the pages that the head has programmed since the purge began. Others may write
 * between two steps, but they have nothing old to write any more. So a page that was visited stays
 * clean.
 *
 * Even a page that reads as blank is erased, since a cut erase can give its old bytes back later.
 */
#include "wear/purge.h"

#include "wear/state.h"

static uint32_t head_sequence(const struct wear *wear)
{
	return wear->table.segments[wear->table.head].sequence;
}

int wear_purge_begin(struct wear *wear, struct wear_purge *purge)
{
	/* This also copies a commit that is in doubt, and lets free segments be erased (W4). */
	int error = head_commit_anyway(&wear->writer);

	/* The parity of an old segment would carry its secrets into a new one. */
	wear->upkeep.without_parity = true;
	purge->newest = head_sequence(wear);
	purge->page_failures = wear->writer.page_failures;
	purge->head_is_old = true;
	purge->page = WEAR_NONE;
	return error;
}

void wear_purge_end(struct wear *wear)
{
	wear->upkeep.without_parity = false;
}

/* A page that fails moves all that the head holds to another segment, under a new number. */
void wear_purge_follow_head(struct wear *wear, struct wear_purge *purge)
{
	if (purge->head_is_old && purge->page_failures != wear->writer.page_failures)
		purge->newest = head_sequence(wear);
	purge->page_failures = wear->writer.page_failures;
	purge->head_is_old = purge->newest == head_sequence(wear);
}

static int took_step(int error)
{
	return error ? error : 1;
}

int wear_purge_pad(struct wear *wear, const struct wear_purge *purge)
{
	if (wear->writer.previous_sequence > purge->newest)
		return 0;
	return took_step(head_commit_anyway(&wear->writer));
}

/* The count is recorded before the erases, so that a cut cannot hide them. */
static int pay_for_erasing(struct wear *wear, struct wear_purge *purge, uint32_t number)
{
	struct segment *segment = &wear->table.segments[number];
	uint32_t pages = wear->geometry.layout.segment_pages;
	int error;

	purge->page = first_page_of(&wear->geometry, number);
	purge->is_paid = true;
	purge->sequence = segment->sequence;
	purge->stamp = table_pay_cycle(&wear->table, number,
				       wear->geometry.block_pages ? pages : 2 * pages);
	if (segment_is_free(segment))
		segment->state = WEAR_UNSURE;
	error = checkpoint_write(&wear->writer, 0);
	purge->programmed = (uint32_t)wear->medium.totals.programmed;
	return error;
}

/* Reads the next `count` pages, which were erased or else programmed, and moves past them. */
static int read_back(struct wear *wear, struct wear_purge *purge, uint32_t count, bool erased)
{
	for (; count; count--, purge->page++) {
		int kind = cache_read_fresh(&wear->cache, purge->page, wear->medium.spare);

		if (kind < 0)
			return kind;
		if (erased && kind == PAGE_BLANK) {
			purge->erased_pages++;
		} else if (erased || !page_is_readable(kind)) {
			purge->unerased_pages++;
			purge->programmed--; /* so that the segment is not taken for erased */
		}
	}
	return 0;
}

/* Erases with a single command, so that one page that fails leaves no other unerased. */
static int erase_and_check(struct wear *wear, struct wear_purge *purge, uint32_t number)
{
	struct segment *segment = &wear->table.segments[number];
	uint32_t block = wear->geometry.block_pages;
	uint32_t count = block && purge->page % block == 0 ? block : 1;
	int error;

	INVARIANT(W4, writer_is_sure(&wear->writer));
	error = cache_erase(&wear->cache, purge->page, count);
	if (error && error != -EILSEQ)
		return medium_fail(&wear->medium, error);
	if (error && segment_is_free(segment))
		table_retire(&wear->table, number);
	error = read_back(wear, purge, count, true);

	/* As in a job, the head may rely on the erase unless the mount may be a short one. */
	if (purge->page == first_page_of(&wear->geometry, number + 1) && segment_is_free(segment) &&
	    purge->programmed == (uint32_t)wear->medium.totals.programmed) {
		segment->stamp = purge->stamp;
		if (!wear->writer.singles)
			segment->state = WEAR_ERASED;
	}
	return error;
}

/* Whether the head has programmed this page since the purge began, and it is still needed. */
static bool is_spared(const struct wear *wear, uint32_t number, uint32_t page)
{
	const struct segment *segment = &wear->table.segments[number];

	if (number == wear->table.head)
		return page - first_page_of(&wear->geometry, number) < wear->writer.run_start;
	return segment->state == WEAR_USED || (segment->state == WEAR_DIRTY &&
					       segment->sequence == wear->writer.previous_sequence);
}

static int erase_next(struct wear *wear, struct wear_purge *purge, uint32_t number)
{
	const struct segment *segment = &wear->table.segments[number];
	uint32_t end = first_page_of(&wear->geometry, number + 1);

	/* A release must be committed before the erase (W3), and a tally must not be lost by it. */
	if (segment->state == WEAR_RELEASED || wear->table.tallied)
		return checkpoint_write(&wear->writer, 0);
	if (!is_spared(wear, number, end - 1) &&
	    (!purge->is_paid || purge->sequence != segment->sequence))
		return pay_for_erasing(wear, purge, number);
	if (!is_spared(wear, number, purge->page))
		return erase_and_check(wear, purge, number);
	/* With no segment to move to, the head passes over a page that fails, and leaves it. */
	if (segment->must_move)
		return read_back(wear, purge, 1, false);
	while (purge->page < end && is_spared(wear, number, purge->page))
		purge->page++;
	return 0;
}

/*
 * The oldest goes first, or its stale pages might pass the rewrite limit while they wait. The head
 * counts as oldest, since its age says nothing of the pages that it has yet to reach.
 */
static uint32_t choose_segment(const struct wear *wear, const struct wear_purge *purge)
{
	uint32_t best = WEAR_NONE, best_age = 0;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		uint32_t age = i == wear->table.head ? UINT32_MAX : table_age(&wear->table, i);

		if (!(purge->visited[i / 8] >> i % 8 & 1) && age >= best_age) {
			best = i;
			best_age = age;
		}
	}
	return best;
}

int wear_purge_erase(struct wear *wear, struct wear_purge *purge)
{
	uint32_t number, slot;
	int error;

	/* A job has a free segment to itself, and may have copied an old one into it. */
	if (wear->table.job.kind)
		return wear_upkeep(wear, WEAR_IDLE, &slot);
	if (purge->page == WEAR_NONE) {
		number = choose_segment(wear, purge);
		if (number == WEAR_NONE)
			return 0;
		purge->visited[number / 8] |= (uint8_t)(1U << number % 8);
		purge->page = first_page_of(&wear->geometry, number);
		purge->is_paid = false;
	}
	number = segment_at(&wear->geometry, purge->page);
	error = erase_next(wear, purge, number);
	if (segment_at(&wear->geometry, purge->page) != number)
		purge->page = WEAR_NONE;
	return took_step(error);
}
