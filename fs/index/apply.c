/*
 * What records do to the index. Replay meets them in no sensible order, since the
 * cleaner has moved some and dropped others: data comes before its inode, and ids
 * are reused. So nothing is judged here; reconcile.c does that once all have been seen.
 */
#include "fs/index/index.h"

/* Finds a node, or makes an empty one. NULL if there is no memory. */
struct node *apply_obtain(struct index *index, uint32_t id)
{
	struct node *node = node_find(index, id);

	if (!node && (node = stock_take(index, sizeof(*node))))
		node_insert(index, node, id);
	return node;
}

/* Says which frames hold the node's record and its times, and what the record is charged. */
static void set_addresses(struct index *index, struct node *node, uint32_t address,
			  uint32_t touch_address, uint32_t charge)
{
	space_count_node(index, node, -1);
	node->address = address;
	node->touch_address = touch_address;
	node->charge = charge & NODE_CHARGE_MAX;
	node->marks &= ~MARK_TIMES_GONE & 0xf;
	space_count_node(index, node, 1);
}

/* Takes away the node's name, and its record with it. */
static void remove_record(struct index *index, struct node *node)
{
	name_unlist(index, node);
	set_addresses(index, node, NO_ADDRESS, NO_ADDRESS, 0);
}

/* The node goes even if its charges cannot be read. */
int apply_destroy(struct index *index, struct node *node)
{
	int error;

	remove_record(index, node);
	node_remove(index, node);
	error = piece_trim(index, node, 0, 0);
	if (index->window.node == node)
		index->window.node = NULL;
	detail_drop(index, node);
	index_release(index, node, sizeof(*node));
	return error;
}

/* With `keep`, even a board's index keeps the record in memory, since the flash does not. */
int apply_node(struct index *index, const struct record *record, uint32_t address, bool keep)
{
	struct node *node = apply_obtain(index, record->id);
	int error = !node ? -ENOMEM : index->replaying ? stock_spares(index) : 0;

	if (!error)
		error = piece_trim(index, node, record->attributes.size,
				   record->attributes.xattr_size);
	if (error)
		return error;
	name_unlist(index, node);
	if (!index_is_for_board(index) || keep)
		error = detail_keep(index, node, record);
	else
		detail_drop(index, node);
	/* A file that has no name can do without its attributes. */
	if (record->unlinked || error)
		return record->unlinked ? 0 : error;

	node->type = (uint8_t)(record->attributes.mode >> 12);
	if (record->target || node->is_link)
		node->target = record->target;
	node->is_link = record->target;
	node->parent = record->parent;
	node->hash = name_hash(record->name, record->name_size);
	node->marks |= MARK_ALIVE;
	set_addresses(index, node, address, NO_ADDRESS, WEAR_WRITES ? record_charge(record) : 0);
	if (!index->replaying)
		name_list(index, node);
	return 0;
}

/* A held node lives on without a name, and so without a record. */
static void unlink_held(struct index *index, struct node *node, const struct fs_time *now)
{
	if (!node->detail && !detail_describe(index, node, &index->record))
		detail_keep(index, node, &index->record);
	remove_record(index, node);
	node->unlinked = true;
	if (node->detail)
		node->detail->attributes.ctime = *now;
}

/* Deletes the nodes of a group that its record does not have alive. */
int apply_deletions(struct index *index, const struct record *record, const struct fs_time *now)
{
	int error = 0;

	for (uint32_t bit = 0; bit < IDS_PER_GROUP && !error; bit++) {
		uint32_t id = record->id * IDS_PER_GROUP + bit;
		struct node *node = record_has_alive(record, bit) ? NULL : node_find(index, id);

		if (node && !node->holds)
			error = apply_destroy(index, node);
		else if (WEAR_WRITES && node && !node->unlinked)
			unlink_held(index, node, now);
	}
	return error;
}

