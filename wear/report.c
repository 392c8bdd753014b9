/* The table as people see it. */
#include <string.h>

#include "wear/state.h"

/* Tiny boots can take a page past any age that table_age() gives. */
static uint32_t full_age(const struct table *table, uint32_t segment)
{
	return *table_count(table, segment) - table->segments[segment].stamp;
}

void wear_get_health(const struct wear *wear, struct wear_health *health)
{
	const struct geometry *geometry = &wear->geometry;
	uint32_t segments = geometry->end - geometry->first, sum = 0;

	*health = (struct wear_health){.rewrite_limit = geometry->limit,
				       .segments = segments,
				       .retired = segments - wear->table.good};
	for (uint32_t i = geometry->first; i < geometry->end; i++) {
		const struct segment *segment = &wear->table.segments[i];

		sum += segment->erases;
		health->highest_erases = greatest(health->highest_erases, segment->erases);
		if (segment->state == WEAR_USED)
			health->oldest = greatest(health->oldest, full_age(&wear->table, i));
	}
	if (cache_has_borrowed(&wear->cache))
		health->borrowed_bytes = cache_size(&wear->cache, wear->cache.lines);
	health->freed_bytes = wear->below_peak;
	health->mean_erases = (sum + segments / 2) / segments;
}

void wear_get_report(const struct wear *wear, struct wear_report *report)
{
	const struct geometry *geometry = &wear->geometry;
	const struct table *table = &wear->table;

	memset(report, 0, sizeof(*report));
	report->identity = geometry->layout.identity;
	report->totals = wear->medium.totals;
	report->rewrite_limit = geometry->limit;
	report->segment_pages = geometry->layout.segment_pages;
	report->segment_count = geometry->end - geometry->first;
	report->sector_pages = geometry->chip->sector_pages;
	report->sector_count = report->segment_count / geometry->sector_segments;

	for (uint32_t i = 0; i < report->segment_count; i++) {
		uint32_t segment = geometry->first + i, sector = i / geometry->sector_segments;
		uint32_t state = table->segments[segment].state, age = full_age(table, segment);

		report->segments[i].erases = table->segments[segment].erases;
		report->segments[i].age = age;
		report->segments[i].state = state;
		if (i % geometry->sector_segments == 0) {
			report->sectors[sector].count = *table_count(table, segment);
			report->sectors[sector].pointer = first_page_of(geometry, segment);
		}
		if (state == WEAR_USED && age > report->sectors[sector].oldest) {
			report->sectors[sector].oldest = age;
			report->sectors[sector].pointer = first_page_of(geometry, segment);
		}
	}
}
