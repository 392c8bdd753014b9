/*
 * Making a tree of what replay found. On a sound volume this only drops the data
 * of deleted files and enters each name in its directory. Anything else that it
 * has to do is damage; it is done in memory, and check.c can write it down.
 */
#include <string.h>

#include "fs/state.h"

#define LOST_AND_FOUND "lost+found"

/* Returned at damage if the index comes from a snapshot, or if this build cannot repair. */
#define GIVE_UP 1

/* A board only counts what it finds. */
static void deliver_finding(struct fs *fs, const struct fs_finding *finding)
{
	if (fs->from_snapshot)
		return;
	if (WEAR_REPAIRS)
		fs->findings++;
	/* What a quick mount finds, a thorough one will find again. */
	if (FS_HOST && fs->config.found && fs->thorough)
		fs->config.found(fs->config.context, fs, finding);
}

void reconcile_report(struct fs *fs, enum fs_finding_kind kind, uint32_t page, uint32_t ino)
{
	deliver_finding(fs, &(struct fs_finding){.kind = kind, .page = page, .ino = ino});
}

/* Returns whether to put the damage right in memory. If not, the caller returns GIVE_UP. */
static bool note_damage(struct fs *fs)
{
	fs->index->damaged = fs->index->may_be_outdated = true;
	return WEAR_WRITES && WEAR_REPAIRS && !fs->from_snapshot;
}

/* A node that has been changed here has no address, until a repair gives it one. */
static int apply_in_memory(struct fs *fs, const struct record *record)
{
	int error = apply_node(fs->index, record, NO_ADDRESS, true);

	if (!error && record->parent)
		name_list(fs->index, node_find(fs->index, record->id));
	return error;
}

/* Makes up an inode, private to the superuser, for an id whose record is lost. */
static int guess_inode(struct fs *fs, uint32_t id, uint32_t mode)
{
	struct record *record = fs->draft;
	const struct node *node;
	int error;

	if (!note_damage(fs))
		return GIVE_UP;
	node = node_find(fs->index, id);
	record_init(record, RECORD_INODE, id);
	record->attributes.mode = (uint16_t)mode;
	if (node && (mode & FS_TYPE_REGULAR))
		record->attributes.size = node->size;
	error = apply_in_memory(fs, record);
	if (!error)
		node_find(fs->index, id)->detail->guessed = true;
	return error;
}

static int drop_lost_node(struct fs *fs, struct node *node)
{
	uint32_t id = node->id;

	if (!note_damage(fs))
		return GIVE_UP;
	apply_destroy(fs->index, node);
	reconcile_report(fs, FS_FOUND_LOST_INODE, FS_NO_PAGE, id);
	return 0;
}

/* The passes. Each is given every node in turn, and may destroy it. */

/* A name needs a directory to be in, so one whose record is lost is made up. */
static int ensure_parent(struct fs *fs, struct node *node)
{
	const struct node *parent = node_find(fs->index, node->parent);

	if (!node->parent || (parent && (parent->type || parent->is_link)))
		return 0;
	return guess_inode(fs, node->parent, FS_TYPE_DIRECTORY | 0700);
}

/* What the snapshot had in segments that are gone must have been stated again since. */
static int confirm_record(struct fs *fs, struct node *node)
{
	int error;

	if (node->address == NO_ADDRESS || (node->marks & MARK_TIMES_GONE))
		return !note_damage(fs);
	if (index_is_for_board(fs->index) || node->detail)
		return 0;
	error = detail_describe(fs->index, node, fs->draft);
	return error ? error : detail_keep(fs->index, node, fs->draft);
}

/* Data with no inode is usual: it was written to a file that was deleted while open. */
static int ensure_inode(struct fs *fs, struct node *node)
{
	if (node->type || node->is_link)
		return fs->from_snapshot ? confirm_record(fs, node) : 0;
	if (!(node->marks & MARK_ALIVE) && !fs->index->may_be_outdated)
		return apply_destroy(fs->index, node);
	/* An id that is alive and has left no other trace was an empty file, or a further name. */
	if (!node->size && !node->xattr_size)
		return drop_lost_node(fs, node);
	return guess_inode(fs, node->id, FS_TYPE_REGULAR | 0600);
}

static uint64_t place_in_log(const struct fs *fs, const struct node *node)
{
	struct wear_slot info = {.sequence = 0};

	if (node->address != NO_ADDRESS)
		wear_get_slot(fs->wear, slot_at(fs->index, node->address), &info);
	return (uint64_t)info.sequence << 32 | frame_at(node->address);
}

