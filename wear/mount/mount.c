/*
 * Finding the volume and the end of its log. The newest segment that holds a commit is the
 * head, and its header names the volume. What lies beyond was never promised to anyone:
 * it is noted here, and dealt with by the first write.
 */
#include "wear/mount/mount.h"

/* Charged to where the head is and where it goes next, for erases that a cut left no trace of. */
#define CUT_CHARGE 12U

static uint32_t newest_untried(const struct table *table)
{
	uint32_t best = WEAR_NONE, sequence = 0;

	for (uint32_t i = 0; i < table->geometry->layout.slots; i++) {
		if (!table->segments[i].tried && table->segments[i].sequence > sequence) {
			best = i;
			sequence = table->segments[i].sequence;
		}
	}
	return best;
}

/* The search for the head, which may have to try several segments. */
struct hunt {
	bool searched;	  /* for segments that have lost their headers */
	bool established; /* the volume has had a commit, so it is not a format that was cut */
};

/* Takes on the volume that a candidate for the head belongs to. */
static int adopt(struct wear *wear, uint32_t segment, struct hunt *hunt)
{
	const struct wear_identity *identity = &wear->geometry.layout.identity;
	struct header header = {.next = WEAR_NONE};
	int error = 0;

	header.previous_sequence = wear->table.segments[segment].sequence - 1;
	if (wear->table.segments[segment].has_header) {
		error = cache_read_header(&wear->cache, segment, &header);
		if (error)
			return error;
		if (identity->pages && header.identity.volume_id != identity->volume_id) {
			if (hunt->established)
				return -EUCLEAN;
			hunt->searched = false;
			cache_resize(&wear->cache, wear->cache.lines);
		}
		hunt->established |= header.checkpoint != HEADER_NONE;
		error = geometry_adopt(&wear->geometry, &header.identity);
	}
	wear->table.next = in_volume(&wear->geometry, header.next) ? header.next : WEAR_NONE;
	wear->writer.previous_sequence = header.previous_sequence;
	return error == -EINVAL || error == -ENOSPC ? -EUCLEAN : error;
}

/* A copy that is under way ends as plainly as a head does, but it has its source's number. */
static bool plainly_ends(const struct wear *wear, uint32_t number, const struct tail *tail)
{
	const struct segment *segments = wear->table.segments;

	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++)
		if (i != number && segments[i].sequence == segments[number].sequence)
			return false;
	return tail->gap < wear->geometry.layout.segment_pages && tail->gap_kind != PAGE_JUNK;
}

/* A head that has lost its header is found late, when older segments may have been tried. */
static void forget_older_tries(struct wear *wear, uint32_t sequence)
{
	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++) {
		if (wear->table.segments[i].sequence >= sequence)
			continue;
		wear->table.segments[i].tried = false;
		if (segment_at(&wear->geometry, wear->writer.spill_gap) == i)
			wear->writer.spill_gap = WEAR_NONE;
	}
}

/* Returns 1 if `segment` is the head, or 0 to look again. */
static int try_segment(struct wear *wear, uint32_t number, struct hunt *hunt, struct tail *tail)
{
	struct table *table = &wear->table;
	struct segment *segment = &table->segments[number];
	uint32_t sequence = segment->sequence, pages = wear->geometry.layout.segment_pages;
	int error = survey_resolve(wear, number, HEADER_SEARCH_PAGES);

	if (error || segment->sequence != sequence)
		return error;
	error = adopt(wear, number, hunt);
	if (!error)
		error = tail_find(wear, number, tail);
	if (error)
		return error;
	/* Unless the log plainly ends here, it may go on in a segment that has lost its header. */
	if (!hunt->searched && (wear->thorough || !plainly_ends(wear, number, tail))) {
		hunt->searched = true;
		return survey_the_rest(wear);
	}
	table->last_sequence = greatest(table->last_sequence, sequence);
	if (tail->commit != WEAR_NONE && in_volume(&wear->geometry, number)) {
		forget_older_tries(wear, sequence);
		return 1;
	}
	segment->tried = true;
	if (segment->has_header && tail->commit == WEAR_NONE && tail->gap < pages &&
	    wear->writer.spill_gap == WEAR_NONE)
		wear->writer.spill_gap = first_page_of(&wear->geometry, number) + tail->gap;
	return 0;
}

static int find_head(struct wear *wear, struct tail *tail)
{
	struct hunt hunt = {false, false};
	int result = survey_headers(wear);

	while (!result) {
		uint32_t segment = newest_untried(&wear->table);

		if (segment != WEAR_NONE) {
			result = try_segment(wear, segment, &hunt, tail);
			wear->table.head = result > 0 ? segment : WEAR_NONE;
		} else if (!hunt.searched) {
			hunt.searched = true;
			result = survey_the_rest(wear);
		} else if (wear->geometry.layout.identity.pages) {
			result = hunt.established ? -EUCLEAN : -EMEDIUMTYPE;
		} else {
			result = survey_diagnose(wear);
		}
	}
	return result < 0 ? result : 0;
}

