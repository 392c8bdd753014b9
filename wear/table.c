#include "wear/table.h"

/* Scatters near sequence numbers over the pages of a segment. */
#define SCATTER 0x9e3779b1U

/* For table_pay_repeat(). docs/watching-wear.md has how close these bring it to the truth. */
#define LATE_IN_BLOCK 6U
#define NOT_THE_LAST 0x40U /* a bit of the dice */
#define DOUBLING_ERASES 12U

bool table_is_used(const struct table *table, uint32_t segment)
{
	return in_volume(table->geometry, segment) && table->segments[segment].state == WEAR_USED;
}

bool table_is_free(const struct table *table, uint32_t segment)
{
	return in_volume(table->geometry, segment) && segment_is_free(&table->segments[segment]);
}

uint32_t *table_count(const struct table *table, uint32_t segment)
{
	return &table->counts[segment / table->geometry->sector_segments];
}

uint32_t table_age(const struct table *table, uint32_t segment)
{
	return least(*table_count(table, segment) - table->segments[segment].stamp, MAX_AGE);
}

NOT_INLINED void table_raise_count(uint32_t *count, uint32_t value)
{
	if (value - *count < UINT32_MAX / 2)
		*count = value;
}

void table_raise_erases(struct table *table, uint32_t segment, uint32_t erases)
{
	if (segment < table->geometry->layout.slots && erases > table->segments[segment].erases)
		table->segments[segment].erases = least(erases, MAX_ERASES) & MAX_ERASES;
}

uint32_t table_pay_cycle(struct table *table, uint32_t segment, uint32_t operations)
{
	uint32_t *count = table_count(table, segment), stamp = *count;

	/* The head has paid for operations that may be still to come, and will age this segment. */
	if (table->head != WEAR_NONE && count == table_count(table, table->head))
		stamp -= 2 * table->geometry->layout.segment_pages;
	table_raise_erases(table, segment, table->segments[segment].erases + 1U);
	*count += operations;
	table->review = true;
	return stamp;
}

/*
 * The page whose repeats stand for those of its segment; another for each segment that the head
 * fills. A mount wastes the rest of a block, so the last two pages of each are the most worn. The
 * last of a segment cannot commit, so cuts that come at a steady pace fall into step with that one.
 */
static uint32_t watched_index(uint32_t dice, uint32_t pages)
{
	return dice & NOT_THE_LAST ? dice % pages | LATE_IN_BLOCK : pages - 1;
}

/*
 * The sector's count takes every repeat. The segment's erase count cannot, since it stands for its
 * most worn page: a board that wakes for each line repeats every page once, and would be counted
 * 32 times. So repeats that fall by chance are sampled. They count double while the segment is
 * young, when the worst page is well ahead of one picked at random. Repeats that keep falling on
 * the same pages would escape the sample, so those all count. In the reserve, they all do so.
 */
void table_pay_repeat(struct table *table, uint32_t page, uint32_t count, bool same_pages)
{
	uint32_t pages = table->geometry->layout.segment_pages, segment = page / pages;
	uint32_t dice = table->segments[table->head].sequence * SCATTER >> 16;
	uint32_t erases = table->segments[segment].erases;
	bool doubles = !same_pages && (dice >> 8) % (1 + erases / DOUBLING_ERASES) == 0;
	bool sampled = watched_index(dice, pages) - page % pages < count;

	*table_count(table, segment) += 2 * count;
	table->review = true;
	if (same_pages || sampled || (count && table->unused < RESERVED_SEGMENTS)) {
		table_raise_erases(table, segment, erases + 1 + doubles);
		table->counts_wanted = true;
	}
}

bool table_is_after_checkpoint(const struct table *table, uint32_t sequence, uint32_t end)
{
	uint32_t pages = table->geometry->layout.segment_pages, since;

	if (table->checkpoint == WEAR_NONE)
		return true;
	since = table->segments[table->checkpoint / pages].sequence;
	return sequence > since || (sequence == since && end > table->checkpoint % pages);
}

bool table_holds_counts(const struct table *table, uint32_t segment)
{
	return table_is_after_checkpoint(table, table->segments[segment].sequence, UINT32_MAX);
}

void table_recount(struct table *table)
{
	table->free = table->unused = table->good = 0;
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];

		if (segment->state == WEAR_RETIRED)
			continue;
		table->good++;
		table->unused += segment->state != WEAR_USED;
		table->free += segment_is_free(segment);
	}
	table->review = true;
}

uint32_t table_find_free(const struct table *table, uint32_t erases, bool soon)
{
	uint32_t best = WEAR_NONE, best_score = UINT32_MAX;

	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		const struct segment *segment = &table->segments[i];
		/* An erase that is still to be done counts as done, and loses a tie. */
		uint32_t score = 2U * segment->erases + (segment->state == WEAR_ERASED ? 0 : 3);

		if (segment->erases < erases ||
		    !(segment_is_free(segment) || (soon && segment->state == WEAR_RELEASED)))
			continue;
		/* A chip that cannot erase is used oldest first, to renew its stale pages. */
		if (!table->geometry->block_pages)
			score = MAX_AGE - (segment->state == WEAR_ERASED ? 0 : table_age(table, i));
		if (i == table->next || i == table->job.segment)
			score = UINT32_MAX - 2;
		if (segment->leaving && !soon)
			score = UINT32_MAX - 1;
		if (score < best_score) {
			best = i;
			best_score = score;
		}
	}
	return best;
}

