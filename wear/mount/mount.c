/*
 * Finding the volume and the end of its log. The newest segment that holds a commit is the
 * head, and its header names the volume. What lies beyond was never promised to anyone:
 * it is noted here, and dealt with by the first write.
 */
#include "wear/mount/mount.h"

#include <string.h>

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
			memset(wear->cache.tags, 0xff, wear->cache.lines * sizeof(uint16_t));
		}
		hunt->established |= header.checkpoint != WEAR_NONE;
		error = geometry_adopt(&wear->geometry, &header.identity);
	}
	wear->table.next = in_volume(&wear->geometry, header.next) ? header.next : WEAR_NONE;
	wear->writer.previous_sequence = header.previous_sequence;
	return error == -EINVAL || error == -ENOSPC ? -EUCLEAN : error;
}

/* A copy that is under way ends as plainly as a head does, but it has its source's number. */
static bool plainly_ends(const struct wear *wear, uint32_t number, const struct ending *ending)
{
	const struct segment *segments = wear->table.segments;

	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++)
		if (i != number && segments[i].sequence == segments[number].sequence)
			return false;
	return ending->gap < wear->geometry.layout.segment_pages && ending->gap_kind != PAGE_JUNK;
}

/* A head that has lost its header is found late, when older segments may have been tried. */
static void forget_older_tries(struct wear *wear, uint32_t sequence)
{
	struct leftovers *left = &wear->writer.left;

	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++) {
		if (wear->table.segments[i].sequence >= sequence)
			continue;
		wear->table.segments[i].tried = false;
		if (segment_at(&wear->geometry, left->other_gap) == i)
			left->other_gap = WEAR_NONE;
	}
}

/* Returns 1 if `segment` is the head, or 0 to look again. */
static int try_segment(struct wear *wear, uint32_t number, struct hunt *hunt, struct ending *ending)
{
	struct table *table = &wear->table;
	struct segment *segment = &table->segments[number];
	uint32_t sequence = segment->sequence, pages = wear->geometry.layout.segment_pages;
	int error = survey_resolve(wear, number, HEADER_SEARCH_PAGES);

	if (error || segment->sequence != sequence)
		return error;
	error = adopt(wear, number, hunt);
	if (!error)
		error = ending_find(wear, number, ending);
	if (error)
		return error;
	/* Unless the log plainly ends here, it may go on in a segment that has lost its header. */
	if (!hunt->searched && (wear->thorough || !plainly_ends(wear, number, ending))) {
		hunt->searched = true;
		return survey_the_rest(wear);
	}
	table->last_sequence = greatest(table->last_sequence, sequence);
	if (ending->commit != WEAR_NONE && in_volume(&wear->geometry, number)) {
		forget_older_tries(wear, sequence);
		return 1;
	}
	segment->tried = true;
	if (segment->has_header && ending->commit == WEAR_NONE && ending->gap < pages &&
	    wear->writer.left.other_gap == WEAR_NONE)
		wear->writer.left.other_gap =
			(uint16_t)(first_page_of(&wear->geometry, number) + ending->gap);
	return 0;
}

