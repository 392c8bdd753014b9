/* Choosing what upkeep does next. */
#include "wear/upkeep/upkeep.h"

static uint32_t find_unsafe(const struct upkeep *upkeep)
{
	uint32_t suspect = upkeep->table->suspect.segment;

	if (suspect != WEAR_NONE && upkeep->table->segments[suspect].state == WEAR_USED)
		return suspect;
	for (uint32_t i = upkeep->geometry->first; i < upkeep->geometry->end; i++)
		if (upkeep->table->segments[i].state == WEAR_USED &&
		    upkeep->table->segments[i].must_move)
			return i;
	return WEAR_NONE;
}

/* A due segment that holds nothing live is renewed by erasing it, once it is free. */
static int renew_unused(struct upkeep *upkeep, uint32_t segment)
{
	if (upkeep->table->segments[segment].state == WEAR_RELEASED)
		return checkpoint_write(upkeep->writer, 0);
	upkeep->table->checkpoint_wanted = true;
	return erase_segment(upkeep, segment);
}

int chores_next(struct upkeep *upkeep, bool idle, uint32_t *slot)
{
	int error = upkeep->medium->failure;

	while (!error && (upkeep->table->review || idle)) {
		uint32_t segment = find_unsafe(upkeep);
		enum wear_chore chore = WEAR_MOVE;

		if (upkeep->table->checkpoint_wanted) {
			error = checkpoint_write(upkeep->writer, 0);
			continue;
		}
		if (segment == WEAR_NONE) {
			chore = WEAR_RENEW;
			segment = rule_find_due(upkeep, idle);
		}
		if (segment != WEAR_NONE && upkeep->table->segments[segment].state != WEAR_USED) {
			error = renew_unused(upkeep, segment);
			continue;
		}
		if (segment == WEAR_NONE) {
			upkeep->table->review = false;
			break;
		}
		*slot = upkeep->table->segments[segment].slot;
		return (int)chore;
	}
	return error ? error : WEAR_NO_CHORE;
}
