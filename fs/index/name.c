/*
 * The nodes by name in a directory, and by position in one, which is by id. A board's index
 * goes through them all, and reads a name only where its hash fits. The other kind has trees,
 * hashed by name, so that crafted names cost no more than a tree does.
 */
#include <string.h>

#include "fs/index/index.h"

#define HASH_FACTOR 16777619U

struct key {
	uint32_t parent;
	uint32_t id;
	const uint8_t *name;
	size_t name_size;
};

NOT_INLINED uint16_t name_hash(const uint8_t *name, size_t size)
{
	uint32_t hash = 0;

	for (size_t i = 0; i < size; i++)
		hash = (hash ^ name[i]) * HASH_FACTOR;
	return (uint16_t)(hash ^ hash >> 16);
}

#if FS_HOST
#define DETAIL_OF(item, member)                                                                    \
	((const struct detail *)((const char *)(item)-offsetof(struct detail, member)))

static int order(size_t a, size_t b)
{
	return (a > b) - (a < b);
}

static int compare_positions(const void *wanted, const struct tree *item)
{
	const struct key *key = wanted;
	const struct node *node = DETAIL_OF(item, by_position)->node;

	return key->parent != node->parent ? order(key->parent, node->parent)
					   : order(key->id, node->id);
}

/* The id breaks ties, since two entries share a name half-way through a rename. */
static int compare_names(const void *wanted, const struct tree *item)
{
	const struct key *key = wanted;
	const struct detail *detail = DETAIL_OF(item, by_name);
	int result = order(key->parent, detail->node->parent);

	if (!result)
		result = order(key->name_size, detail->name_size);
	if (!result)
		result = memcmp(key->name, detail->name, key->name_size);
	return result ? result : order(key->id, detail->node->id);
}

static struct tree **tree_for_name(struct index *index, const struct key *key)
{
	uint32_t hash = name_hash(key->name, key->name_size) + key->parent * HASH_FACTOR;

	return &index->buckets[hash % index->bucket_count].by_name;
}

static struct node *look_up_name(struct index *index, struct key *key)
{
	struct tree *item = tree_seek(tree_for_name(index, key), key, compare_names);

	if (!item)
		return NULL;
	key->id = DETAIL_OF(item, by_name)->node->id;
	return compare_names(key, item) ? NULL : DETAIL_OF(item, by_name)->node;
}

static struct node *look_up_position(struct index *index, const struct key *key)
{
	struct tree *item = tree_seek(&index->by_position, key, compare_positions);
	struct node *node = item ? DETAIL_OF(item, by_position)->node : NULL;

	return node && node->parent == key->parent ? node : NULL;
}

static void enter_in_trees(struct index *index, const struct node *node, bool listed)
{
	struct detail *detail = node->detail;
	struct key key = {node->parent, node->id, detail->name, detail->name_size};

	if (listed) {
		tree_insert(tree_for_name(index, &key), &key, compare_names, &detail->by_name);
		tree_insert(&index->by_position, &key, compare_positions, &detail->by_position);
	} else {
		tree_remove(tree_for_name(index, &key), &key, compare_names);
		tree_remove(&index->by_position, &key, compare_positions);
	}
}
#endif

struct node *name_child_from(struct index *index, uint32_t parent, uint32_t id)
{
	struct node *node;

#if FS_HOST
	if (!index_is_for_board(index))
		return look_up_position(index, &(struct key){.parent = parent, .id = id});
#endif
	while ((node = node_from(index, id)) && !(node->listed && node->parent == parent))
		id = node->id + 1;
	return node;
}

/*
 * The entry after `node`, or the first for NULL, whose name may be the one with this hash. They
 * come in the order of the buckets, which is the quickest way through all the nodes.
 */
static struct node *next_candidate(const struct index *index, struct node *node, uint32_t parent,
				   uint16_t hash)
{
	uint32_t bucket = node ? node->id % index_buckets(index) + 1 : 0;

	for (node = node ? node->next : NULL;; node = index->buckets[bucket++].by_id) {
		for (; node; node = node->next)
			if (node->hash == hash && node->listed && node->parent == parent)
				return node;
		if (bucket == index_buckets(index))
			return NULL;
	}
}

/* Sets `found` to the entry, or to NULL. */
int name_find(struct index *index, uint32_t parent, const uint8_t *name, size_t size,
	      struct node **found)
{
	uint16_t hash = name_hash(name, size);

#if FS_HOST
	if (!index_is_for_board(index)) {
		*found = look_up_name(index, &(struct key){parent, 0, name, size});
		return 0;
	}
#endif
	for (*found = NULL; (*found = next_candidate(index, *found, parent, hash));) {
		struct record record;
		int error = detail_describe(index, *found, &record);

		if (error || (record.name_size == size && memcmp(record.name, name, size) == 0))
			return error;
	}
	return 0;
}

/* The entry that has the name of `node`, which is not listed. `buffer` takes a name. */
int name_find_duplicate(struct index *index, const struct node *node, uint8_t *buffer,
			struct node **duplicate)
{
	struct record record;
	int error;

	*duplicate = NULL;
	if (index_is_for_board(index) && !next_candidate(index, NULL, node->parent, node->hash))
		return 0;
	error = detail_describe(index, node, &record);
	if (error || !record.name_size)
		return error;
	return name_find(index, node->parent, memcpy(buffer, record.name, record.name_size),
			 record.name_size, duplicate);
}

static void set_listed(struct index *index, struct node *entry, bool listed)
{
	struct node *inode = node_resolve(index, entry), *parent = node_inode(index, entry->parent);
	uint32_t step = listed ? 1 : UINT32_MAX;

	if (entry->listed == listed)
		return;
#if FS_HOST
	if (!index_is_for_board(index))
		enter_in_trees(index, entry, listed);
#endif
	if (inode)
		inode->links += step;
	if (parent && node_type(entry) == FS_TYPE_DIRECTORY)
		parent->links += step;
	entry->listed = listed;
}

/* Enters a node in its directory, if it has one. */
void name_list(struct index *index, struct node *node)
{
	set_listed(index, node, node->parent);
}

void name_unlist(struct index *index, struct node *node)
{
	set_listed(index, node, false);
}