static int find_head(struct wear *wear, struct ending *ending)
{
	struct hunt hunt = {false, false};
	int result = survey_headers(wear);

	while (!result) {
		uint32_t segment = newest_untried(&wear->table);

		if (segment != WEAR_NONE) {
			result = try_segment(wear, segment, &hunt, ending);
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

/* Takes a copy for the end of the log, once it is known to be whole. */
static void prove_copy(struct ending *ending)
{
	ending->commit++;
	ending->head = PAGE_OWN | PAGE_SINGLE;
	ending->proven = true;
	ending->copied = ending->only_copy = false;
}

/*
 * The page after a copy is erased before the copy is written, so anything in it proves the
 * copy whole. A tally keeps such proof when the page has been erased again.
 */
static void weigh_proof(const struct wear *wear, const struct tally_word *word,
			struct ending *ending)
{
	uint32_t block = greatest(wear->geometry.block_pages, 1), end = ending->commit + 1;

	if (word->sure && word->end == end)
		ending->proven = true;
	if (ending->copied &&
	    ((word->sure && word->end == end + 1) ||
	     (ending->gap == end + 1 && ending->gap % block && ending->gap_kind == PAGE_JUNK)))
		prove_copy(ending);
}

/* Such as the page that ends a recovery: if it is torn, the commit before it says the same. */
static bool commits_nothing(const uint8_t *page)
{
	uint32_t head = page_head(page);

	return !(head & PAGE_CARRY) && !page[PAGE_HEAD_SIZE] &&
	       (head & (PAGE_AFTER_OWN | PAGE_AFTER_COMMIT));
}

static void place_head(struct wear *wear, const struct ending *ending)
{
	struct writer *writer = &wear->writer;

	writer->end = writer->erased_until = writer->run_start = writer->index = ending->commit + 1;
	writer->last_head = ending->head | PAGE_COMMIT;
	writer->phase = ending->proven ? PHASE_PROVEN : PHASE_DOUBTFUL;
	wear->cache.head_pages = writer->index;
	if (!ending->proven)
		wear->cache.held_page =
			first_page_of(&wear->geometry, wear->table.head) + ending->commit;
}

/* Works out how the last mount ended, and so what the first write must do. */
static void judge_stop(struct wear *wear, const struct ending *ending,
		       const struct recovery *recovery)
{
	struct geometry *geometry = &wear->geometry;
	struct writer *writer = &wear->writer;
	struct leftovers *left = &writer->left;
	uint32_t pages = geometry->layout.segment_pages, block = geometry->block_pages;
	uint32_t first = first_page_of(geometry, wear->table.head), index = writer->index;
	uint32_t flags = wear->table.checkpoint == first + ending->commit ? recovery->flags : 0;
	uint32_t reach = ending->gap;

	left->only_copy = ending->only_copy;
	left->debris = ending->gap > index + ending->stopped || left->other_gap != WEAR_NONE;
	left->cut = left->debris || left->stalls ||
		    (reach < pages && ending->gap_kind == PAGE_JUNK && ending->untouched < pages);
	geometry->layout.was_cut = left->cut;
	left->next_is_free = recovery->earlier_commit && !(flags & CHECKPOINT_CLEAN) &&
			     wear->table.next != WEAR_NONE &&
			     !wear->table.segments[wear->table.next].leaving;
	/* Where a block begins, old pages may be waiting for their erase. */
	left->trusted = (flags & CHECKPOINT_CLEAN) && !left->cut &&
			(ending->gap_kind == PAGE_BLANK || !block || index % block == 0);
	geometry->layout.was_clean =
		left->trusted || (!left->cut && (ending->stopped || (flags & CHECKPOINT_STOPPED)));
	writer->dirty = !geometry->layout.was_clean && !ending->proven &&
			!commits_nothing(wear->cache.held);
	writer->singly = !left->trusted;

	if (left->trusted && block) {
		writer->erased_until = flags & CHECKPOINT_HEAD_ERASED
					       ? pages
					       : (index + block - 1) / block * block;
		left->repeats = writer->erased_until > index;
	} else if (!geometry->layout.was_clean || !(ending->head & PAGE_SINGLE)) {
		if (left->cut)
			reach += 1U + left->debris;
		if (!(ending->head & PAGE_SINGLE) && block)
			reach = greatest(reach, ending->untouched);
		left->repeats = (uint16_t)(least(reach, pages) - index);
	}
	if (left->trusted || (ending->stopped && !left->cut) || (!block && !left->debris))
		return;
	if (ending->gap < pages)
		left->gap = (uint16_t)(first + ending->gap);
	else if (ending->proven && left->other_gap == WEAR_NONE && wear->table.next != WEAR_NONE)
		left->other_gap = (uint16_t)first_page_of(geometry, wear->table.next);
}

static int prepare_to_write(struct wear *wear, const struct ending *ending,
			    const struct recovery *recovery)
{
	struct table *table = &wear->table;
	struct leftovers *left = &wear->writer.left;
	struct tally_word word;
	int error = counts_catch_up(wear, recovery);

	if (error)
		return error;
	judge_stop(wear, ending, recovery);
	if (!table_is_free(table, segment_at(&wear->geometry, left->other_gap)))
		left->other_gap = WEAR_NONE;
	counts_review_free(wear, left->trusted);
	/* A tally has all of the above in it already. */
	error = tally_load(&wear->writer, true, &word);
	if (!left->trusted) {
		*table_count(table, table->head) += CUT_CHARGE;
		if (table->next != WEAR_NONE &&
		    table_count(table, table->next) != table_count(table, table->head))
			*table_count(table, table->next) += CUT_CHARGE;
	}
	return error;
}

int mount_volume(struct wear *wear)
{
	struct recovery recovery = {0};
	struct tally_word word = {0};
	struct ending ending = {0};
	int error = find_head(wear, &ending);

	if (!error && WEAR_WRITES)
		error = tally_load(&wear->writer, false, &word);
	if (error)
		return error;
	weigh_proof(wear, &word, &ending);
	if (word.end > ending.commit)
		wear->writer.left.stalls = (uint8_t)(least(word.stalls, HABIT_STALLS) + 1);
	place_head(wear, &ending);
	error = counts_load_table(wear, &recovery);
	if (!error)
		error = survey_link(wear);
	if (!error && WEAR_WRITES)
		error = prepare_to_write(wear, &ending, &recovery);
	table_recount(&wear->table);
	return error;
}
