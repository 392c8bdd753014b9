/* The nodes by id. Ids are bounded, so no chain can be made long. */
#include "fs/index/index.h"

static struct node **chain_for(const struct index *index, uint32_t id)
{
	return &index->buckets[id % index_buckets(index)].by_id;
}

struct node *node_find(const struct index *index, uint32_t id)
{
	struct node *node = *chain_for(index, id);

	while (node && node->id != id)
		node = node->next;
	return node;
}

struct node *node_inode(const struct index *index, uint32_t ino)
{
	struct node *node = node_find(index, ino);

	return node && node->type ? node : NULL;
}

/* The inode that a directory entry names. */
struct node *node_resolve(const struct index *index, struct node *entry)
{
	return entry->is_link ? node_inode(index, entry->target) : entry;
}

/* The end of its last byte, counting extended attributes. */
NOT_INLINED uint32_t node_end(const struct node *node)
{
	return node->xattr_size ? XATTR_OFFSET + node->xattr_size : node->size;
}

/* The node with this id, or else the next higher. From GROUPS_ID, that one is the first. */
struct node *node_from(struct index *index, uint32_t id)
{
	struct node *node = id == GROUPS_ID ? &index->groups : NULL;

	for (; !node && id <= index->highest_id; id++)
		node = node_find(index, id);
	return node;
}

/* The lowest id that is neither alive nor held, or 0. */
uint32_t node_free_id(struct index *index)
{
	uint32_t id = greatest(index->first_free_id, FS_ROOT + 1);

	while (id <= index->highest_id && node_find(index, id))
		id++;
	index->first_free_id = id;
	return id < index->id_limit ? id : 0;
}

/* Makes the record of which ids in a group are alive, but for two that are being deleted. */
void node_describe_group(const struct index *index, uint32_t group, uint32_t dead,
			 uint32_t also_dead, struct record *record)
{
	record_init(record, RECORD_ALIVE, group);
	for (uint32_t bit = 0; bit < IDS_PER_GROUP; bit++) {
		uint32_t id = group * IDS_PER_GROUP + bit;
		const struct node *node = node_find(index, id);

		if (node && !node->unlinked && id != dead && id != also_dead)
			record->alive[bit / 32] |= 1U << bit % 32;
	}
}

void node_insert(struct index *index, struct node *node, uint32_t id)
{
	struct node **chain = chain_for(index, id);

	*node = (struct node){
		.id = id, .address = NO_ADDRESS, .touch_address = NO_ADDRESS, .next = *chain};
	*chain = node;
	index->highest_id = greatest(index->highest_id, id);
	index->node_count++;
}

void node_remove(struct index *index, struct node *node)
{
	struct node **link = chain_for(index, node->id);

	while (*link != node)
		link = &(*link)->next;
	*link = node->next;
	index->node_count--;
	index->first_free_id = least(index->first_free_id, node->id);
	/* Not in replay, where a crafted log could make each record cost all the ids. */
	while (!index->replaying && index->highest_id && !node_find(index, index->highest_id))
		index->highest_id--;
}
