/*
 * The index of nodes: by id, by name in a directory, and by position in one, which is by
 * id. The first two are hashed over trees, so crafted names cost no more than a tree does.
 */
#include <string.h>

#include "fs/state.h"

#define NODE_OF(item, member) ((struct node *)((const char *)(item)-offsetof(struct node, member)))

#define HASH_FACTOR 16777619U

struct key {
	uint32_t parent;
	uint32_t id;
	const uint8_t *name;
	size_t name_size;
};

static int order(size_t a, size_t b)
{
	return (a > b) - (a < b);
}

static int compare_ids(const void *key, const struct tree *item)
{
	return order(*(const uint32_t *)key, NODE_OF(item, by_id)->id);
}

static int compare_positions(const void *wanted, const struct tree *item)
{
	const struct key *key = wanted;
	const struct node *node = NODE_OF(item, by_position);

	return key->parent != node->parent ? order(key->parent, node->parent)
					   : order(key->id, node->id);
}

/* The id breaks ties, since two entries share a name half-way through a rename. */
static int compare_names(const void *wanted, const struct tree *item)
{
	const struct key *key = wanted;
	const struct node *node = NODE_OF(item, by_name);
	int result = order(key->parent, node->parent);

	if (!result)
		result = order(key->name_size, node->name_size);
	if (!result)
		result = memcmp(key->name, node->name, key->name_size);
	return result ? result : order(key->id, node->id);
}

static struct tree **tree_for_id(struct fs *fs, uint32_t id)
{
	return &fs->buckets[id % fs->bucket_count].by_id;
}

static struct tree **tree_for_name(struct fs *fs, const struct key *key)
{
	uint32_t hash = key->parent;

	for (size_t i = 0; i < key->name_size; i++)
		hash = hash * HASH_FACTOR + key->name[i];
	return &fs->buckets[hash % fs->bucket_count].by_name;
}

struct node *node_find(struct fs *fs, uint32_t id)
{
	struct tree *item = tree_seek(tree_for_id(fs, id), &id, compare_ids);

	return item && NODE_OF(item, by_id)->id == id ? NODE_OF(item, by_id) : NULL;
}

/* The node with this id, or else the next higher. */
struct node *node_from(struct fs *fs, uint32_t id)
{
	struct node *node = NULL;

	for (; !node && id <= fs->highest_id; id++)
		node = node_find(fs, id);
	return node;
}

struct node *node_inode(struct fs *fs, uint32_t ino)
{
	struct node *node = node_find(fs, ino);

	return node && node->attributes.mode ? node : NULL;
}

/* Finds a node, or makes an empty one. NULL if there is no memory. */
struct node *node_obtain(struct fs *fs, uint32_t id)
{
	struct node *node = node_find(fs, id);

	if (node)
		return node;
	node = stock_take(fs, sizeof(*node));
	if (!node)
		return NULL;
	*node = (struct node){.id = id, .address = NO_ADDRESS, .touch_address = NO_ADDRESS};
	tree_insert(tree_for_id(fs, id), &id, compare_ids, &node->by_id);
	fs->highest_id = greatest(fs->highest_id, id);
	fs->node_count++;
	return node;
}

/* The inode that a directory entry names. */
struct node *node_resolve(struct fs *fs, struct node *entry)
{
	return entry->target ? node_inode(fs, entry->target) : entry;
}

struct node *node_named(struct fs *fs, uint32_t parent, const uint8_t *name, size_t size)
{
	struct key key = {parent, 0, name, size};
	struct tree *item = tree_seek(tree_for_name(fs, &key), &key, compare_names);

	if (!item)
		return NULL;
	key.id = NODE_OF(item, by_name)->id;
	return compare_names(&key, item) ? NULL : NODE_OF(item, by_name);
}

struct node *node_child_from(struct fs *fs, uint32_t parent, uint32_t id)
{
	struct key key = {.parent = parent, .id = id};
	struct tree *item = tree_seek(&fs->by_position, &key, compare_positions);