/* Of two entries with one name, the later in the log keeps it. Clocks cannot be relied on. */
static void keep_later_entry(struct fs *fs, struct node *entry, struct node *duplicate)
{
	if (place_in_log(fs, entry) > place_in_log(fs, duplicate)) {
		name_unlist(fs->index, duplicate);
		name_list(fs->index, entry);
		entry = duplicate;
	}
	entry->marks |= MARK_MISPLACED;
}

/* Enters a node in its directory, or marks it as misplaced if it cannot go there. */
static int enter_name(struct fs *fs, struct node *node)
{
	const struct node *inode = node_resolve(fs->index, node);
	struct node *duplicate;
	int error;

	if (!inode || (node->is_link && node_type(inode) == FS_TYPE_DIRECTORY))
		return drop_lost_node(fs, node);
	if (!node->parent || node->listed)
		return 0;
	inode = node_inode(fs->index, node->parent);
	if (!inode || node_type(inode) != FS_TYPE_DIRECTORY) {
		node->marks |= MARK_MISPLACED;
		return 0;
	}
	error = name_find_duplicate(fs->index, node, fs->frame, &duplicate);
	if (error || (duplicate && !note_damage(fs)))
		return error ? error : GIVE_UP;
	if (duplicate)
		keep_later_entry(fs, node, duplicate);
	else
		name_list(fs->index, node);
	return 0;
}

/* Takes a directory out of its parent if following the parents leads back to it. */
static int break_loop(struct fs *fs, struct node *start)
{
	struct node *node = start;

	for (; node->listed && !(node->marks & (MARK_REACHED | MARK_ON_PATH));
	     node = node_find(fs->index, node->parent))
		node->marks |= MARK_ON_PATH;
	if (node->marks & MARK_ON_PATH) {
		name_unlist(fs->index, node);
		node->marks |= MARK_MISPLACED;
	}
	for (node = start; node->marks & MARK_ON_PATH; node = node_find(fs->index, node->parent))
		node->marks ^= MARK_ON_PATH | MARK_REACHED;
	return 0;
}

/* Finds lost+found, and makes it if need be. Where that cannot be, the root serves. */
static int find_lost_and_found(struct fs *fs, uint32_t *id)
{
	struct record *record = fs->draft;
	struct node *node;
	int error;

	record_init(record, RECORD_INODE, node_free_id(fs->index));
	record->attributes.mode = FS_TYPE_DIRECTORY | 0700;
	record->parent = FS_ROOT;
	record->name = (const uint8_t *)LOST_AND_FOUND;
	record->name_size = sizeof(LOST_AND_FOUND) - 1;
	error = name_find(fs->index, FS_ROOT, record->name, record->name_size, &node);
	if (!error && node && node_type(node) == FS_TYPE_DIRECTORY)
		*id = node->id;
	if (error || node || !record->id)
		return error;
	*id = record->id;
	return apply_in_memory(fs, record);
}

/* Writes "#", the number, and then "-" and the old name if there is one. */
static uint32_t make_name(uint8_t *name, uint32_t number, const struct record *record)
{
	uint32_t size = 0, power = 1, kept;

	name[size++] = '#';
	while (number / power >= 10)
		power *= 10;
	for (; power > 0; power /= 10)
		name[size++] = (uint8_t)('0' + number / power % 10);
	if (!record->parent || !record->name_size)
		return size;
	name[size++] = '-';
	kept = least(record->name_size, FS_NAME_MAX - size);
	memcpy(name + size, record->name, kept);
	return size + kept;
}

/* Gives a node a name in lost+found that no other has. */
static int move_to_lost_and_found(struct fs *fs, struct node *node)
{
	struct record *record = fs->draft;
	uint32_t directory = FS_ROOT;
	int error = find_lost_and_found(fs, &directory);

	node->marks |= MARK_MISPLACED;
	for (uint32_t number = node->id; !error; number += fs->index->id_limit) {
		struct node *taken;

		error = detail_describe(fs->index, node, record);
		if (error)
			break;
		record->name_size = make_name(fs->frame, number, record);
		record->name = fs->frame;
		record->parent = directory;
		error = name_find(fs->index, directory, record->name, record->name_size, &taken);
		if (!error && !taken)
			return apply_in_memory(fs, record);
	}
	return error;
}

/* Moves a node that no path leads to into lost+found. */
static int adopt_orphan(struct fs *fs, struct node *node)
{
	if (node->id == FS_ROOT)
		return 0;
	/* A file that has lost its own name may still have further ones. */
	if (!(node->marks & MARK_MISPLACED) &&
	    (node->parent || (node->links && node_type(node) != FS_TYPE_DIRECTORY)))
		return 0;
	return note_damage(fs) ? move_to_lost_and_found(fs, node) : GIVE_UP;
}

