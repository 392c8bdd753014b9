/*
 * Choosing what upkeep does next, and which writes must wait for it. In order of need: the job
 * that is under way, a checkpoint that cannot wait, a segment that is due, counts to record, a
 * segment that is unsafe, and levelling.
 */
#include "wear/upkeep/upkeep.h"

/*
 * The door of W1. While renewal is overdue, cleaning is let through only to make the room for it.
 * Even that is not begun after a mount that lost work: it aged two sectors for nothing, and this
 * one would do the same. A deletion commits within a page, so it passes, and reopens the door.
 */
bool upkeep_admits(const struct upkeep *upkeep, enum wear_purpose purpose)
{
	const struct writer *writer = upkeep->writer;
	uint32_t overdue = purpose == WEAR_PROMISED ? WEAR_NONE : rule_find_overdue(upkeep);

	return overdue == WEAR_NONE ||
	       (purpose == WEAR_CLEANING && !job_can_copy(upkeep, overdue) &&
		(writer->phase == PHASE_COMMITTED || !writer_expects_cut(writer)));
}

static uint32_t find_unsafe(const struct table *table)
{
	if (table_is_used(table, table->suspect.segment))
		return table->suspect.segment;
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++)
		if (table->segments[i].state == WEAR_USED && table->segments[i].must_move)
			return i;
	return WEAR_NONE;
}

/* A due segment that holds nothing live is renewed by erasing it, once it is free. */
static int renew_unused(struct upkeep *upkeep, uint32_t segment)
{
	if (upkeep->table->segments[segment].state == WEAR_RELEASED ||
	    !writer_is_sure(upkeep->writer))
		return head_commit_anyway(upkeep->writer);
	return job_start(upkeep, JOB_ERASE, segment, WEAR_NONE);
}

static int worked(int error)
{
	return error ? error : WEAR_WORKED;
}

/* `segment` is due, or with `must_move` unsafe. What to do with one in use is for the caller. */
static int attend_to(struct upkeep *upkeep, uint32_t segment, bool must_move, uint32_t *slot)
{
	const struct table *table = upkeep->table;

	if (table->segments[segment].state != WEAR_USED)
		return worked(renew_unused(upkeep, segment));
	if (segment == table->head)
		return worked(head_pad(upkeep->writer));
	*slot = table->segments[segment].slot;
	/* Once it is overdue, the door is shut to the move that the caller might choose. */
	if (!upkeep_admits(upkeep, WEAR_CLEANING)) {
		int result = upkeep_renew(upkeep, segment);

		if (result <= 0)
			return worked(result);
	}
	return must_move ? WEAR_MOVE : WEAR_RENEW;
}

NOT_INLINED int upkeep_next(struct upkeep *upkeep, enum wear_pace pace, uint32_t *slot)
{
	struct table *table = upkeep->table;
	uint32_t job = table->job.kind, due, unsafe;
	int result = upkeep->medium->failure;

	if (result || !(table->review || job || pace == WEAR_IDLE))
		return result;
	/*
	 * A mount that expects a cut may have time for only one thing, so the rule goes before the
	 * write. And where room is short, a job is finished before the cleaner takes its segment,
	 * or writes over the tallies that are the only record of it.
	 */
	if (pace == WEAR_URGENT &&
	    (writer_expects_cut_soon(upkeep->writer) ||
	     (job && !table_is_roomy(table) && writer_expects_cut(upkeep->writer))))
		pace = WEAR_BUSY;
	due = rule_find_due(upkeep, pace);
	unsafe = find_unsafe(table);
	/* With a lost page it can only be emptied, and not while the suspect needs its parity. */
	if (due == segment_at(upkeep->geometry, table->suspect.parity_page) &&
	    table_is_used(table, due) && table->segments[due].broken && unsafe != WEAR_NONE)
		due = unsafe;

	/* There is one job at a time, so whatever is due has to wait for the end of this one. */
	if (job && (due != WEAR_NONE || pace >= (job == JOB_ERASE_AHEAD ? WEAR_IDLE : WEAR_BUSY)))
		return worked(job == JOB_REWRITE ? rewrite_step(upkeep) : job_step(upkeep));
	/* Renewal ends with a checkpoint, so counts can wait for that. A retirement cannot. */
	if (due != WEAR_NONE && !table->checkpoint_wanted)
		return attend_to(upkeep, due, due == unsafe, slot);
	if (table_wants_checkpoint(table))
		return worked(checkpoint_write(upkeep->writer, 0));
	if (pace == WEAR_URGENT)
		return WEAR_NO_CHORE;
	if (unsafe != WEAR_NONE && !job)
		return attend_to(upkeep, unsafe, true, slot);
	INVARIANT(W1, rule_find_overdue(upkeep) == WEAR_NONE);
	table->review = false;
	return level_start(upkeep);
}

/*
 * Auto Page Rewrite is the way, but a cut undoes all its progress. So a mount that may be
 * short copies, as does a chip where every program erases and a copy costs no more.
 */
int upkeep_renew(struct upkeep *upkeep, uint32_t segment)
{
	bool copies = writer_may_be_short(upkeep->writer) || upkeep->without_parity;
	int result = copies ? 1 : rewrite_start(upkeep, segment);

	return result > 0 ? job_start_copy(upkeep, segment, 0) : result;
}
