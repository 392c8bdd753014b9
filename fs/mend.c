/*
 * Making a tree of what replay found. On a sound volume this only drops the data
 * of deleted files and enters each name in its directory. Anything else that it
 * has to do is damage; it is done in memory, and check.c can write it down.
 */
#include <string.h>

#include "fs/state.h"

#define LOST_AND_FOUND "lost+found"

void mend_report(struct fs *fs, const struct fs_finding *finding)
{
	fs->findings++;
	if (fs->config.found)
		fs->config.found(fs->config.context, fs, finding);
}

static void doubt(struct fs *fs)
{
	fs->damaged = fs->doubtful = true;
}

static void report_node(struct fs *fs, enum fs_finding_kind kind, uint32_t id)
{
	doubt(fs);
	mend_report(fs, &(struct fs_finding){.kind = kind, .page = FS_NO_PAGE, .ino = id});
}

/* A node that has been changed here has no address, until a repair gives it one. */
static int restate(struct fs *fs, const struct record *record)
{
	doubt(fs);
	return apply_record(fs, record, NULL, NO_ADDRESS);
}

/* Makes up an inode, private to the superuser, for an id whose record is lost. */
static int guess(struct fs *fs, uint32_t id, uint32_t mode)
{
	struct node *node = node_obtain(fs, id);
	struct record record = {.type = RECORD_INODE, .id = id};

	if (!node)
		return -ENOMEM;
	record.attributes.mode = (uint16_t)mode;
	record.attributes.size = mode & FS_TYPE_REGULAR ? node->attributes.size : 0;
	node->guessed = true;
	return restate(fs, &record);
}

static void forget(struct fs *fs, uint32_t id)
{
	uint32_t group = id / IDS_PER_GROUP;
	struct node *node = node_find(fs, id);

	if (node)
		node_destroy(fs, node);
	space_set_alive(fs, group, fs->alive[group] & ~id_bit(id), fs->alive_address[group]);
}

/* The passes. Each is given every node in turn, and may destroy it. */

static int find_parent(struct fs *fs, struct node *node)
{
	const struct node *parent = node->parent ? node_find(fs, node->parent) : node;

	if (!node->parent || (parent && (parent->attributes.mode || parent->target)))
		return 0;
	return guess(fs, node->parent, FS_TYPE_DIRECTORY | 0700);
}

/* Data with no inode is usual: it was written to a file that was deleted while open. */
static int find_owner(struct fs *fs, struct node *node)
{
	if (node->attributes.mode || node->target)
		return 0;
	if (fs->doubtful || (fs->alive[node->id / IDS_PER_GROUP] & id_bit(node->id)))
		return guess(fs, node->id, FS_TYPE_REGULAR | 0600);
	node_destroy(fs, node);
	return 0;
}

static bool is_newer(struct fs *fs, struct node *entry, struct node *rival)
{
	const struct fs_time *a = &node_resolve(fs, entry)->attributes.ctime;
	const struct fs_time *b = &node_resolve(fs, rival)->attributes.ctime;

	return a->seconds != b->seconds ? a->seconds > b->seconds : a->nanoseconds > b->nanoseconds;
}

static int enter_name(struct fs *fs, struct node *node)
{
	const struct node *inode = node_resolve(fs, node);
	struct node *rival;

	if (!inode || (node->target && node_type(inode) == FS_TYPE_DIRECTORY)) {
		uint32_t id = node->id;

		forget(fs, id);
		report_node(fs, FS_FOUND_LOST_INODE, id);
		return 0;
	}
	if (!node->parent || node->listed)
		return 0;
	inode = node_inode(fs, node->parent);
	node->misplaced = !inode || node_type(inode) != FS_TYPE_DIRECTORY;
	if (node->misplaced)
		return 0;
	rival = node_named(fs, node->parent, node->name, node->name_size);
	if (rival && !is_newer(fs, node, rival)) {
		node->misplaced = true;
		return 0;
	}
	if (rival) {
		node_unlist(fs, rival);
		rival->misplaced = true;
	}
	node_list(fs, node);
	return 0;
}

/* Takes a directory out of its parent if following the parents leads back to it. */
static int break_loop(struct fs *fs, struct node *start)
{
	struct node *node = start;

	for (; node->listed && !node->reached && !node->on_path; node = node_find(fs, node->parent))
		node->on_path = true;
	if (node->on_path) {
		node_unlist(fs, node);
		node->misplaced = true;
	}
	for (node = start; node->on_path; node = node_find(fs, node->parent)) {
		node->on_path = false;
		node->reached = true;
	}
	return 0;
}

