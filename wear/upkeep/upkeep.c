/* Choosing what upkeep does next. */
#include "wear/upkeep/upkeep.h"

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

int upkeep_next(struct upkeep *upkeep, enum wear_pace pace, uint32_t *slot)
{
	struct table *table = upkeep->table;
	enum wear_chore chore = WEAR_RENEW;
	uint32_t segment;

	if (upkeep->medium->failure || !(table->review || table->job.kind || pace == WEAR_IDLE))
		return upkeep->medium->failure;
	/* A troubled mount has time for one thing, so the rule goes before all else. */
	if (writer_expects_cut(upkeep->writer) && pace == WEAR_URGENT)
		pace = WEAR_BUSY;
	segment = rule_find_due(upkeep, pace);
	if (table->job.kind && (segment != WEAR_NONE || pace == WEAR_IDLE ||
				(pace == WEAR_BUSY && table->job.kind != JOB_ERASE_AHEAD)))
		return worked(table->job.kind == JOB_REWRITE ? rewrite_step(upkeep)
							     : job_step(upkeep));
	if (segment == WEAR_NONE && table_wants_checkpoint(table))
		return worked(checkpoint_write(upkeep->writer, 0));
	if (!table->job.kind && (segment == WEAR_NONE || segment == find_unsafe(table)) &&
	    (segment != WEAR_NONE || pace != WEAR_URGENT)) {
		chore = WEAR_MOVE;
		segment = find_unsafe(table);
	}
	if (segment == WEAR_NONE) {
		table->review &= pace == WEAR_URGENT;
		return WEAR_NO_CHORE;
	}
	if (table->segments[segment].state != WEAR_USED)
		return worked(renew_unused(upkeep, segment));
	if (segment == table->head)
		return worked(head_leave(upkeep->writer, segment));
	*slot = table->segments[segment].slot;
	return (int)chore;
}

/*
 * Auto Page Rewrite is the way, but a cut undoes all its progress. So a mount that may be
 * short copies, as does a chip where every program erases and a copy costs no more.
 */
int upkeep_renew(struct upkeep *upkeep, uint32_t segment, bool insistent)
{
	bool young = writer_may_be_short(upkeep->writer);
	int result = young ? 1 : rewrite_start(upkeep, segment);

	if (result > 0 && !upkeep->table->segments[segment].broken)
		result = job_start_copy(upkeep, segment, 0);
	return result > 0 && young && insistent ? rewrite_start(upkeep, segment) : result;
}
