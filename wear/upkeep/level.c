/*
 * Levelling. Once the spread of erase counts is too wide, the data of the least-worn
 * segment goes to a much more worn free one, to let that rest. It is copied page for
 * page, keeping its place in the log: passed through the head, it would be mixed
 * with short-lived data, and the cleaner would move it again and again.
 */
#include "wear/upkeep/upkeep.h"

#define LEVEL_THRESHOLD 64U

/* The least-worn segment whose data has stood for a whole round of the volume, or WEAR_NONE. */
static uint32_t find_coldest(const struct table *table)
{
	uint32_t coldest = WEAR_NONE, erases = UINT32_MAX;

	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];

		if (segment->state == WEAR_USED && segment->erases < erases && !segment->broken &&
		    i != table->head && table->last_sequence - segment->sequence > table->good) {
			coldest = i;
			erases = segment->erases;
		}
	}
	return coldest;
}

int level_start(struct upkeep *upkeep)
{
	const struct table *table = upkeep->table;
	uint32_t cold, worn, erases;
	int result;

	if (!upkeep->writer->may_level || (WEAR_HOST && upkeep->without_levelling) ||
	    table->job.kind || table->unused < RESERVED_SEGMENTS)
		return 0;
	upkeep->writer->may_level = false;
	cold = find_coldest(table);
	if (cold == WEAR_NONE)
		return 0;
	/* Not one that is far ahead of the rest: copies that are cut would keep wearing it. */
	erases = table->segments[cold].erases + LEVEL_THRESHOLD;
	worn = table_find_free(table, erases, false);
	if (worn == WEAR_NONE ||
	    table->segments[worn].erases > table->segments[table->head].erases + LEVEL_THRESHOLD)
		return 0;
	result = job_start_copy(upkeep, cold, erases);
	return result < 0 ? result : !result;
}