/* Passes over the rare number under which pages with the old key would pass as readable. */
static uint32_t new_sequence(struct table *table, uint32_t old_key)
{
	uint32_t id = table->geometry->layout.identity.volume_id, error;

	do
		error = old_key ^ page_key(id, ++table->last_sequence);
	while (!error || page_find_flip(table->geometry->page_size, error) >= 0);
	return table->last_sequence;
}

NOT_INLINED void table_end_job(struct table *table)
{
	table->job.kind = JOB_NONE;
	table->job.segment = table->job.from = WEAR_NONE;
}

static void put_to_use(struct table *table, uint32_t number)
{
	struct segment *segment = &table->segments[number];

	segment->state = WEAR_USED;
	segment->before = segment->after = (uint8_t)number;
	segment->leaving = segment->must_move = segment->broken = false;
	if (number == table->job.segment)
		table_end_job(table);
}

void table_take(struct table *table, uint32_t number, uint32_t old_key)
{
	struct segment *segment = &table->segments[number];

	put_to_use(table, number);
	segment->sequence = new_sequence(table, old_key);
	table->head = number;
	table->next = table_find_free(table, 0, true);
	table_recount(table);
}

void table_link(struct table *table, uint32_t before, uint32_t after)
{
	table->segments[before].after = (uint8_t)after;
	table->segments[after].before = (uint8_t)before;
}

void table_hand_over(struct table *table, uint32_t from, uint32_t to)
{
	struct segment *old = &table->segments[from], *new = &table->segments[to];
	uint32_t pages = table->geometry->layout.segment_pages, shift = (to - from) * pages;
	uint8_t slot = old->slot;

	old->slot = new->slot;
	new->slot = slot;
	table->segment_of[old->slot] = (uint8_t)from;
	table->segment_of[new->slot] = (uint8_t)to;
	put_to_use(table, to);
	if (old->before != from)
		table_link(table, old->before, to);
	if (old->after != from)
		table_link(table, to, old->after);
	old->before = old->after = (uint8_t)from;
	if (table->checkpoint / pages == from)
		table->checkpoint += shift;
	if (table->suspect.parity_page / pages == from)
		table->suspect.parity_page += shift;
}

void table_release(struct table *table, uint32_t number)
{
	struct segment *segment = &table->segments[number];
	uint8_t before = segment->before, after = segment->after;

	segment->state = WEAR_RELEASED;
	table->segments[before].after = before;
	table->segments[after].before = after;
	if (number == table->job.segment || number == table->job.from)
		table_end_job(table);
	table_recount(table);
}

void table_cover_releases(struct table *table)
{
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++)
		table->segments[i].leaving |= table->segments[i].state == WEAR_RELEASED;
}

bool table_complete_releases(struct table *table)
{
	bool any = false;

	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++) {
		struct segment *segment = &table->segments[i];

		if (!segment->leaving)
			continue;
		any = true;
		segment->leaving = false;
		if (segment->state == WEAR_RELEASED)
			segment->state = WEAR_DIRTY;
		if (table->suspect.segment == i)
			table->suspect.segment = WEAR_NONE;
	}
	if (any)
		table_recount(table);
	return any;
}

void table_retire(struct table *table, uint32_t segment)
{
	table->segments[segment].state = WEAR_RETIRED;
	table->checkpoint_wanted = true;
	table_recount(table);
}

struct suspect_segment table_suspect(const struct table *table)
{
	struct suspect_segment suspect = table->suspect;

	if (!table_is_used(table, suspect.segment))
		suspect.segment = WEAR_NONE;
	return suspect;
}

static uint32_t neighbour(const struct table *table, uint32_t segment, uint32_t other)
{
	return other == segment ? WEAR_NONE : table->segments[other].slot;
}

void table_get_slot(const struct table *table, uint32_t slot, struct wear_slot *info)
{
	uint32_t number = table->segment_of[slot];
	const struct segment *segment = &table->segments[number];
	bool holds_parity = number == segment_at(table->geometry, table->suspect.parity_page) &&
			    table_is_used(table, table->suspect.segment);

	info->used = segment->state == WEAR_USED;
	info->movable = info->used && number != table->head && !holds_parity;
	info->holds_counts = table_holds_counts(table, number);
	info->distrusted = segment->must_move;
	info->sequence = segment->sequence;
	info->age = table->last_sequence - segment->sequence;
	info->before = neighbour(table, number, segment->before);
	info->after = neighbour(table, number, segment->after);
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

uint32_t table_find_slot(const struct table *table, uint32_t sequence)
{
	const struct segment *segment = table->segments, *end = segment + table->geometry->end;

	/* A mount calls this twice for each segment, so the loop tests as little as it can. */
	do {
		if (segment->sequence == sequence && sequence && segment->state == WEAR_USED)
			return segment->slot;
	} while (++segment < end);
	return WEAR_NONE;
}
