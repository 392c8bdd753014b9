/*
 * Copying a segment whole, and erasing a free one. Neither risks any data, so a cut costs only
 * the step in flight. In a mount that may be short, a tally records each step, and the next
 * mount goes on from there. A checkpoint puts the result in force.
 */
#include <string.h>

#include "wear/upkeep/upkeep.h"

#define COPY_STEP 8U
#define ERASE_STEP 32U
#define SHORT_STEP_OPERATIONS 4U /* with a tally before and after, a boot needs eight */

static bool keeps_tallies(const struct upkeep *upkeep)
{
	return writer_may_be_short(upkeep->writer) &&
	       tally_find_place(upkeep->writer) != WEAR_NONE &&
	       upkeep->table->job.kind != JOB_ERASE_AHEAD;
}

/* In pages. Whole steps of a copy erase by the block, so short ones go on to the next of those. */
static uint32_t step_size(const struct upkeep *upkeep)
{
	const struct segment_job *job = &upkeep->table->job;
	uint32_t size = job->kind == JOB_COPY ? COPY_STEP : ERASE_STEP;

	if (job->kind == JOB_COPY &&
	    (writer_expects_cut_soon(upkeep->writer) || job->done % COPY_STEP))
		size = upkeep->geometry->block_pages ? SHORT_STEP_OPERATIONS / 2
						     : SHORT_STEP_OPERATIONS;
	return least(size - job->done % size, upkeep->geometry->layout.segment_pages - job->done);
}

/* Comes before the work, so that it stays counted however soon the power fails. */
static int record_payment(struct upkeep *upkeep)
{
	upkeep->job_is_paid = true;
	upkeep->table->job.stalls++;
	if (upkeep->table->job.kind == JOB_ERASE_AHEAD)
		return 0;
	return keeps_tallies(upkeep) ? tally_write(upkeep->writer)
				     : checkpoint_write(upkeep->writer, 0);
}

/* The mount must be sure of its last commit, and `segment` be free. */
int job_start(struct upkeep *upkeep, enum job_kind kind, uint32_t segment, uint32_t from)
{
	struct table *table = upkeep->table;
	uint32_t pages = upkeep->geometry->layout.segment_pages;
	/* The last mount may have left a torn commit in this segment, which must go first. */
	int error = resume_writing(upkeep->writer);

	INVARIANT(W4, writer_is_sure(upkeep->writer));
	if (error)
		return error;
	/* If this is where it erased two pages for the head, they will not stay erased. */
	upkeep->writer->spill_gap = WEAR_NONE;
	table->job = (struct segment_job){
		.kind = kind,
		.segment = segment,
		.from = from,
		.stamp = table_pay_cycle(table, segment, kind == JOB_COPY ? 2 * pages : pages),
	};
	table->segments[segment].state = WEAR_UNSURE;
	cache_forget(upkeep->cache, segment);
	return record_payment(upkeep);
}

/* With one free segment, the head must have room for the job's checkpoints and its tallies. */
bool job_can_copy(const struct upkeep *upkeep, uint32_t from)
{
	const struct wear_layout *layout = &upkeep->geometry->layout;

	return !upkeep->table->segments[from].broken &&
	       head_room(upkeep->writer) >=
		       layout->usable_bytes + layout->own_bytes + 2 * layout->page_bytes;
}

/* Copies `from` to the least-worn free segment that has had at least `erases`. */
int job_start_copy(struct upkeep *upkeep, uint32_t from, uint32_t erases)
{
	struct table *table = upkeep->table;
	struct writer *writer = upkeep->writer;
	uint32_t to;
	int error;

	if (!job_can_copy(upkeep, from))
		return 1;
	error = head_settle(writer);
	/* The copy of a header must not pass for a record of its new segment's counts. */
	if (!error && table_holds_counts(table, from))
		error = checkpoint_write(writer, 0);
	if (!error && table->free < least(table->unused, RESERVED_SEGMENTS))
		error = head_commit_anyway(writer);
	to = table_find_free(table, erases, false);
	/* Only renewal is worth the segment that is to follow the head. */
	if (error || to == WEAR_NONE || (erases && to == table->next))
		return error ? error : 1;
	return job_start(upkeep, JOB_COPY, to, from);
}