/* In replay, an id that is alive gets a node, so that the loss of its record shows. */
static void expect_live_ids(struct index *index, const struct record *record)
{
	for (uint32_t bit = 0; bit < IDS_PER_GROUP; bit++) {
		uint32_t id = record->id * IDS_PER_GROUP + bit;
		struct node *node =
			id && record_has_alive(record, bit) ? apply_obtain(index, id) : NULL;

		if (node)
			node->marks |= MARK_ALIVE;
	}
}

/* A board keeps no times in memory, only the address of the frame that has them. */
static void apply_touch(struct index *index, struct node *node, const struct fs_time *now,
			uint32_t address)
{
	if (node->detail)
		record_touch(&node->detail->attributes, now);
	if (node->address != NO_ADDRESS && !node->is_link)
		set_addresses(index, node, node->address, address, node->charge);
}

static int put_piece_of(struct index *index, struct node *node, const struct record *record,
			uint32_t address)
{
	struct piece piece = piece_of(record, address);
	int error = index->replaying ? stock_spares(index) : 0;

	if (!error)
		error = piece_put(index, node, &piece);
	/* The window may have been filled without an earlier record of this frame. */
	if (index->window.node == &index->groups)
		index->window.node = NULL;
	return error;
}

int apply_record(struct index *index, const struct record *record, const struct fs_time *now,
		 uint32_t address)
{
	struct node *node = &index->groups;
	int error;

	if (record->type == RECORD_FOREIGN || (record->unlinked && index->replaying))
		return 0;
	if (record->type == RECORD_INODE || record->type == RECORD_LINK)
		return apply_node(index, record, address, record->unlinked);
	if (record->type == RECORD_ALIVE) {
		error = apply_deletions(index, record, now);
		if (error)
			return error;
		if (index->replaying)
			expect_live_ids(index, record);
	} else {
		bool only_touches = record->type == RECORD_TOUCH;

		node = only_touches ? node_find(index, record->id)
				    : apply_obtain(index, record->id);
		if (!node)
			return only_touches ? 0 : -ENOMEM;
		if (only_touches || record->touches)
			apply_touch(index, node, now, address);
		if (only_touches)
			return 0;
	}
	return put_piece_of(index, node, record, address);
}

/*
 * Lets the list at `address`, whose frame takes `size` bytes, stand for its pieces. That changes
 * no charge but its own. Replay, though, lacks the frames that have since been cleaned, and gets
 * them again only later in the log. So there the node may be shorter than the list, or not there at
 * all, and a piece may still reach across either end of the list.
 */
int apply_list(struct index *index, const struct list_head *head, uint32_t address, uint32_t size)
{
	struct node *node = head->id == GROUPS_ID ? &index->groups : node_find(index, head->id);
	uint32_t to = node ? least(head->to, node_end(node)) : 0;
	int error = 0;

	if (to > head->from && !(error = stock_spares(index))) {
		if (index->replaying) {
			piece_charge_cut(index, node, head->from);
			piece_charge_cut(index, node, to);
		}
		extent_put(index, node,
			   &(struct piece){.offset = head->from,
					   .length = to - head->from,
					   .address = address,
					   .skip = (uint16_t)head->sequences,
					   .stored = size & STORED_MAX,
					   .kind = PIECE_LIST});
	}
	/* An earlier list may have been at the same address. */
	index->window.list.address = NO_ADDRESS;
	return error;
}

/* Empties the index for a replay, without reading anything. */
void apply_reset(struct index *index)
{
	struct node *node;

	index->replaying = true;
	index->counted = false;
	for (uint32_t id = FS_ROOT; (node = node_from(index, id)); apply_destroy(index, node))
		id = node->id;
	piece_trim(index, &index->groups, 0, 0);
	space_start_count(index);
	index->counted = true;
	index->highest_id = 0;
	index->damaged = index->may_be_outdated = index->has_spans = false;
	index->window.list.address = NO_ADDRESS;
}
