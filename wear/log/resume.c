/*
 * Going on from where the last mount stopped, by the plan that recovery.c made. In this order:
 * count what the last mount cost (W2), erase what it left torn, and copy a commit that is in doubt.
 */
#include <string.h>

#include "wear/log/writer.h"

/* What a recovery erases and programs beyond the pages that it goes over again. */
#define RECOVERY_PAGES 4U

/* Pays for erasing and programming again what the last mount had got to. */
static int pay(struct writer *writer)
{
	const struct recovery_plan *plan = &writer->plan;
	struct table *table = writer->table;
	uint32_t pages = writer->geometry->layout.segment_pages, spill = writer->spill_gap;
	bool loop = writer_is_in_boot_loop(writer);
	int result;

	table_pay_repeat(table, first_page_of(writer->geometry, table->head) + plan->end,
			 plan->repeats, loop);
	if (!stop_lost_work(plan->stop))
		return 0;

	*table_count(table, table->head) += RECOVERY_PAGES;
	/* It may have got as far as another segment, whose header then goes twice. */
	if (spill == WEAR_NONE && table->next != WEAR_NONE &&
	    plan->end + plan->repeats + 1 >= pages)
		spill = first_page_of(writer->geometry, table->next);
	if (spill != WEAR_NONE) {
		uint32_t reach = spill % pages;

		table_pay_repeat(table, spill - reach, reach + RECOVERY_PAGES, loop);
		table_pay_repeat(table, spill - reach, 1, loop && reach > 1);
	}
	table->counts_wanted = true;
	result = tally_write(writer);
	return result < 0 ? result : 0;
}

/*
 * An unreadable page may be a torn commit that will read well later, and the page after it its
 * torn copy. If the pages before them were written again first, and the power failed, they could
 * commit a mixture of two mounts' pages. So both are erased now, the farther one first.
 */
static int wipe(struct writer *writer, uint32_t gap)
{
	uint32_t pages = writer->geometry->layout.segment_pages;
	int error = 0;

	for (uint32_t page = gap + 2; gap != WEAR_NONE && !error && page-- > gap;) {
		/* The tally that has just taken its place is no commit, and must stay for now. */
		if (page && page == writer->tally_page)
			writer->gap = writer->spill_gap = WEAR_NONE;
		else if (page == gap || page % pages)
			error = cache_erase(writer->cache, page, 1);
		if (error == -EILSEQ)
			error = 0;
	}
	return error;
}

static int clear_the_way(struct writer *writer)
{
	uint32_t gap = writer->gap, other = writer->spill_gap;
	uint32_t index = other % writer->geometry->layout.segment_pages;
	uint32_t block = writer->geometry->block_pages;
	int error = wipe(writer, other);

	/* With its header gone, no later mount need look at that segment again. */
	if (!error && other != WEAR_NONE && index)
		error = cache_erase(writer->cache, other - index, 1);
	if (!error)
		error = wipe(writer, gap);
	/* After an unmount, a mount that left no trace can have been cut in the first page, and in
	 * no other. */
	if (!error && writer->plan.stop == STOP_ERASED && block) {
		uint32_t count = writer->erased_until > writer->index ? 1 : block;

		writer->erased_until = greatest(writer->erased_until, writer->index + count);
		error = cache_erase(writer->cache,
				    first_page_of(writer->geometry, writer->table->head) +
					    writer->index,
				    count);
	}
	return error == -EILSEQ ? 0 : error;
}

/*
 * Writes the last commit again, from memory: as a copy in the next page or, if only such a
 * copy can be read, in its own place.
 */
static int restate_commit(struct writer *writer)
{
	uint32_t head = page_head(writer->cache->held);
	int error;

	if (writer->plan.proof == PROOF_ONLY_COPY) {
		writer->erased_until = writer->run_start = --writer->index;
		writer->last_head = 0;
	} else {
		head = PAGE_OWN | (head & PAGE_OWN ? 0 : head & PAGE_CARRY);
	}
	memcpy(writer->run, writer->cache->held, writer->geometry->page_size);
	error = fill_seal(writer, head);
	if (!error)
		error = run_program(writer);
	/* The next page vouches for the copy as it would for a commit, so it is never erased. */
	if (!writer->page_failures)
		writer->last_head |= PAGE_COMMIT;
	return error;
}

int resume_writing(struct writer *writer)
{
	bool doubtful = writer->phase == PHASE_DOUBTFUL;
	int error = writer->medium->failure;

	if (error || writer_has_written(writer))
		return error;
	if (writer->read_only)
		return -EROFS;
	/* An early commit keeps some progress if the power goes. */
	writer->commit_soon = true;
	error = pay(writer);
	INVARIANT(W2, !stop_lost_work(writer->plan.stop) || writer->tally_page ||
			      tally_find_place(writer) == WEAR_NONE);
	writer->phase = doubtful ? PHASE_COPIED : PHASE_RESUMED;
	if (!error)
		error = clear_the_way(writer);
	if (!error && doubtful)
		error = restate_commit(writer);
	return medium_fail(writer->medium, error);
}