/* An earlier mount began the job, and may have been cut in the step that comes next. */
static int take_over(struct upkeep *upkeep)
{
	struct table *table = upkeep->table;
	const struct segment_job *job = &table->job;
	uint32_t pages = step_size(upkeep), stalls = upkeep->writer->plan.stalls;

	if (job->stalls || stalls)
		table_pay_repeat(table, first_page_of(upkeep->geometry, job->segment) + job->done,
				 pages, job->stalls >= BOOT_LOOP_STALLS);
	/* If that mount did not expect its cut, the step was a whole one. */
	if (job->kind == JOB_COPY && job->done % COPY_STEP == 0)
		*table_count(table, job->segment) += 2 * (COPY_STEP - pages);
	return record_payment(upkeep);
}

/* Leaves in `spare` what a page is to be in its new place. */
static int fetch(struct upkeep *upkeep, uint32_t page)
{
	uint8_t *data, *spare = upkeep->medium->spare;
	int error = cache_read(upkeep->cache, page, &data);

	if (!error)
		page_set_head(memcpy(spare, data, upkeep->geometry->page_size),
			      page_head_when_moved(data));
	return error;
}

static int copy_pages(struct upkeep *upkeep, uint32_t count)
{
	struct table *table = upkeep->table;
	const struct segment_job *job = &table->job;
	uint32_t from = first_page_of(upkeep->geometry, job->from) + job->done;
	uint32_t to = first_page_of(upkeep->geometry, job->segment) + job->done;
	int error = 0;

	table->segments[job->segment].sequence = table->segments[job->from].sequence;
	for (uint32_t i = 0; i < count && !error; i++) {
		error = fetch(upkeep, from + i);
		if (!error)
			error = cache_program(upkeep->cache, to + i, 1, upkeep->medium->spare);
	}
	return error;
}

/*
 * Gives up an earlier mount's copy unless it is still a true one. A release that does not know of
 * the job may have put a tally in it. Or the source has since lost a page, which the index now
 * lacks.
 */
static int check_copy(struct upkeep *upkeep)
{
	const struct segment_job *job = &upkeep->table->job;
	uint32_t first = first_page_of(upkeep->geometry, job->segment);
	int kind = upkeep->table->segments[job->from].broken ? PAGE_JUNK : PAGE_INTACT;

	for (uint32_t i = 0; i < job->done && kind == PAGE_INTACT; i++)
		kind = cache_read_fresh(upkeep->cache, first + i, upkeep->medium->spare);
	if (kind > PAGE_INTACT)
		table_end_job(upkeep->table);
	return kind < 0 ? kind : 0;
}

static int finish_job(struct upkeep *upkeep)
{
	struct table *table = upkeep->table;
	bool recorded = table->job.kind != JOB_ERASE_AHEAD;
	int error = recorded ? head_reserve(upkeep->writer, upkeep->geometry->checkpoint_pages) : 0;
	struct segment_job job = table->job;

	/* The head may have needed the segment for itself. */
	if (error || !job.kind)
		return error;
	table_end_job(table);
	table->segments[job.segment].stamp = job.stamp;
	if (job.kind == JOB_COPY) {
		table_hand_over(table, job.from, job.segment);
		table_release(table, job.from);
	} else if (!upkeep->writer->singles) {
		table->segments[job.segment].state = WEAR_ERASED;
	}
	return recorded ? checkpoint_write(upkeep->writer, 0) : 0;
}

static int work(struct upkeep *upkeep)
{
	struct table *table = upkeep->table;
	struct segment_job *job = &table->job;
	uint32_t count = step_size(upkeep), segment = job->segment;
	int error = 0;

	INVARIANT(W4, writer_is_sure(upkeep->writer));
	if (upkeep->geometry->block_pages)
		error = cache_erase(upkeep->cache,
				    first_page_of(upkeep->geometry, segment) + job->done, count);
	if (!error && job->kind == JOB_COPY)
		error = copy_pages(upkeep, count);
	if (!error) {
		job->done += count;
		job->stalls = 0;
		return keeps_tallies(upkeep) ? tally_write(upkeep->writer) : 0;
	}
	if (error == -EILSEQ)
		table_retire(table, segment);
	else if (error == -EUCLEAN)
		table->segments[job->from].must_move = table->segments[job->from].broken = true;
	else
		return medium_fail(upkeep->medium, error);
	table_end_job(table);
	return 0;
}

NOT_INLINED int job_step(struct upkeep *upkeep)
{
	const struct segment_job *job = &upkeep->table->job;
	int error = job->kind == JOB_COPY && !upkeep->job_is_paid ? check_copy(upkeep) : 0;

	if (error || !job->kind)
		return error;
	if (job->done == upkeep->geometry->layout.segment_pages)
		return finish_job(upkeep);
	error = head_settle(upkeep->writer);
	if (!error && job->kind && !upkeep->job_is_paid)
		error = take_over(upkeep);
	return error || !job->kind ? error : work(upkeep);
}
