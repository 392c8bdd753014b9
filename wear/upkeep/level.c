/*
 * Levelling. Once the spread of erase counts is too wide, the data of the least-worn
 * segment goes to a much more worn free one, to let that rest. It is copied page for
 * page, keeping its place in the log: passed through the head, it would be mixed
 * with short-lived data, and the cleaner would move it again and again.
 */
#include "wear/upkeep/upkeep.h"

#define LEVEL_THRESHOLD 64U

/* The least-worn segment whose data has stood for a whole round of the volume, or WEAR_NONE. */
static uint32_t find_coldest(const struct upkeep *upkeep)
{
	uint32_t coldest = WEAR_NONE, erases = UINT32_MAX;

	for (uint32_t i = upkeep->geometry->first; i < upkeep->geometry->end; i++) {
		const struct segment *segment = &upkeep->table->segments[i];

		if (segment->state == WEAR_USED && segment->erases < erases &&
		    upkeep->table->last_sequence - segment->sequence > upkeep->table->good) {
			coldest = i;
			erases = segment->erases;
		}
	}
	return coldest;
}

int level_step(struct upkeep *upkeep)
{
	uint32_t cold, worn, erases;
	int result;

	if (!upkeep->writer->level_due || upkeep->without_levelling ||
	    upkeep->table->suspect.segment != WEAR_NONE)
		return 0;
	upkeep->writer->level_due = false;
	cold = find_coldest(upkeep);
	if (cold == WEAR_NONE)
		return 0;
	/* Not one that is far ahead of the rest: copies that are cut would keep wearing it. */
	erases = upkeep->table->segments[cold].erases + LEVEL_THRESHOLD;
	worn = table_find_free(upkeep->table, erases, false);
	if (worn == WEAR_NONE ||
	    upkeep->table->segments[worn].erases >
		    upkeep->table->segments[upkeep->table->head].erases + LEVEL_THRESHOLD)
		return 0;
	result = copy_begin(upkeep, cold, erases, &worn);
	if (!result)
		result = copy_finish(upkeep, cold, worn, 0);
	return result < 0 ? result : !result;
}
