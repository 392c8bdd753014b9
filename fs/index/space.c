/* Who uses how much of the flash, and how much of it users may have. */
#include <string.h>

#include "fs/index/index.h"

/*
 * A part of a deflated extent may deflate worse than the whole did. What is sure is that it can
 * be moved as it is, with the whole payload, or else inflated.
 */
uint32_t space_charge_of(struct index *index, uint32_t id, const struct piece *piece)
{
	uint32_t body = HOLE_FIELDS;

	if (id == GROUPS_ID)
		return piece->stored;
	if (piece->kind == PIECE_PLAIN)
		body = piece->length;
	if (piece->kind >= PIECE_DEFLATED)
		body = piece->stored + DEFLATED_FIELDS;
	if (piece->kind == PIECE_CUT) {
		index->has_cuts = true;
		if (index->can_inflate)
			body = least(body, piece->length);
	}
	return FRAME_PREFIX_MAX + 1 + bytes_varint_size(id) + bytes_varint_size(piece->offset) +
	       body;
}

/* Records that `charge` more bytes would have to be moved if the frame at `address` went. */
static void charge_slot(struct index *index, uint32_t address, uint32_t charge)
{
	struct usage *usage;

	if (address == NO_ADDRESS)
		return;
	usage = &index->usage[slot_at(index, address)];
	usage->live += charge;
	if (address & ADDRESS_TAIL)
		usage->tail_live += charge;
}

/* Takes a piece that is not folded, and a `sign` of 1 or -1. */
void space_count_piece(struct index *index, struct node *node, const struct piece *piece, int sign)
{
	uint32_t charge;

	if (!WEAR_WRITES)
		return;
	charge = (uint32_t)sign * space_charge_of(index, node->id, piece);
	if (node->id != GROUPS_ID)
		index->used += charge;
	charge_slot(index, piece->address, charge);
	if (!index_is_for_board(index) && node->detail)
		node->detail->stored += charge;
}

/* Takes any extent, and counts it if it is a list. */
void space_count_list(struct index *index, const struct piece *piece, int sign)
{
	uint32_t charge = (uint32_t)(sign * piece->stored);

	if (!WEAR_WRITES || piece->kind != PIECE_LIST)
		return;
	index->list_bytes += charge;
	charge_slot(index, piece->address, charge);
}

/* When the frame that touched a node goes, the node must be written again to keep the times. */
void space_count_node(struct index *index, const struct node *node, int sign)
{
	uint32_t charge = (uint32_t)(sign * node->charge), touch = node->touch_address;

	if (!WEAR_WRITES)
		return;
	index->used += charge;
	charge_slot(index, node->address, charge);
	if ((touch & ADDRESS_TAIL) || slot_at(index, touch) != slot_at(index, node->address))
		charge_slot(index, touch, charge);
}

void space_start_count(struct index *index)
{
	memset(index->usage, 0, WEAR_WRITES * index->layout->slots * sizeof(*index->usage));
	index->used = index->list_bytes = 0;
}

/* The bytes to be moved before `slot` can be released. */
uint32_t space_move_cost(const struct index *index, uint32_t slot)
{
	struct wear_slot info;

	wear_get_slot(index->wear, slot, &info);
	return index->usage[slot].live +
	       (info.before == WEAR_NONE ? 0 : index->usage[info.before].tail_live);
}

/*
 * With no codec, each part of a deflated extent has to be moved with the whole payload. A slot
 * that would grow so is left where it is, and counts as full.
 */
bool space_is_pinned(const struct index *index, uint32_t slot)
{
	return index->has_cuts && !index->can_inflate &&
	       space_move_cost(index, slot) > index->layout->usable_bytes + FRAME_MAX;
}

uint32_t space_used(const struct index *index)
{
	uint32_t used = index->used +
			index->highest_id / IDS_PER_GROUP * (GROUP_CHARGE - EMPTY_GROUP_CHARGE);

	for (uint32_t slot = 0;
	     index->has_cuts && !index->can_inflate && slot < index->layout->slots; slot++)
		if (space_is_pinned(index, slot))
			used += index->layout->usable_bytes - index->usage[slot].live;
	return used;
}

/*
 * Moving a piece outdates its list, so cleaning leaves stale lists behind. Without room for
 * those, the cleaner of a full volume would make as much waste as it clears. Three segments are
 * enough on a small chip. On a large one, scattered pieces need up to a twentieth of the volume.
 * They show in lists that are longer than the 1/512 which files take when written at once.
 */
uint32_t space_for_lists(const struct index *index)
{
	uint32_t lists = index->list_bytes, usual = 3 * index->layout->usable_bytes;

	return lists + least(4 * lists, usual) +
	       least(16 * excess_of(lists, index->used / 512), excess_of(index->used / 20, usual));
}

/* A group's record is kept for ever, so its least size is set aside for every group. */
static uint32_t size_for_charges(const struct index *index)
{
	return excess_of(wear_size(index->wear),
			 index->id_limit / IDS_PER_GROUP * EMPTY_GROUP_CHARGE);
}

/* The room that there would be if the cleaner moved everything. */
uint32_t space_reclaimable(const struct index *index)
{
	return excess_of(size_for_charges(index), space_used(index));
}

/*
 * Kept back from users: the cleaner's reserve, a spare segment, room for the frame
 * at hand, and enough stale data that a full volume need not clean at every write.
 */
uint32_t space_capacity(const struct index *index)
{
	uint32_t segment = index->layout->usable_bytes;

	return excess_of(size_for_charges(index),
			 index->reserve + segment + FRAME_MAX + segment * 3 / 4);
}
