#include <string.h>

#include "wear/table.h"

static uint32_t slot_of(const struct table *table, uint32_t segment)
{
	return segment == WEAR_NONE ? WEAR_NONE : table->segments[segment].slot;
}

uint32_t table_age(const struct table *table, uint32_t segment)
{
	return least(*count_of(table, segment) - table->segments[segment].stamp, MAX_AGE);
}

/* Pays for an erase cycle that is about to begin. */
void table_renew(struct table *table, uint32_t segment, uint32_t operations, uint32_t written)
{
	uint32_t *count = count_of(table, segment);

	table->segments[segment].stamp = *count;
	/* The head has paid for operations that are still to come, and will age this segment. */
	if (table->head != WEAR_NONE && count == count_of(table, table->head))
		table->segments[segment].stamp -=
			2 * (table->geometry->layout.segment_pages - written);
	table->segments[segment].erases++;
	*count += operations;
	table->review = true;
}

void table_recount(struct table *table)
{
	table->unused = table->good = 0;
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];

		if (segment->state == WEAR_RETIRED || segment->failing)
			continue;
		table->good++;
		table->unused += segment->state != WEAR_USED;
	}
}

/* The least-worn free segment with at least `erases`. With `soon`, released ones count too. */
uint32_t table_find_free(const struct table *table, uint32_t erases, bool soon)
{
	uint32_t best = WEAR_NONE, best_score = UINT32_MAX;

	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];
		/* An erase that is still to be done counts as done, and loses a tie. */
		uint32_t score = 2 * segment->erases + (segment->state == WEAR_ERASED ? 0 : 3);

		if (segment->erases < erases ||
		    !(segment_is_free(segment) ||
		      (soon && segment->state == WEAR_RELEASED && !segment->failing)))
			continue;
		/* A chip that cannot erase is used oldest first, to renew its stale pages. */
		if (!table->geometry->block_pages)
			score = MAX_AGE - (segment->state == WEAR_ERASED ? 0 : table_age(table, i));
		/* The one that is named to follow the head is the last resort. */
		if (i == table->next)
			score = UINT32_MAX - 1;
		if (score < best_score) {
			best = i;
			best_score = score;
		}
	}
	return best;
}

static bool is_movable(const struct table *table, uint32_t segment)
{
	uint32_t suspect = table->suspect.segment;

	if (suspect != WEAR_NONE && table->segments[suspect].state == WEAR_USED &&
	    segment == segment_at(table->geometry, table->suspect.parity_page))
		return false;
	return table->segments[segment].state == WEAR_USED && segment != table->head;
}

/* Passes over the rare number under which the segment's old pages would pass as correctable. */
uint32_t table_new_sequence(struct table *table, uint32_t old)
{
	uint32_t id = table->geometry->layout.identity.volume_id;

	do
		table->last_sequence++;
	while (page_find_flip(table->geometry->page_size,
			      page_key(id, old) ^ page_key(id, table->last_sequence)) >= 0);
	return table->last_sequence;
}

/* `to` holds what `from` did: gives it the slot, the neighbours and the own pages too. */
void table_hand_over(struct table *table, uint32_t from, uint32_t to)
{
	struct segment *old = &table->segments[from], *new = &table->segments[to];
	uint32_t shift = first_page_of(table->geometry, to) - first_page_of(table->geometry, from);
	uint8_t slot = old->slot;

	old->slot = new->slot;
	new->slot = slot;
	table->segment_of[old->slot] = (uint8_t)from;
	table->segment_of[new->slot] = (uint8_t)to;
	new->state = WEAR_USED;
	new->must_move = false;
	new->before = old->before;
	new->after = old->after;
	if (new->before != WEAR_NONE)
		table->segments[new->before].after = to;
	if (new->after != WEAR_NONE)
		table->segments[new->after].before = to;
	if (segment_at(table->geometry, table->checkpoint) == from)
		table->checkpoint += shift;
	if (segment_at(table->geometry, table->suspect.parity_page) == from)
		table->suspect.parity_page = (uint16_t)(table->suspect.parity_page + shift);
}

void table_retire(struct table *table, uint32_t segment)
{
	table->segments[segment].state = WEAR_RETIRED;
	table->checkpoint_wanted = table->review = true;
	table_recount(table);
}

void table_get_slot(const struct table *table, uint32_t slot, struct wear_slot *info)
{
	const struct segment *segment = &table->segments[table->segment_of[slot]];

	info->movable = is_movable(table, table->segment_of[slot]);
	info->distrusted = segment->must_move;
	info->age = table->last_sequence - segment->sequence;
	info->before = slot_of(table, segment->before);
	info->after = slot_of(table, segment->after);
}

/* Segments whose sequence number is lost, or forged, go by their place on the chip. */
static bool is_older(const struct segment *a, const struct segment *b)
{
	return a->sequence != b->sequence ? a->sequence < b->sequence : a < b;
}

uint32_t table_next_slot(const struct table *table, uint32_t slot)
{
	const struct segment *best = NULL;

	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];

		if (segment->state == WEAR_USED && (!best || is_older(segment, best)) &&
		    (slot == WEAR_NONE ||
		     is_older(&table->segments[table->segment_of[slot]], segment)))
			best = segment;
	}
	return best ? best->slot : WEAR_NONE;
}

uint32_t table_key(const struct table *table, uint32_t page)
{
	if (page % table->geometry->layout.segment_pages == 0)
		return 0;
	return page_key(table->geometry->layout.identity.volume_id,
			table->segments[segment_at(table->geometry, page)].sequence);
}

/* A commit page is being sealed, which comes after every release so far. */
void table_cover_releases(struct table *table)
{
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++)
		table->segments[i].leaving = table->segments[i].state == WEAR_RELEASED;
}

void table_report(const struct table *table, struct wear_report *report)
{
	memset(report, 0, sizeof(*report));
	report->identity = table->geometry->layout.identity;
	report->rewrite_limit = table->geometry->limit;
	report->segment_pages = table->geometry->layout.segment_pages;
	report->segment_count = table->geometry->end - table->geometry->first;
	report->sector_pages = first_page_of(table->geometry, table->geometry->sector_segments);
	report->sector_count = report->segment_count / table->geometry->sector_segments;

	for (uint32_t i = 0; i < report->segment_count; i++) {
		uint32_t segment = table->geometry->first + i,
			 sector = i / table->geometry->sector_segments;
		uint32_t state = table->segments[segment].state, age = table_age(table, segment);

		report->segments[i].erases = table->segments[segment].erases;
		report->segments[i].age = age;
		report->segments[i].state = state;
		if (i % table->geometry->sector_segments == 0) {
			report->sectors[sector].count = *count_of(table, segment);
			report->sectors[sector].pointer = first_page_of(table->geometry, segment);
		}
		if (state == WEAR_USED && age > report->sectors[sector].oldest) {
			report->sectors[sector].oldest = age;
			report->sectors[sector].pointer = first_page_of(table->geometry, segment);
		}
	}
}
