/*
 * Recovering the layer's table at mount. The last checkpoint gives all of it; the
 * headers written since pay for their own segments; and what no record can tell,
 * because a cut came first, is charged from the traces that it left.
 */
#include "wear/state.h"

struct recovery {
	uint32_t flags;	  /* of the checkpoint */
	uint32_t resumes; /* mounts that wrote to the head since its last record */
};

static void raise_count(uint32_t *count, uint32_t value)
{
	if (value - *count < UINT32_MAX / 2)
		*count = value;
}

static bool in_volume(const struct wear *wear, uint32_t segment)
{
	return segment >= wear->geometry.first && segment < wear->geometry.end;
}

/* The head of a page that is lost reads as 0. */
static int read_head(struct wear *wear, uint32_t page, uint32_t *head)
{
	uint8_t *data;
	int error = cache_read(&wear->cache, page, &data);

	*head = error ? 0 : page_head(data);
	return error == -EUCLEAN ? 0 : error;
}

/* A checkpoint that cannot be read is passed over. */
static int load(struct wear *wear, uint32_t last_page, struct recovery *recovery)
{
	int result = checkpoint_load(&wear->writer, last_page);
	uint32_t head;

	if (result < 0)
		return result == -EUCLEAN ? 0 : result;
	recovery->flags = (uint32_t)result;
	if (!in_volume(wear, wear->table.suspect.segment))
		wear->table.suspect.segment = WEAR_NONE;
	if (!(recovery->flags & CHECKPOINT_REWRITING) || wear->table.suspect.segment == WEAR_NONE)
		return 0;

	/* The rewrite was complete if the same mount went on to write another page. */
	result = read_head(wear, last_page + 1, &head);
	if (result < 0)
		return result;
	if ((head & PAGE_AFTER_COMMIT) && !(head & PAGE_RESUMED))
		rewrite_finished(&wear->upkeep);
	return 0;
}

/* Loads the last readable checkpoint among the first `end` pages of a segment, if there is one. */
static int search(struct wear *wear, uint32_t segment, uint32_t end, struct recovery *recovery)
{
	while (end-- > 0 && wear->table.checkpoint == WEAR_NONE) {
		uint32_t page = first_page_of(&wear->geometry, segment) + end, head;
		int result = read_head(wear, page, &head);

		if (!result && (head & PAGE_OWN) && (head & PAGE_COMMIT))
			result = load(wear, page, recovery);
		if (result)
			return result;
		recovery->resumes += wear->table.checkpoint == WEAR_NONE && (head & PAGE_RESUMED);
	}
	return 0;
}

/* The head or, if that has lost its header, the newest segment before it that has one. */
static uint32_t last_with_header(const struct wear *wear)
{
	uint32_t best = WEAR_NONE, sequence = 0;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		const struct segment *segment = &wear->table.segments[i];

		if (segment->has_header && !segment->tried && segment->sequence > sequence) {
			best = i;
			sequence = segment->sequence;
		}
	}
	return best;
}

static void apply_map(struct wear *wear, const struct header *header)
{
	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		struct segment *segment = &wear->table.segments[i];

		if (header->map[i / 8] >> i % 8 & 1)
			segment->state = WEAR_USED;
		else if (segment->state == WEAR_USED)
			segment->state = WEAR_DIRTY;
	}
	wear->table.suspect = header->suspect;
}

/* Takes the table from the newest checkpoint, and what is in use from that or a newer header. */
static int load_table(struct wear *wear, struct recovery *recovery)
{
	uint32_t base = last_with_header(wear), pages = wear->geometry.layout.segment_pages, from;
	struct header header;
	int error = base == WEAR_NONE
			    ? -EUCLEAN
			    : search(wear, wear->table.head, wear->writer.index, recovery);

	if (!error && base != wear->table.head)
		error = search(wear, base, pages, recovery);
	if (!error)
		error = cache_read_header(&wear->cache, base, &header);
	from = wear->table.checkpoint;
	if (!error && from == WEAR_NONE) {
		from = first_page_of(&wear->geometry, base);
		error = load(wear, header.checkpoint, recovery);
		/* Loading may have pushed the header's map out of the cache. */
		if (!error)
			error = cache_read_header(&wear->cache, base, &header);
		if (!error)
			apply_map(wear, &header);
	}
	if (error)
		return error;
	if (base == wear->table.head && in_volume(wear, header.next))
		wear->table.next = header.next;

	if (segment_at(&wear->geometry, from) != wear->table.head) {
		error = note_replay(&wear->writer, base, from % pages);
		from = 0;
	}
	if (!error)
		error = note_replay(&wear->writer, wear->table.head, from % pages);
	wear->table.segments[wear->table.head].state = WEAR_USED;
	return error;
}