/* The id of lost+found, made if need be; or the root's, if that cannot be; or an error. */
static int find_shelter(struct fs *fs)
{
	struct record record = {
		.type = RECORD_INODE,
		.attributes.mode = FS_TYPE_DIRECTORY | 0700,
		.parent = FS_ROOT,
		.name = (const uint8_t *)LOST_AND_FOUND,
		.name_size = sizeof(LOST_AND_FOUND) - 1,
	};
	const struct node *node = node_named(fs, FS_ROOT, record.name, record.name_size);
	int error;

	if (node)
		return (int)(node_type(node) == FS_TYPE_DIRECTORY ? node->id : FS_ROOT);
	record.id = node_free_id(fs);
	if (!record.id)
		return FS_ROOT;
	error = restate(fs, &record);
	return error ? error : (int)record.id;
}

/* Writes "#", the number, and then "-" and the old name if there is one. */
static uint32_t make_name(uint8_t *name, uint32_t number, const struct node *node)
{
	uint32_t size = 2, kept;

	for (uint32_t rest = number; rest >= 10; rest /= 10)
		size++;
	name[0] = '#';
	for (uint32_t at = size; at > 1; number /= 10)
		name[--at] = (uint8_t)('0' + number % 10);
	if (!node->parent)
		return size;
	name[size++] = '-';
	kept = least(node->name_size, FS_NAME_MAX - size);
	memcpy(name + size, node->name, kept);
	return size + kept;
}

static int shelter(struct fs *fs, struct node *node)
{
	bool nameless = !node->parent && (!node->links || node_type(node) == FS_TYPE_DIRECTORY);
	uint32_t number = node->id;
	struct record record;
	int result;

	if (node->id == FS_ROOT || !(node->misplaced || nameless))
		return 0;
	result = find_shelter(fs);
	if (result < 0)
		return result;
	node_describe(node, &record);
	record.parent = (uint32_t)result;
	record.name = fs->buffer;
	do {
		record.name_size = make_name(fs->buffer, number, node);
		number += fs->id_limit;
	} while (node_named(fs, record.parent, record.name, record.name_size));
	node->misplaced = true;
	return restate(fs, &record);
}

static int fill_gaps(struct fs *fs, struct node *node, uint32_t at, uint32_t end)
{
	while (at < end) {
		const struct extent *extent = extent_from(node, at);
		uint32_t next = extent ? least(extent->offset, end) : end;

		if (next > at) {
			int error = extent_lose(fs, node, at, next, WEAR_NONE);

			if (error)
				return error;
			doubt(fs);
			at = next;
		} else {
			at = extent_end(extent);
		}
	}
	return 0;
}

static int cover(struct fs *fs, struct node *node)
{
	struct attributes *attributes = &node->attributes;
	int error;

	if (node_type(node) != FS_TYPE_REGULAR)
		attributes->size = node_type(node) == FS_TYPE_SYMLINK
					   ? least(attributes->size, FS_TARGET_MAX)
					   : 0;
	extent_trim(fs, node, attributes);
	error = fill_gaps(fs, node, 0, attributes->size);
	return error ? error
		     : fill_gaps(fs, node, XATTR_OFFSET, XATTR_OFFSET + attributes->xattr_size);
}

void mend_report_loss(struct fs *fs, const struct node *node, const struct extent *lost)
{
	bool xattrs = lost->offset >= XATTR_OFFSET;
	struct fs_finding finding = {
		.kind = xattrs ? FS_FOUND_LOST_XATTRS : FS_FOUND_LOST_DATA,
		.page = lost->skip == WEAR_NONE ? FS_NO_PAGE : lost->skip,
		.ino = node->id,
		.offset = xattrs ? 0 : lost->offset,
		.length = lost->length,
	};

	fs->damaged = true;
	mend_report(fs, &finding);
}

static int report(struct fs *fs, struct node *node)
{
	if (node->guessed || node->misplaced)
		report_node(fs, node->guessed ? FS_FOUND_LOST_INODE : FS_FOUND_MISPLACED, node->id);
	for (struct extent *extent = extent_from(node, 0); extent;
	     extent = extent_from(node, extent_end(extent)))
		if (extent_is_unrecorded_loss(extent))
			mend_report_loss(fs, node, extent);
	return 0;
}

/* An id that is alive and has left no other trace was an empty file, or a further name. */
static void report_missing(struct fs *fs)
{
	for (uint32_t id = 0; id < fs->id_limit; id++) {
		if ((fs->alive[id / IDS_PER_GROUP] & id_bit(id)) && !node_find(fs, id)) {
			forget(fs, id);
			report_node(fs, FS_FOUND_LOST_INODE, id);
		}
	}
}

int mend_index(struct fs *fs)
{
	static int (*const passes[])(struct fs *, struct node *) = {
		find_parent, find_owner, enter_name, break_loop, shelter, cover, report,
	};
	int error = node_inode(fs, FS_ROOT) ? 0 : guess(fs, FS_ROOT, FS_TYPE_DIRECTORY | 0755);

	for (size_t pass = 0; pass < sizeof(passes) / sizeof(*passes); pass++) {
		struct node *node;

		for (uint32_t id = 0; !error && (node = node_from(fs, id));) {
			id = node->id + 1;
			error = passes[pass](fs, node);
		}
	}
	if (!error)
		report_missing(fs);
	return error;
}