/* Only files and symbolic links have data, and a further name has nothing. */
static int trim_data(struct fs *fs, struct node *node)
{
	uint32_t size = node_type(node) == FS_TYPE_REGULAR   ? node->size
			: node_type(node) == FS_TYPE_SYMLINK ? least(node->size, FS_TARGET_MAX)
							     : 0;
	int error = stock_spares(fs->index);

	return error ? error
		     : piece_trim(fs->index, node, size, node->is_link ? 0 : node->xattr_size);
}

static int fill_gaps(struct fs *fs, struct node *node, uint32_t at, uint32_t end)
{
	while (at < end) {
		struct piece piece;
		int result = piece_find(fs->index, node, at, &piece);
		uint32_t next = result > 0 ? least(piece.offset, end) : end;

		if (result >= 0 && next > at)
			result = piece_lose(fs->index, node, at, next, WEAR_NONE);
		if (result < 0)
			return result;
		at = next > at ? next : piece_end(&piece);
	}
	return 0;
}

/* Even a hole has a record, so bytes that have none were in a page that is lost. */
static int mark_gaps_lost(struct fs *fs, struct node *node)
{
	int error = fill_gaps(fs, node, 0, node->size);

	return error ? error : fill_gaps(fs, node, XATTR_OFFSET, XATTR_OFFSET + node->xattr_size);
}

void reconcile_report_loss(struct fs *fs, const struct node *node, const struct piece *lost)
{
	bool xattrs = lost->offset >= XATTR_OFFSET;
	struct fs_finding finding = {
		.kind = xattrs ? FS_FOUND_LOST_XATTRS : FS_FOUND_LOST_DATA,
		.page = lost->skip == (uint16_t)WEAR_NONE ? FS_NO_PAGE : lost->skip,
		.ino = node->id,
		.offset = xattrs ? 0 : lost->offset,
		.length = lost->length,
	};

	fs->index->damaged = true;
	deliver_finding(fs, &finding);
}

static int report_damage(struct fs *fs, struct node *node)
{
	bool guessed = node->detail && node->detail->guessed;
	struct piece piece;

	/* The pass that did this to the node has already marked the volume as damaged. */
	if (WEAR_WRITES && WEAR_REPAIRS && (guessed || (node->marks & MARK_MISPLACED)))
		reconcile_report(fs, guessed ? FS_FOUND_LOST_INODE : FS_FOUND_MISPLACED, FS_NO_PAGE,
				 node->id);
	for (uint32_t at = 0; extent_from(node, at, &piece); at = piece_end(&piece))
		if (piece_is_unlogged(&piece))
			reconcile_report_loss(fs, node, &piece);
	return 0;
}

/* Stops at the first result other than 0, and returns it. `visit` may destroy the node. */
int reconcile_each_node(struct fs *fs, int (*visit)(struct fs *, struct node *))
{
	struct node *node;
	int error = 0;

	for (uint32_t id = FS_ROOT; !error && (node = node_from(fs->index, id));) {
		id = node->id + 1;
		error = visit(fs, node);
	}
	return error;
}

/* Ends a replay. Returns -EUCLEAN if there is damage that it may not put right. */
NOT_INLINED int reconcile_index(struct fs *fs)
{
	static int (*const passes[])(struct fs *, struct node *) = {
		ensure_parent, ensure_inode, enter_name, break_loop, adopt_orphan, trim_data,
	};
	int result = node_inode(fs->index, FS_ROOT)
			     ? 0
			     : guess_inode(fs, FS_ROOT, FS_TYPE_DIRECTORY | 0755);

	if (WEAR_REPAIRS)
		fs->last_group = fs->index->highest_id / IDS_PER_GROUP;
	for (size_t pass = 0; !result && pass < sizeof(passes) / sizeof(*passes); pass++)
		result = reconcile_each_node(fs, passes[pass]);
	/* Looking for gaps means reading every list and span, which a mount leaves if it can. */
	if (!result && !fs->from_snapshot && (fs->thorough || !fs->index->has_spans) &&
	    (result = count_index(fs)) > 0 && note_damage(fs)) {
		result = reconcile_each_node(fs, mark_gaps_lost);
		if (!result)
			result = count_index(fs);
	}
	if (!result) {
		report_damage(fs, &fs->index->groups);
		reconcile_each_node(fs, report_damage);
	}
	fs->index->replaying = false;
	return result > 0 ? -EUCLEAN : result;
}
