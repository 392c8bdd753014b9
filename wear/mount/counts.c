/*
 * Recovering the layer's table at mount. The last checkpoint gives all of it, the headers
 * written since pay for their own segments, and notes tell what has been released.
 */
#include "wear/mount/mount.h"

/* A checkpoint that cannot be read is passed over. */
static int load_checkpoint(struct wear *wear, uint32_t last_page, struct retrace *found)
{
	struct table *table = &wear->table;
	uint32_t segment = segment_at(&wear->geometry, last_page), pages;
	int result = 0;
	uint8_t *next;

	pages = wear->geometry.layout.segment_pages;
	if (in_volume(&wear->geometry, segment) && !table->segments[segment].sequence)
		result = survey_resolve(wear, segment, pages);
	if (!result)
		result = checkpoint_load(&wear->writer, last_page);
	if (result < 0)
		return result == -EUCLEAN ? 0 : result;
	found->flags = (uint32_t)result;
	segment = table->suspect.segment;
	if (!(found->flags & CHECKPOINT_REWRITING) || !in_volume(&wear->geometry, segment))
		return 0;

	/* The rewrite was complete if the same mount went on to write another page. */
	result = cache_read(&wear->cache, last_page + 1, &next);
	if (!result && (page_head(next) & (PAGE_AFTER_COMMIT | PAGE_SINGLE)) == PAGE_AFTER_COMMIT) {
		table->segments[segment].stamp = *table_count(table, segment) - 4 * pages;
		table->suspect.segment = WEAR_NONE;
	}
	return result == -EUCLEAN ? 0 : result;
}

/*
 * Goes back through a segment until it has the bookmark and, if `for_table`, a checkpoint and
 * the notes that came after it. A head that was moved off a bad page has lost its commit flags, so
 * only its header tells where its checkpoint is. What an earlier note released may be in use again.
 */
static int retrace(struct wear *wear, uint32_t segment, bool for_table, struct retrace *found)
{
	struct table *table = &wear->table;
	bool is_head = segment == table->head;
	uint32_t end = is_head ? wear->writer.index : wear->geometry.layout.segment_pages;
	uint32_t first = first_page_of(&wear->geometry, segment);
	struct header header;
	int error = cache_read_header(&wear->cache, segment, &header);

	if (error == -EUCLEAN)
		header.checkpoint = HEADER_NONE;
	else if (error)
		return error;
	for (uint32_t index = end; index-- > 0;) {
		struct wear_page page;

		for_table &= table->checkpoint == WEAR_NONE && first + index != header.checkpoint;
		if (!for_table && found->bookmarked && (found->earlier_commit || !is_head))
			break;
		error = log_get_page(&wear->writer, segment, index, &page);
		if (error == -EUCLEAN)
			continue;
		if (error)
			return error;
		if (is_head && index + 1 < end && (page.head & PAGE_COMMIT))
			found->earlier_commit = true;
		found->bookmarked |= note_read(&wear->writer, &page, for_table, !found->bookmarked);
		if (for_table && (page.head & PAGE_OWN) && (page.head & PAGE_COMMIT))
			error = load_checkpoint(wear, first + index, found);
		if (error)
			return error;
		/* A checkpoint's own pages are sealed after it has taken the counts. */
		if (for_table && (page.head & PAGE_SINGLE))
			found->singles += table->checkpoint == WEAR_NONE
						  ? 1
						  : wear->geometry.checkpoint_pages;
		/* What the last commit lets go is free only as long as that commit stands. */
		for (uint32_t i = 0; !found->earlier_commit && i < wear->geometry.layout.slots; i++)
			table->segments[i].leaving = table->segments[i].let_go;
	}
	return 0;
}

/* Counts the pages at the end of the log that begin a checkpoint; see log/checkpoint.c. */
static int find_checkpoint_begun(struct wear *wear)
{
	struct writer *writer = &wear->writer;
	struct wear_page page = {.head = PAGE_AFTER_COMMIT};
	int error = 0;

	for (uint32_t count = 1; count < least(wear->geometry.checkpoint_pages, writer->index) &&
				 (page.head & PAGE_AFTER_COMMIT);
	     count++) {
		error = log_get_page(writer, wear->table.head, writer->index - count, &page);
		if (error || (page.head & (PAGE_OWN | PAGE_COMMIT | PAGE_CARRY)) !=
				     (PAGE_OWN | PAGE_NOT_A_COPY))
			break;
		writer->begun_pages = count;
	}
	return error == -EUCLEAN ? 0 : error;
}

/* The newest segment that has a header, and is no newer than `sequence`. */
static uint32_t last_with_header(const struct wear *wear, uint32_t sequence)
{
	const struct segment *segments = wear->table.segments;
	uint32_t best = WEAR_NONE;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++)
		if (segments[i].has_header && !segments[i].tried && segments[i].sequence &&
		    segments[i].sequence <= sequence &&
		    (best == WEAR_NONE || segments[i].sequence > segments[best].sequence))
			best = i;
	return best;
}

