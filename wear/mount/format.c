/*
 * Making a volume. It begins in a segment that the old volume has free, with a
 * higher sequence number, so its first commit replaces the old one in one step.
 */
#include "wear/state.h"

/* Forgets all of the old volume but its wear. Only its free segments can be taken. */
static int open_first_segment(struct wear *wear, bool inherited)
{
	bool any_free = false;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++)
		any_free |= segment_is_free(&wear->table.segments[i]);
	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++) {
		struct segment *segment = &wear->table.segments[i];
		bool inside = i >= wear->geometry.first && i < wear->geometry.end;

		if (segment->state == WEAR_RETIRED && inherited)
			continue;
		if (segment->state == WEAR_USED && inside && any_free && inherited)
			segment->state = WEAR_RELEASED;
		else
			segment->state = wear->writer.blank && inside ? WEAR_ERASED : WEAR_UNSURE;
	}
	/* The old head's unwritten part may be far older than its stamp. */
	if (inherited)
		wear->table.segments[wear->table.head].stamp -= wear->geometry.limit;
	wear->table.head = wear->table.next = wear->table.checkpoint = wear->table.suspect.segment =
		WEAR_NONE;
	wear->writer.previous_sequence = wear->writer.fill = wear->writer.carry =
		wear->writer.last_head = 0;
	wear->medium.totals = (struct wear_totals){0};
	wear->writer.resumed = true;
	return head_open(&wear->writer);
}

static bool overlap(const struct wear_identity *a, const struct wear_identity *b)
{
	return a->first_page < b->first_page + b->pages && b->first_page < a->first_page + a->pages;
}

static int begin(struct wear *wear, struct wear_identity *identity)
{
	const struct wear_identity *old = &wear->geometry.layout.identity;
	int error = wear->writer.blank ? -EMEDIUMTYPE : mount_volume(wear);
	bool inherited = !error;

	if (error && error != -EMEDIUMTYPE && error != -EUCLEAN && error != -ENXIO &&
	    error != -EPROTONOSUPPORT)
		return error;
	/* A board with no source of chance asks for the same id every time. */
	identity->volume_id += wear->table.last_sequence;
	if (identity->volume_id == old->volume_id && !wear->writer.blank)
		identity->volume_id++;
	/* Mount takes the newest volume on a chip, so the other would be lost from sight. */
	if (inherited && !overlap(identity, old))
		return -EEXIST;
	/*
	 * After a cut here, the old volume must not go on trusting its erased segments, so it
	 * is given an unclean stop. If it is too worn for that, the new one may still work.
	 */
	if (inherited && wear->geometry.layout.was_clean && !old->read_only &&
	    old->first_page >= identity->first_page &&
	    old->first_page + old->pages <= identity->first_page + identity->pages)
		head_commit_anyway(&wear->writer);
	wear->medium.failure = 0;
	error = geometry_adopt(&wear->geometry, identity);
	return error ? error : open_first_segment(wear, inherited);
}

int wear_format(const struct wear_config *config, const struct wear_identity *wanted, bool blank,
		struct wear **opened)
{
	const struct chip *chip = config->flash->chip;
	struct wear_identity identity = *wanted;
	struct wear *wear;
	int error;

	identity.version = WEAR_FORMAT_VERSION;
	identity.chip_code = chip->code;
	identity.page_size = (uint16_t)config->flash->page_size;
	error = state_create(config, &wear);
	if (error)
		return error;
	wear->writer.blank = blank;
	error = geometry_adopt(&wear->geometry, &identity);
	wear->geometry.layout.identity.volume_id = 0;
	if (!error)
		error = begin(wear, &identity);
	if (error) {
		wear_close(wear);
		return error;
	}
	*opened = wear;
	return 0;
}

static bool needs_erasing(const struct wear *wear, uint32_t segment)
{
	return wear->table.segments[segment].state == WEAR_DIRTY ||
	       wear->table.segments[segment].state == WEAR_UNSURE;
}

/*
 * Erases the oldest segment that is left, so that none passes the rewrite limit while it
 * waits; and its neighbours with it, since a whole sector may go faster. Returns 1 if it did.
 */
static int erase_oldest(struct wear *wear)
{
	uint32_t pages = wear->geometry.layout.segment_pages, first = WEAR_NONE, end;
	uint32_t group = wear->geometry.block_pages ? wear->geometry.sector_segments : 1;
	int error;

	for (uint32_t i = wear->geometry.first; i < wear->geometry.end; i++)
		if (needs_erasing(wear, i) &&
		    (first == WEAR_NONE ||
		     table_age(&wear->table, i) > table_age(&wear->table, first)))
			first = i;
	if (first == WEAR_NONE)
		return 0;
	while (first % group && needs_erasing(wear, first - 1))
		first--;
	for (end = first + 1; end % group && needs_erasing(wear, end);)
		end++;

	error = medium_erase(&wear->medium, first_page_of(&wear->geometry, first),
			     (end - first) * pages);
	if (error == -EILSEQ) {
		end = segment_at(&wear->geometry, wear->medium.flash->failed_page);
		table_retire(&wear->table, end);
	} else if (error) {
		return error;
	}
	for (; first < end; first++) {
		table_renew(&wear->table, first, wear->geometry.block_pages ? pages : 2 * pages,
			    wear->writer.run_start);
		wear->table.segments[first].state = WEAR_ERASED;
	}
	return 1;
}

int wear_finish_format(struct wear *wear)
{
	int error = checkpoint_write(&wear->writer, 0);

	/* A second header, so that no single page holds the only word of the volume. */
	if (!error)
		error = head_leave(&wear->writer, wear->table.segments[wear->table.head].slot);
	while (!error && (error = erase_oldest(wear)) > 0)
		error = 0;
	return error ? error : checkpoint_write(&wear->writer, CHECKPOINT_CLEAN);
}
