/*
 * Making a volume. It begins in a segment that the old volume has free, with a
 * higher sequence number, so its first commit replaces the old one in one step.
 */
#include <string.h>

#include "wear/mount/mount.h"

/* Forgets all of the old volume but its wear. Only its free segments can be taken. */
static int open_first_segment(struct wear *wear, bool inherited, bool blank)
{
	struct table *table = &wear->table;
	struct writer *writer = &wear->writer;
	bool any_free = table_find_free(table, 0, false) != WEAR_NONE;

	for (uint32_t i = 0; i < wear->geometry.layout.slots; i++) {
		struct segment *segment = &table->segments[i];
		bool inside = in_volume(&wear->geometry, i);

		segment->leaving = false;
		if (inherited && segment->state == WEAR_USED && inside && any_free)
			segment->state = WEAR_RELEASED;
		else if (!inherited || segment->state != WEAR_RETIRED)
			segment->state = blank && inside ? WEAR_ERASED : WEAR_UNSURE;
	}
	/* The old head's unwritten part may be far older than its stamp. */
	if (inherited)
		table->segments[table->head].stamp -= wear->geometry.limit;
	table->head = table->next = table->checkpoint = table->suspect.segment = WEAR_NONE;
	table_end_job(table);
	wear->cache.held_page = WEAR_NONE;
	wear->medium.totals = (struct wear_totals){0};
	writer->fill = writer->carry = writer->last_head = writer->bookmark_sequence = 0;
	writer->singles = writer->begun_pages = 0;
	writer->pages_written = 1;
	writer->phase = blank ? PHASE_COMMITTED : PHASE_RESUMED;
	/* One number is left out, for the second header that write_witness() will add. */
	writer->previous_sequence = ++table->last_sequence;
	return fill_open_segment(writer);
}

static bool overlap(const struct wear_identity *a, const struct wear_identity *b)
{
	return a->first_page < b->first_page + b->pages && b->first_page < a->first_page + a->pages;
}

static int replace_volume(struct wear *wear, struct wear_identity *identity, bool blank)
{
	const struct wear_identity *old = &wear->geometry.layout.identity;
	int error = blank ? -EMEDIUMTYPE : mount_volume(wear);
	bool inherited = !error;

	if (error && error != -EMEDIUMTYPE && error != -EUCLEAN && error != -ENXIO &&
	    error != -EPROTONOSUPPORT)
		return error;
	/* A board with no source of chance asks for the same id every time. */
	identity->volume_id += wear->table.last_sequence;
	if (identity->volume_id == old->volume_id && !blank)
		identity->volume_id++;
	/* Mount takes the newest volume on a chip, so the other would be lost from sight. */
	if (inherited && !overlap(identity, old))
		return -EEXIST;
	/*
	 * After a cut here, the old volume must not go on trusting its erased segments, nor lose
	 * the commit that freed them: so it is given one more. If it is too worn for that, the new
	 * one may still work.
	 */
	if (inherited && !writer_is_sure(&wear->writer) && !old->read_only &&
	    old->first_page >= identity->first_page &&
	    old->first_page + old->pages <= identity->first_page + identity->pages)
		head_commit_anyway(&wear->writer);
	if (wear->medium.failure == -EROFS)
		wear->medium.failure = 0;
	error = wear->medium.failure ? wear->medium.failure
				     : geometry_adopt(&wear->geometry, identity);
	return error ? error : open_first_segment(wear, inherited, blank);
}

int wear_format(const struct wear_config *config, const struct wear_identity *wanted, bool blank,
		struct wear **opened)
{
	struct wear_identity identity = *wanted;
	struct wear *wear;
	int error = state_create(config, &wear);

	if (error)
		return error;
	identity.version = WEAR_FORMAT_VERSION;
	identity.chip_code = config->flash->chip->code;
	identity.page_size = (uint16_t)config->flash->page_size;
	/* This only tries it, so that nothing is written for a volume that cannot be. */
	error = geometry_adopt(&wear->geometry, &identity);
	wear->geometry.layout.identity.volume_id = wear->geometry.layout.identity.pages = 0;
	if (!error)
		error = replace_volume(wear, &identity, blank);
	if (error) {
		wear_close(wear);
		return error;
	}
	*opened = wear;
	return 0;
}

/*
 * A second header, in a free segment, so that no single page holds the only word of the
 * volume. It passes for the head's predecessor, and so is kept until the head moves on.
 */
static int write_witness(struct wear *wear)
{
	struct table *table = &wear->table;
	uint32_t segment = table_find_free(table, 0, false), page;
	uint8_t *data = memset(wear->medium.spare, 0, wear->geometry.page_size);
	int error = 0;

	if (segment == WEAR_NONE)
		return 0;
	page = first_page_of(&wear->geometry, segment);
	if (table->segments[segment].state != WEAR_ERASED && wear->geometry.block_pages)
		error = cache_erase(&wear->cache, page, 1);
	*table_count(table, segment) += 2;
	table->segments[segment].state = WEAR_DIRTY;
	table->segments[segment].sequence = wear->writer.previous_sequence;
	run_encode_header(&wear->writer, segment, data);
	if (!error)
		error = cache_program(&wear->cache, page, 1, data);
	return error == -EILSEQ ? 0 : error;
}

/* If a block will not erase, the head finds that out again when it gets there. */
static int erase_rest_of_head(struct wear *wear)
{
	const struct geometry *geometry = &wear->geometry;
	uint32_t pages = geometry->layout.segment_pages;
	uint32_t from = greatest(wear->writer.erased_until, wear->writer.index);
	int error = cache_erase(&wear->cache, first_page_of(geometry, wear->table.head) + from,
				pages - from);

	if (!error && geometry->block_pages)
		wear->writer.erased_until = pages;
	else
		*table_count(&wear->table, wear->table.head) += 2 * pages;
	return error == -EILSEQ ? 0 : error;
}

int wear_finish_format(struct wear *wear, bool erase)
{
	int error = checkpoint_write(&wear->writer, 0);

	if (!error && erase)
		error = erase_rest_of_head(wear);
	if (!error)
		error = retest_segments(&wear->upkeep);
	while (error >= 0 && erase && (error = erase_oldest(&wear->upkeep)) > 0)
		continue;
	if (error >= 0)
		error = write_witness(wear);
	return error ? error : checkpoint_write(&wear->writer, CHECKPOINT_CLEAN);
}
