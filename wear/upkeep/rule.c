/* The rewrite rule: which segment is due. */
#include "wear/upkeep/upkeep.h"

/* The oldest segment of the sector that begins at `first`, if any there is due. */
static uint32_t find_due(const struct upkeep *upkeep, uint32_t first, uint32_t deadline)
{
	uint32_t turn = upkeep->geometry->layout.segment_pages * TURN_COST_PER_PAGE;
	uint32_t end = first + upkeep->geometry->sector_segments, oldest = WEAR_NONE,
		 oldest_age = 0;
	bool due = false;

	for (uint32_t i = first; i < end; i++) {
		uint32_t age = table_age(upkeep->table, i), ahead = 0;

		if (upkeep->table->segments[i].state != WEAR_USED ||
		    age + upkeep->geometry->sector_segments * turn < deadline)
			continue;
		for (uint32_t j = first; j < end; j++)
			ahead += upkeep->table->segments[j].state == WEAR_USED &&
				 table_age(upkeep->table, j) >= age;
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
static uint32_t find_stale(const struct upkeep *upkeep)
{
	uint32_t deadline = upkeep->geometry->limit - RULE_MARGIN / 2 -
			    first_page_of(upkeep->geometry, upkeep->geometry->sector_segments);

	for (uint32_t i = upkeep->geometry->first;
	     i < upkeep->geometry->end && upkeep->geometry->block_pages; i++) {
		uint32_t state = upkeep->table->segments[i].state;

		if ((state == WEAR_DIRTY || state == WEAR_UNSURE || state == WEAR_RELEASED) &&
		    table_age(upkeep->table, i) >= deadline)
			return i;
	}
	return WEAR_NONE;
}

uint32_t rule_find_due(const struct upkeep *upkeep, bool idle)
{
	uint32_t deadline = upkeep->geometry->limit - RULE_MARGIN, due;

	if (!upkeep->geometry->limit || upkeep->without_rewrite)
		return WEAR_NONE;
	due = find_stale(upkeep);
	if (idle)
		deadline -= (upkeep->geometry->limit -
			     geometry_round_cost(upkeep->medium->flash->chip)) /
			    8;
	for (uint32_t i = upkeep->geometry->first; i < upkeep->geometry->end && due == WEAR_NONE;
	     i += upkeep->geometry->sector_segments)
		due = find_due(upkeep, i, deadline);
	return due;
}
