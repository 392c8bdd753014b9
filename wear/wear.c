/* The calls of wear.h, each passed to the floor that does the work. */
#include "wear/mount/mount.h"

int wear_mount(const struct wear_config *config, struct wear **opened)
{
	struct wear *wear;
	int error = state_create(config, &wear);

	if (error)
		return error;
	error = mount_volume(wear);
	if (!error && wear->geometry.layout.identity.read_only && !config->read_only)
		error = -EROFS;
	if (error) {
		wear_close(wear);
		return error;
	}
	*opened = wear;
	return 0;
}

NOT_INLINED int wear_stop(struct wear *wear)
{
	int error = 0;

	if (!writer_has_written(&wear->writer))
		return 0;
	/* Left half done, a rewrite would pass for one that was cut. */
	while (!error && wear->table.job.kind == JOB_REWRITE)
		error = rewrite_step(&wear->upkeep);
	return error ? error : stop_writing(&wear->writer);
}

const struct wear_layout *wear_layout(const struct wear *wear)
{
	return &wear->geometry.layout;
}

void wear_count_user_bytes(struct wear *wear, uint32_t bytes)
{
	wear->medium.totals.user_bytes += bytes;
}

int wear_failure(const struct wear *wear)
{
	return wear->medium.failure;
}

bool wear_admits(const struct wear *wear, enum wear_purpose purpose)
{
	return upkeep_admits(&wear->upkeep, purpose);
}

NOT_INLINED int wear_begin_frame(struct wear *wear, enum wear_purpose purpose, uint32_t size,
				 uint32_t *address)
{
	return wear_admits(wear, purpose) ? head_begin_frame(&wear->writer, size, address)
					  : -ENOSPC;
}

int wear_put(struct wear *wear, const uint8_t *bytes, uint32_t size)
{
	return head_put(&wear->writer, bytes, size);
}

void wear_abandon_frame(struct wear *wear)
{
	head_abandon_frame(&wear->writer);
}

int wear_set_bookmark(struct wear *wear, uint32_t address, bool at_once)
{
	int error = note_bookmark(&wear->writer, address);

	/* A mount then need not go back any further for the table. */
	return error || !at_once ? error : checkpoint_write(&wear->writer, 0);
}

uint32_t wear_bookmark(const struct wear *wear)
{
	uint32_t slot = table_find_slot(&wear->table, wear->writer.bookmark_sequence);
	uint32_t size = wear->geometry.layout.segment_bytes, offset = wear->writer.bookmark_offset;

	return slot == WEAR_NONE || offset >= size ? WEAR_NO_ADDRESS : slot * size + offset;
}

int wear_commit(struct wear *wear)
{
	int error = head_commit(&wear->writer);

	/* The power may go next, and the counts that only a checkpoint holds with it. */
	if (error || !table_wants_checkpoint(&wear->table) || !writer_has_written(&wear->writer) ||
	    wear->table.unused < RESERVED_SEGMENTS)
		return error;
	return checkpoint_write(&wear->writer, 0);
}

bool wear_commit_soon(struct wear *wear)
{
	wear->writer.commit_soon = true;
	return table_allows_commit(&wear->table);
}

void wear_expect_long_write(struct wear *wear)
{
	/* The pages to be erased singly end where a block does, which is a power of two. */
	wear->writer.singles &= wear->geometry.block_pages - 1;
}

bool wear_is_dirty(const struct wear *wear)
{
	return wear->writer.dirty;
}

void wear_get_activity(const struct wear *wear, struct wear_activity *activity)
{
	*activity = (struct wear_activity){
		.has_written = writer_has_written(&wear->writer),
		.may_be_short = writer_may_be_short(&wear->writer),
		.expects_cut = writer_expects_cut(&wear->writer),
		.effort_us = wear->medium.effort_us,
		.head_slot = wear->table.segments[wear->table.head].slot,
		.head_bytes = wear->writer.index * wear->geometry.layout.page_bytes,
		.pages_read = wear->medium.reads,
		.pages_written = wear->writer.pages_written,
	};
}

uint32_t wear_room(const struct wear *wear)
{
	return head_room(&wear->writer);
}

uint32_t wear_page_room(const struct wear *wear)
{
	return head_page_room(&wear->writer);
}

NOT_INLINED uint32_t wear_size(const struct wear *wear)
{
	return wear->table.good * wear->geometry.layout.usable_bytes;
}

int wear_get_page(struct wear *wear, uint32_t slot, uint32_t index, struct wear_page *page)
{
	return log_get_page(&wear->writer, slot, index, page);
}

int wear_read(struct wear *wear, uint32_t address, uint32_t skip, uint8_t *data, uint32_t size)
{
	return log_read(&wear->writer, address, skip, data, size);
}

uint32_t wear_first_page(const struct wear *wear, uint32_t slot)
{
	return first_page_of(&wear->geometry, wear->table.segment_of[slot]);
}

int wear_has_flipped_bit(struct wear *wear, uint32_t slot, uint32_t index)
{
	return log_has_flipped_bit(&wear->writer, slot, index);
}

NOT_INLINED void wear_get_slot(const struct wear *wear, uint32_t slot, struct wear_slot *info)
{
	table_get_slot(&wear->table, slot, info);
}

uint32_t wear_next_slot(const struct wear *wear, uint32_t slot)
{
	return table_next_slot(&wear->table, slot);
}

uint32_t wear_find_slot(const struct wear *wear, uint32_t sequence)
{
	return table_find_slot(&wear->table, sequence);
}

int wear_release(struct wear *wear, uint32_t slot)
{
	return note_release(&wear->writer, wear->table.segment_of[slot]);
}

int wear_pad_head(struct wear *wear)
{
	int error;

	if (!wear->table.unused)
		return 0;
	error = head_pad(&wear->writer);
	return error ? error : 1;
}

void wear_distrust(struct wear *wear, uint32_t slot, bool lost_page)
{
	struct segment *segment = &wear->table.segments[wear->table.segment_of[slot]];

	segment->must_move = wear->table.review = true;
	segment->broken |= lost_page;
}

NOT_INLINED int wear_upkeep(struct wear *wear, enum wear_pace pace, uint32_t *slot)
{
	return upkeep_next(&wear->upkeep, pace, slot);
}

int wear_renew(struct wear *wear, uint32_t slot)
{
	return upkeep_renew(&wear->upkeep, wear->table.segment_of[slot]);
}

int wear_erase_ahead(struct wear *wear, bool whole_sector)
{
	return whole_sector ? erase_next_sector(&wear->upkeep) : erase_ahead(&wear->upkeep);
}

int wear_retest(struct wear *wear)
{
	return retest_segments(&wear->upkeep);
}
