#include "wear/recovery.h"

/*
 * A mount that erased a block for its first page would waste the rest if the power went soon.
 * So it erases page by page at first, and for longer after a cut, since more are then likely.
 */
#define SINGLES 24U
#define SINGLES_AFTER_CUT 64U

static const struct {
	uint8_t singles;
	int8_t reach;	/* how many pages from the gap on the last mount may have erased */
	bool wipes_gap; /* on a chip that erases for itself, only after lost work */
} plans[] = {
	[STOP_STALLED] = {SINGLES_AFTER_CUT, 2, true},
	[STOP_LOST_PAGES] = {SINGLES_AFTER_CUT, 2, true},
	[STOP_TORN_PAGE] = {SINGLES_AFTER_CUT, 1, true},
	[STOP_POWER_OFF] = {SINGLES, 0, true},
	[STOP_UNMOUNT] = {SINGLES, 0, true},
	[STOP_MARKED] = {SINGLES, -1, false}, /* the unmount paid for erasing its mark */
	[STOP_ERASED] = {0, 0, false},
};

/*
 * The page after a copy is erased before the copy is written, so anything in it proves the copy
 * whole, unless a block begins there and its erase was cut. A tally keeps a proof when the page
 * that gave it has been erased again.
 */
static enum proof find_proof(const struct tail *tail, uint32_t block)
{
	uint32_t sure_end = tail->tally.sure ? tail->tally.end : 0, after_copy = tail->commit + 2;

	if (tail->after == AFTER_COPY &&
	    (sure_end == after_copy ||
	     (tail->gap == after_copy && tail->gap_kind == PAGE_JUNK && tail->gap % block)))
		return PROOF_COPY;
	if (tail->only_copy)
		return PROOF_ONLY_COPY;
	return tail->after >= AFTER_PAGE || sure_end == tail->commit + 1 ? PROOF_COMMIT
									 : PROOF_NONE;
}

/* The first row that fits wins. */
static enum stop name_stop(const struct tail *tail, uint32_t end, uint32_t pages, uint32_t block)
{
	/* A copy shows that another mount came after the checkpoint. */
	uint32_t flags = tail->after == AFTER_COPY ? 0 : tail->flags;
	bool marked = tail->after == AFTER_STOP_MARK;

	if (tail->tally.end >= end)
		return STOP_STALLED;
	if (tail->gap > end + marked || tail->spilled)
		return STOP_LOST_PAGES;
	/* With no page of an earlier life to compare, junk may be what another volume left. */
	if (tail->gap < pages && tail->gap_kind == PAGE_JUNK && tail->untouched < pages)
		return STOP_TORN_PAGE;
	/* Where a block begins, old pages may still be waiting for their erase. */
	if ((flags & CHECKPOINT_CLEAN) && (tail->gap_kind == PAGE_BLANK || end % block == 0))
		return STOP_ERASED;
	if (marked)
		return STOP_MARKED;
	return flags & CHECKPOINT_STOPPED ? STOP_UNMOUNT : STOP_POWER_OFF;
}

static uint32_t round_up(uint32_t index, uint32_t block)
{
	return (index + block - 1) / block * block;
}

void recovery_decide(const struct geometry *geometry, const struct tail *tail,
		     struct recovery_plan *plan)
{
	uint32_t pages = geometry->layout.segment_pages, block = greatest(geometry->block_pages, 1);
	enum proof proof = find_proof(tail, block);
	uint32_t end = tail->commit + 1 + (proof == PROOF_COPY);
	enum stop stop = name_stop(tail, end, pages, block);
	uint32_t reach = (uint32_t)((int)tail->gap + plans[stop].reach);

	plan->proof = proof;
	plan->stop = stop;
	plan->erased_until = plan->end = end;
	plan->singles = 0;
	plan->stalls =
		stop == STOP_STALLED ? least(tail->tally.stalls, BOOT_LOOP_STALLS - 1) + 1 : 0;
	plan->wipes_gap = plans[stop].wipes_gap && (block > 1 || stop_lost_work(stop));
	if (stop == STOP_ERASED) {
		plan->erased_until =
			tail->flags & CHECKPOINT_HEAD_ERASED ? pages : round_up(end, block);
		plan->repeats = plan->erased_until > end;
		return;
	}
	/* A mount that erased by the block had got as far as the old pages. */
	if (block > 1 && proof != PROOF_COPY && !(tail->head & PAGE_SINGLE))
		reach = greatest(reach, tail->untouched);
	plan->repeats = least(reach, pages) - end;
	plan->singles = round_up(end + plans[stop].singles, block) - end;
}
