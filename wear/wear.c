/* The calls of wear.h, each passed to the floor that does the work. */
#include "wear/state.h"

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

int wear_stop(struct wear *wear)
{
	struct writer *writer = &wear->writer;
	int error;

	if (writer->read_only || (!writer->resumed && wear->geometry.layout.was_clean))
		return 0;
	/* The data gets a commit of its own, so that losing the very last page loses nothing. */
	error = head_commit(writer);
	return error ? error : checkpoint_write(writer, CHECKPOINT_CLEAN);
}

const struct wear_layout *wear_layout(const struct wear *wear)
{
	return &wear->geometry.layout;
}

void wear_get_report(const struct wear *wear, struct wear_report *report)
{
	table_report(&wear->table, report);
	report->totals = wear->medium.totals;
}

void wear_count_user_bytes(struct wear *wear, uint32_t bytes)
{
	wear->medium.totals.user_bytes += bytes;
}

int wear_failure(const struct wear *wear)
{
	return wear->medium.failure;
}

int wear_append(struct wear *wear, const uint8_t *head, uint32_t head_size, const uint8_t *body,
		uint32_t body_size, uint32_t *address)
{
	return head_append(&wear->writer, head, head_size, body, body_size, address);
}

int wear_commit(struct wear *wear)
{
	return head_commit(&wear->writer);
}

void wear_commit_soon(struct wear *wear)
{
	wear->writer.commit_soon = true;
}

bool wear_is_dirty(const struct wear *wear)
{
	return wear->writer.dirty;
}

bool wear_needs_recovery(const struct wear *wear)
{
	return wear->writer.dirty || wear->table.suspect.segment != WEAR_NONE;
}

bool wear_has_written(const struct wear *wear)
{
	return wear->writer.resumed;
}

uint32_t wear_room(const struct wear *wear)
{
	return head_room(&wear->writer);
}

uint32_t wear_page_room(const struct wear *wear)
{
	return head_page_room(&wear->writer);
}

uint32_t wear_size(const struct wear *wear)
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

void wear_get_slot(const struct wear *wear, uint32_t slot, struct wear_slot *info)
{
	table_get_slot(&wear->table, slot, info);
}

uint32_t wear_next_slot(const struct wear *wear, uint32_t slot)
{
	return table_next_slot(&wear->table, slot);
}

int wear_leave(struct wear *wear, uint32_t slot)
{
	return head_leave(&wear->writer, slot);
}

int wear_release(struct wear *wear, uint32_t slot)
{
	return note_release(&wear->writer, slot);
}

void wear_distrust(struct wear *wear, uint32_t slot)
{
	wear->table.segments[wear->table.segment_of[slot]].must_move = wear->table.review = true;
}

int wear_next_chore(struct wear *wear, bool idle, uint32_t *slot)
{
	return chores_next(&wear->upkeep, idle, slot);
}

int wear_level(struct wear *wear)
{
	return level_step(&wear->upkeep);
}

int wear_rewrite(struct wear *wear, uint32_t slot)
{
	return rewrite_slot(&wear->upkeep, slot);
}

int wear_erase_ahead(struct wear *wear)
{
	return erase_ahead(&wear->upkeep);
}