	if (!item || NODE_OF(item, by_position)->parent != parent)
		return NULL;
	return NODE_OF(item, by_position);
}

/* The lowest id that is neither alive nor held, or 0. */
uint32_t node_free_id(struct fs *fs)
{
	for (; fs->first_free_group < fs->id_limit / IDS_PER_GROUP; fs->first_free_group++) {
		uint64_t alive = fs->alive[fs->first_free_group];

		for (uint32_t bit = 0; bit < IDS_PER_GROUP; bit++, alive >>= 1) {
			uint32_t id = fs->first_free_group * IDS_PER_GROUP + bit;

			if (id > FS_ROOT && !(alive & 1) && !node_find(fs, id))
				return id;
		}
	}
	return 0;
}

static void count_link(struct fs *fs, struct node *entry, uint32_t step)
{
	struct node *inode = node_resolve(fs, entry), *parent = node_find(fs, entry->parent);

	if (inode)
		inode->links += step;
	if (parent && node_type(entry) == FS_TYPE_DIRECTORY)
		parent->links += step;
}

/* Enters a node in its directory, if it has one. */
void node_list(struct fs *fs, struct node *node)
{
	struct key key = {node->parent, node->id, node->name, node->name_size};

	if (!node->parent || node->listed)
		return;
	tree_insert(tree_for_name(fs, &key), &key, compare_names, &node->by_name);
	tree_insert(&fs->by_position, &key, compare_positions, &node->by_position);
	count_link(fs, node, 1);
	node->listed = true;
}

void node_unlist(struct fs *fs, struct node *node)
{
	struct key key = {node->parent, node->id, node->name, node->name_size};

	if (!node->listed)
		return;
	tree_remove(tree_for_name(fs, &key), &key, compare_names);
	tree_remove(&fs->by_position, &key, compare_positions);
	count_link(fs, node, UINT32_MAX);
	node->listed = false;
}

/* The frame at `address` now says all there is to say of the node, less its extents. */
void node_set_home(struct fs *fs, struct node *node, uint32_t address, uint32_t charge)
{
	space_place(fs, node->touch_address, -node->charge);
	space_charge(fs, node->address, -node->charge);
	node->touch_address = NO_ADDRESS;
	node->address = address;
	node->charge = (uint16_t)charge;
	space_charge(fs, address, node->charge);
}

/* When the frame at `address` goes, the node's record must be written again to keep the times. */
void node_touch(struct fs *fs, struct node *node, const struct fs_time *now, uint32_t address)
{
	uint32_t slot = slot_at(fs, address);

	node->attributes.mtime = node->attributes.ctime = *now;
	if (node->address == NO_ADDRESS ||
	    (slot == slot_at(fs, node->address) && address != fs->usage[slot].tail_address))
		address = NO_ADDRESS;
	space_place(fs, node->touch_address, -node->charge);
	node->touch_address = address;
	space_place(fs, address, node->charge);
}

void node_describe(const struct node *node, struct record *record)
{
	*record = (struct record){
		.type = node->target ? RECORD_LINK : RECORD_INODE,
		.id = node->id,
		.attributes = node->attributes,
		.unlinked = node->unlinked,
		.target = node->target,
		.parent = node->parent,
		.name = node->name,
		.name_size = node->name_size,
	};
}

void node_destroy(struct fs *fs, struct node *node)
{
	if (fs->pending.node == node) {
		fs->pending.node = NULL;
		stock_clear(fs);
	}
	node_unlist(fs, node);
	node_set_home(fs, node, NO_ADDRESS, 0);
	extent_drop(fs, node, 0, UINT32_MAX);
	tree_remove(tree_for_id(fs, node->id), &node->id, compare_ids);
	fs->node_count--;
	fs->first_free_group = least(fs->first_free_group, node->id / IDS_PER_GROUP);
	stock_release(fs, node->name, node->name_size);
	stock_release(fs, node, sizeof(*node));
}