/* Adds what the headers newer than the checkpoint have paid for. */
static int apply_headers(struct wear *wear)
{
	uint32_t since = 0;

	if (wear->table.checkpoint != WEAR_NONE)
		since = wear->table.segments[segment_at(&wear->geometry, wear->table.checkpoint)]
				.sequence;
	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		struct segment *segment = &wear->table.segments[i];
		struct header header;
		int error;

		if (!segment->has_header || segment->sequence <= since)
			continue;
		error = cache_read_header(&wear->cache, i, &header);
		if (error == -EUCLEAN)
			continue;
		if (error)
			return error;
		raise_count(count_of(&wear->table, i), header.count);
		if (header.previous_sector < wear->geometry.sector_count)
			raise_count(&wear->table.counts[header.previous_sector],
				    header.previous_count);
		segment->erases = greatest(segment->erases, header.erases);
		if (segment->state == WEAR_USED)
			segment->stamp = header.count - header.age;
	}
	return 0;
}

/* With no checkpoint, every page is taken to be due, and unknown wear to be the worst known. */
static void assume_the_worst(struct wear *wear)
{
	uint32_t erases = 0;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++)
		erases = greatest(erases, wear->table.segments[i].erases);
	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		if (!wear->table.segments[i].has_header)
			wear->table.segments[i].erases = erases;
		wear->table.segments[i].stamp = *count_of(&wear->table, i) - wear->geometry.limit;
	}
	wear->table.checkpoint_wanted = true;
}

static void review_free_segments(struct wear *wear)
{
	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++) {
		struct segment *segment = &wear->table.segments[i];

		if (!segment_is_free(segment))
			continue;
		if (segment->has_header) {
			segment->state = WEAR_DIRTY;
		} else if (segment->state == WEAR_DIRTY) {
			/* It has lost its header, so it was erased ahead. Its age stays as it was.
			 */
			segment->state = WEAR_UNSURE;
			segment->erases++;
			*count_of(&wear->table, i) += wear->geometry.layout.segment_pages;
			wear->table.checkpoint_wanted |= wear->geometry.limit != 0;
		} else if (!wear->geometry.layout.was_clean || segment->first_written) {
			segment->state = WEAR_UNSURE;
		}
	}
}

/* What a cut takes back was spent in the head, or in the segment that was to follow it. */
static void charge_cuts(struct wear *wear, uint32_t operations)
{
	*count_of(&wear->table, wear->table.head) += operations;
	if (wear->table.next != WEAR_NONE &&
	    count_of(&wear->table, wear->table.next) != count_of(&wear->table, wear->table.head))
		*count_of(&wear->table, wear->table.next) += operations;
}

/*
 * `beyond` counts the readable pages after the end of the log, and `untouched`
 * says that the very next page shows no sign of having been written.
 */
int counts_recover(struct wear *wear, uint32_t beyond, bool untouched)
{
	struct recovery recovery = {0};
	uint32_t end = first_page_of(&wear->geometry, wear->table.head) + wear->writer.index - 1;
	int error = load_table(wear, &recovery);
	bool head_erased = recovery.flags & CHECKPOINT_HEAD_ERASED;

	if (!error)
		error = apply_headers(wear);
	if (error)
		return error;
	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++)
		if (!in_volume(wear, i) && wear->table.segments[i].state != WEAR_RETIRED)
			wear->table.segments[i].state = WEAR_UNSURE;
	if (wear->table.checkpoint == WEAR_NONE)
		assume_the_worst(wear);
	if (!in_volume(wear, wear->table.suspect.segment) ||
	    wear->table.suspect.segment == wear->table.head ||
	    !in_volume(wear, segment_at(&wear->geometry, wear->table.suspect.parity_page)) ||
	    wear->table.segments[wear->table.suspect.segment].state != WEAR_USED)
		wear->table.suspect.segment = WEAR_NONE;

	wear->geometry.layout.was_clean = wear->table.checkpoint == end &&
					  (recovery.flags & CHECKPOINT_CLEAN) && untouched &&
					  !(head_erased && beyond);
	if (wear->geometry.layout.was_clean && head_erased)
		wear->writer.erased_until = wear->geometry.layout.segment_pages;
	review_free_segments(wear);

	charge_cuts(wear, recovery.resumes * CUT_CHARGE);
	if (!wear->geometry.layout.was_clean) {
		uint32_t spent = 2 * beyond + 2 * wear->geometry.block_pages;

		/* Later mounts will assume the usual charge, so a higher one must be recorded. */
		charge_cuts(wear, greatest(spent, CUT_CHARGE));
		wear->table.checkpoint_wanted |= spent > CUT_CHARGE && wear->geometry.limit;
	}
	return 0;
}
