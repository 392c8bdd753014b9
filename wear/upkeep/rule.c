/*
 * The rewrite rule. Within a sector, segments take their turn oldest first, which
 * is round-robin for those that the log does not renew by itself. One comes due
 * when waiting longer would leave too little time for it and all that are older.
 */
#include "wear/upkeep/upkeep.h"

/* The age that a segment will have reached when its turn comes, if the turns began now. */
static uint32_t age_at_its_turn(const struct table *table, uint32_t segment, uint32_t *oldest)
{
	const struct geometry *geometry = table->geometry;
	uint32_t first = segment - segment % geometry->sector_segments;
	uint32_t age = table_age(table, segment), ahead = 0;

	*oldest = segment;
	for (uint32_t i = first; i < first + geometry->sector_segments; i++) {
		if (table->segments[i].state != WEAR_USED || table_age(table, i) < age)
			continue;
		ahead++;
		if (table_age(table, i) > table_age(table, *oldest))
			*oldest = i;
	}
	return age + ahead * geometry->layout.segment_pages * TURN_COST_PER_PAGE;
}

/*
 * How much sooner than it must a renewal may begin. Short mounts need the most: they pay for
 * every step twice over.
 */
static uint32_t lead(const struct upkeep *upkeep, enum wear_pace pace)
{
	uint32_t slack = upkeep->geometry->limit - geometry_round_cost(upkeep->geometry->chip);

	if (pace == WEAR_URGENT)
		return 0;
	if (writer_may_be_short(upkeep->writer))
		return slack / 4;
	return pace == WEAR_IDLE ? slack / 8 : slack / 16;
}

/*
 * Stale pages are kept within the limit too, so that the chip stays within its sheet.
 * They get longer, since the log will most likely reuse them first, as it soon will the next
 * segment. On a chip that cannot erase it always does: there the oldest is the next to be taken.
 */
static uint32_t find_oldest_past(const struct upkeep *upkeep, uint32_t margin, bool stale_too)
{
	const struct geometry *geometry = upkeep->geometry;
	const struct table *table = upkeep->table;
	uint32_t sector_pages = geometry->chip->sector_pages, due = WEAR_NONE, worst;

	if (!geometry->limit || (WEAR_HOST && upkeep->without_rewrite))
		return WEAR_NONE;
	worst = geometry->limit - margin;
	for (uint32_t i = geometry->first; i < geometry->end; i++) {
		uint32_t state = table->segments[i].state, age = table_age(table, i), oldest = i;

		if (age + sector_pages * TURN_COST_PER_PAGE < worst || state == WEAR_ERASED ||
		    state == WEAR_RETIRED)
			continue;
		if (state == WEAR_USED)
			age = age_at_its_turn(table, i, &oldest);
		else if (stale_too && geometry->block_pages &&
			 (i != table->next || !table_is_roomy(table)))
			age += sector_pages - least(age, RULE_MARGIN / 2);
		else
			continue;
		if (age >= worst) {
			worst = age + 1;
			due = oldest;
		}
	}
	return due;
}

NOT_INLINED uint32_t rule_find_due(const struct upkeep *upkeep, enum wear_pace pace)
{
	return find_oldest_past(upkeep, RULE_MARGIN + lead(upkeep, pace), true);
}

/* The half of the margin that is left covers the frame in flight, and one more cut. */
uint32_t rule_find_overdue(const struct upkeep *upkeep)
{
	/* Upkeep ends a review only when nothing is due. */
	return upkeep->table->review ? find_oldest_past(upkeep, RULE_MARGIN / 2, false) : WEAR_NONE;
}