/* Such as the page that ends a recovery: if it is torn, the commit before it says the same. */
static bool commits_nothing(const uint8_t *page)
{
	uint32_t head = page_head(page);

	return !(head & PAGE_CARRY) && !page[PAGE_HEAD_SIZE] &&
	       (head & (PAGE_AFTER_OWN | PAGE_AFTER_COMMIT));
}

/* A commit that may be torn may not read the same twice, so the one good reading is kept. */
static void place_head(struct wear *wear, uint32_t end, bool proven)
{
	struct writer *writer = &wear->writer;
	struct cache *cache = &wear->cache;

	cache->head_pages = writer->end = writer->run_start = writer->index = end;
	writer->phase = proven ? PHASE_PROVEN : PHASE_DOUBTFUL;
	cache->held_page =
		proven ? WEAR_NONE : first_page_of(&wear->geometry, wear->table.head) + end - 1;
}

/* Readies the writer, which carries the plan out when it is first asked to write. */
static void take_on_plan(struct wear *wear, const struct tail *tail)
{
	struct geometry *geometry = &wear->geometry;
	struct table *table = &wear->table;
	struct writer *writer = &wear->writer;
	const struct recovery_plan *plan = &writer->plan;
	bool proven = plan->proof >= PROOF_COMMIT;

	place_head(wear, plan->end, proven);
	writer->last_head = (plan->proof == PROOF_COPY ? PAGE_OWN : tail->head) | PAGE_COMMIT;
	writer->erased_until = plan->erased_until;
	writer->singles = plan->singles;
	geometry->layout.was_cut = plan->stop < STOP_POWER_OFF;
	geometry->layout.was_clean = plan->stop > STOP_POWER_OFF;
	writer->dirty =
		!geometry->layout.was_clean && !proven && !commits_nothing(wear->cache.held);

	/* After a full head, the next page is the first of the next segment. */
	if (plan->wipes_gap && tail->gap < geometry->layout.segment_pages)
		writer->gap = first_page_of(geometry, table->head) + tail->gap;
	else if (plan->wipes_gap && proven && !tail->spilled && table->next != WEAR_NONE)
		writer->spill_gap = first_page_of(geometry, table->next);
	if (!table_is_free(table, segment_at(geometry, writer->spill_gap)))
		writer->spill_gap = WEAR_NONE;
}

/* Without the word of an unmount, an erase or program may have been cut and left no trace. */
static void allow_for_hidden_cut(struct table *table)
{
	for (uint32_t i = table->geometry->first; i < table->geometry->end; i++)
		if (table->segments[i].state == WEAR_ERASED)
			table->segments[i].state = WEAR_UNSURE;
	*table_count(table, table->head) += CUT_CHARGE;
	if (table->next != WEAR_NONE &&
	    table_count(table, table->next) != table_count(table, table->head))
		*table_count(table, table->next) += CUT_CHARGE;
}

static int prepare_to_write(struct wear *wear, struct tail *tail, const struct retrace *found)
{
	struct table *table = &wear->table;
	struct writer *writer = &wear->writer;
	int error = counts_catch_up(wear, found);

	if (error)
		return error;
	counts_review_free(wear, tail);
	/* A tally has all of the above in it already. */
	error = tally_load(writer, tail);
	if (table->checkpoint == first_page_of(&wear->geometry, table->head) + tail->commit)
		tail->flags = found->flags;
	tail->spilled = writer->spill_gap != WEAR_NONE;
	recovery_decide(&wear->geometry, tail, &writer->plan);
	take_on_plan(wear, tail);
	if (writer->plan.stop != STOP_ERASED)
		allow_for_hidden_cut(table);
	/* If a clean checkpoint stays the end of the log, the next segment may pass for erased. */
	writer->next_is_free = found->earlier_commit && !(tail->flags & CHECKPOINT_CLEAN) &&
			       table->next != WEAR_NONE && !table->segments[table->next].leaving;
	if (writer_is_sure(writer))
		table_complete_releases(table);
	return error;
}

int mount_volume(struct wear *wear)
{
	struct retrace found = {0};
	struct tail tail = {0};
	int error = find_head(wear, &tail);

	if (error)
		return error;
	place_head(wear, tail.commit + 1, tail.after >= AFTER_PAGE);
	error = counts_load_table(wear, &found);
	if (!error)
		error = survey_link(wear);
	table_recount(&wear->table);
	return error || !WEAR_WRITES ? error : prepare_to_write(wear, &tail, &found);
}
