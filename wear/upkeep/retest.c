/* Giving retired segments another try: what failed may have been the wires or the supply. */
#include <string.h>

#include "wear/upkeep/upkeep.h"

/* Every bit must go to 1 and then to 0. Returns -EILSEQ if one does not. */
static int exercise(struct upkeep *upkeep, uint32_t segment)
{
	const struct geometry *geometry = upkeep->geometry;
	uint32_t first = first_page_of(geometry, segment), pages = geometry->layout.segment_pages;
	uint8_t *data = upkeep->medium->spare;
	int result = cache_erase(upkeep->cache, first, pages);

	for (uint32_t page = first; page < first + pages && !result; page++) {
		result = medium_read(upkeep->medium, page, 0, data);
		if (result != PAGE_BLANK)
			return result < 0 ? result : -EILSEQ;
		result = flash_program(upkeep->medium->flash, page, 1,
				       memset(data, 0, geometry->page_size));
	}
	return result;
}

int retest_segments(struct upkeep *upkeep)
{
	const struct geometry *geometry = upkeep->geometry;
	struct table *table = upkeep->table;
	int sound = 0;

	for (uint32_t i = geometry->first; i < geometry->end; i++) {
		uint32_t stamp;
		int error;

		if (table->segments[i].state != WEAR_RETIRED)
			continue;
		stamp = table_pay_cycle(table, i, 4 * geometry->layout.segment_pages);
		error = checkpoint_write(upkeep->writer, 0);
		if (!error)
			error = exercise(upkeep, i);
		if (error == -EILSEQ)
			continue;
		if (error)
			return medium_fail(upkeep->medium, error);
		cache_forget(upkeep->cache, i);
		table->segments[i].stamp = stamp;
		table->segments[i].state = WEAR_UNSURE;
		table->checkpoint_wanted = true;
		table_recount(table);
		sound++;
	}
	return sound;
}