/* Takes the table from the checkpoint that a header names, and what is in use from the header. */
static int load_by_header(struct wear *wear, uint32_t segment, struct retrace *found)
{
	struct table *table = &wear->table;
	struct header header;
	int error = cache_read_header(&wear->cache, segment, &header);

	if (!error)
		error = load_checkpoint(wear, header.checkpoint, found);
	/* Loading may have pushed the header's map out of the cache. */
	if (!error)
		error = cache_read_header(&wear->cache, segment, &header);
	if (error)
		return error;
	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		if (header.map[i / 8] >> i % 8 & 1)
			table->segments[i].state = WEAR_USED;
		else if (table->segments[i].state == WEAR_USED)
			table->segments[i].state = WEAR_DIRTY;
	}
	table->suspect = header.suspect;
	return 0;
}

/* The parity's segment stays until the suspect has gone, so they cannot be the same. */
static bool suspect_is_possible(const struct table *table)
{
	uint32_t suspect = table->suspect.segment;
	uint32_t parity = segment_at(table->geometry, table->suspect.parity_page);

	return table_is_used(table, suspect) && suspect != table->head && suspect != parity &&
	       in_volume(table->geometry, parity);
}

int counts_load_table(struct wear *wear, struct retrace *found)
{
	const struct geometry *geometry = &wear->geometry;
	struct table *table = &wear->table;
	uint32_t head = table->head,
		 before = last_with_header(wear, table->segments[head].sequence - 1);
	uint32_t base = table->segments[head].has_header ? head : before;
	int error = base == WEAR_NONE ? -EUCLEAN : retrace(wear, head, true, found);

	/* The bookmark may not have fitted in the head before its last commit. */
	if (!error && before != WEAR_NONE && (base != head || wear->writer.index <= 2))
		error = retrace(wear, before, base != head, found);
	if (!error && table->checkpoint == WEAR_NONE)
		error = load_by_header(wear, base, found);

	for (uint32_t i = 0; i < geometry->layout.slots; i++) {
		struct segment *segment = &table->segments[i];

		if (segment->let_go)
			segment->state = WEAR_DIRTY;
		if (!in_volume(geometry, i) && segment->state != WEAR_RETIRED)
			segment->state = WEAR_UNSURE;
	}
	table->segments[head].state = WEAR_USED;
	table->segments[head].leaving = false;
	if (!suspect_is_possible(table))
		table->suspect.segment = WEAR_NONE;
	return error;
}

/* With no checkpoint, every page is taken to be due, and unknown wear to be the worst known. */
static void assume_the_worst(struct table *table)
{
	const struct geometry *geometry = table->geometry;
	uint32_t erases = 0;

	for (uint32_t i = geometry->first; i < geometry->end; i++)
		erases = greatest(erases, table->segments[i].erases);
	for (uint32_t i = geometry->first; i < geometry->end; i++) {
		if (!table->segments[i].has_header)
			table_raise_erases(table, i, erases);
		table->segments[i].stamp = *table_count(table, i) - geometry->limit;
	}
	table->checkpoint_wanted = true;
}

/* Adds what the headers newer than the checkpoint have paid for, and the single pages since. */
int counts_catch_up(struct wear *wear, const struct retrace *found)
{
	const struct geometry *geometry = &wear->geometry;
	struct table *table = &wear->table;
	uint32_t since = 0;

	if (table->checkpoint != WEAR_NONE)
		since = table->segments[segment_at(geometry, table->checkpoint)].sequence;
	for (uint32_t i = geometry->first; i < geometry->end; i++) {
		struct segment *segment = &table->segments[i];
		struct header header;
		int error = segment->has_header && segment->sequence > since
				    ? cache_read_header(&wear->cache, i, &header)
				    : -EUCLEAN;

		if (error == -EUCLEAN)
			continue;
		if (error)
			return error;
		table_raise_count(table_count(table, i), header.count);
		if (header.previous_sector < geometry->sector_count)
			table_raise_count(&table->counts[header.previous_sector],
					  header.previous_count);
		table_raise_erases(table, i, header.erases);
		if (segment->state == WEAR_USED)
			segment->stamp = header.count - header.age;
	}
	*table_count(table, table->head) += found->singles * SINGLE_PAGE_CHARGE;
	if (table->checkpoint == WEAR_NONE)
		assume_the_worst(table);
	return find_checkpoint_begun(wear);
}

/* The table may be older than what has been done to the free segments. Their headers tell. */
void counts_review_free(struct wear *wear, const struct tail *tail)
{
	struct table *table = &wear->table;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		struct segment *segment = &table->segments[i];

		if (!segment_is_free(segment))
			continue;
		if (segment->has_header) {
			segment->state = WEAR_DIRTY;
			continue;
		}
		/*
		 * It has lost its header, so it was erased ahead, unless the head was cut on its
		 * way in. Its age stays as it was.
		 */
		if (segment->state == WEAR_DIRTY &&
		    (i != table->next || tail->gap < wear->geometry.layout.segment_pages)) {
			table_pay_cycle(table, i, wear->geometry.layout.segment_pages);
			table->checkpoint_wanted |= wear->geometry.limit != 0;
		}
		if (segment->state == WEAR_DIRTY || segment->written)
			segment->state = WEAR_UNSURE;
	}
}
