/* The index of an inode's extents, which never overlap. */
#include "fs/state.h"

static int compare(const void *key, const struct tree *item)
{
	const struct extent *extent = (const struct extent *)item;
	uint32_t offset = *(const uint32_t *)key;

	return offset < extent->offset ? -1 : offset >= extent_end(extent);
}

/* The extent that holds `offset`, or else the next. */
struct extent *extent_from(struct node *node, uint32_t offset)
{
	return (struct extent *)tree_seek(&node->extents, &offset, compare);
}

struct extent extent_of(const struct record *record, uint32_t address)
{
	bool deflated = record->type == RECORD_DEFLATED;

	return (struct extent){
		.offset = record->offset,
		.length = record->length,
		.address = address,
		.skip = (uint16_t)(deflated ? record->skip : record->payload_at),
		.stored = deflated ? record->payload_size & 0x1fffU : 0,
		.kind = (unsigned)(record->type - RECORD_HOLE) & 3U,
	};
}

/*
 * A part of a deflated extent may deflate worse than the whole did. What is sure
 * is that it can be moved as it is, with the whole payload, or else inflated.
 */
uint32_t extent_charge(const struct fs *fs, uint32_t id, const struct extent *extent)
{
	uint32_t body = HOLE_FIELDS;

	if (extent_type(extent) == RECORD_PLAIN)
		body = extent->length;
	if (extent_type(extent) == RECORD_DEFLATED) {
		body = extent->stored + DEFLATED_FIELDS;
		if (fs->config.codec.inflate)
			body = least(body, extent->length);
	}
	return FRAME_PREFIX_MAX + 1 + bytes_varint_size(id) + bytes_varint_size(extent->offset) +
	       body;
}

static struct extent part_of(const struct extent *extent, uint32_t from, uint32_t to)
{
	struct extent part = *extent;

	part.offset = from;
	part.length = to - from;
	if (extent_type(extent) >= RECORD_PLAIN)
		part.skip = (uint16_t)(part.skip + from - extent->offset);
	if (extent_type(extent) == RECORD_DEFLATED)
		part.altered = 1;
	return part;
}

static uint32_t charge_of_part(const struct fs *fs, const struct node *node,
			       const struct extent *extent, uint32_t from, uint32_t to)
{
	struct extent part;

	if (from >= to)
		return 0;
	part = part_of(extent, from, to);
	return extent_charge(fs, node->id, &part);
}

/* By how much extent_put() would change the space in use. */
int32_t extent_growth(const struct fs *fs, struct node *node, const struct extent *extent)
{
	uint32_t growth = extent_charge(fs, node->id, extent), end = extent_end(extent);

	for (struct extent *old = extent_from(node, extent->offset); old && old->offset < end;
	     old = extent_from(node, extent_end(old))) {
		growth -= extent_charge(fs, node->id, old);
		growth += charge_of_part(fs, node, old, old->offset, extent->offset);
		growth += charge_of_part(fs, node, old, end, extent_end(old));
	}
	return (int32_t)growth;
}

static void charge(struct fs *fs, struct node *node, const struct extent *extent, int32_t sign)
{
	int32_t amount = sign * (int32_t)extent_charge(fs, node->id, extent);

	node->stored += (uint32_t)amount;
	space_charge(fs, extent->address, amount);
}

static void insert(struct fs *fs, struct node *node, struct extent *block, struct extent value)
{
	*block = value;
	tree_insert(&node->extents, &block->offset, compare, &block->tree);
	charge(fs, node, block, 1);
}

static void shrink(struct fs *fs, struct node *node, struct extent *extent, uint32_t from,
		   uint32_t to)
{
	charge(fs, node, extent, -1);
	*extent = part_of(extent, from, to);
	charge(fs, node, extent, 1);
}

/*
 * Empties a range that does not lie inside one extent. Returns the memory of one
 * extent that went, if any did, so that replacing extents needs no new memory.
 */
static struct extent *cut(struct fs *fs, struct node *node, uint32_t from, uint32_t to)
{
	struct extent *extent, *spare = NULL;

	while ((extent = extent_from(node, from)) && extent->offset < to) {
		if (extent->offset < from) {
			shrink(fs, node, extent, extent->offset, from);
		} else if (extent_end(extent) > to) {
			shrink(fs, node, extent, to, extent_end(extent));
		} else {
			charge(fs, node, extent, -1);
			tree_remove(&node->extents, &extent->offset, compare);
			stock_release(fs, spare, sizeof(*spare));
			spare = extent;
		}
	}
	return spare;
}

/* The extent that reaches beyond the range on both sides, if any does. */
static struct extent *surrounding(struct node *node, uint32_t from, uint32_t to)
{
	struct extent *extent = extent_from(node, from);

	return extent && extent->offset < from && extent_end(extent) > to ? extent : NULL;
}

/* Empties a range, unless that would split an extent. So it needs no memory. */
void extent_drop(struct fs *fs, struct node *node, uint32_t from, uint32_t to)
{
	if (from < to && !surrounding(node, from, to))
		stock_release(fs, cut(fs, node, from, to), sizeof(struct extent));
}

/* Drops what lies beyond the sizes of the data and of the extended attributes. */
void extent_trim(struct fs *fs, struct node *node, const struct attributes *attributes)
{
	extent_drop(fs, node, attributes->size, FS_SIZE_MAX);
	extent_drop(fs, node, XATTR_OFFSET + attributes->xattr_size, UINT32_MAX);
}

int extent_put(struct fs *fs, struct node *node, const struct extent *extent)
{
	uint32_t end = extent_end(extent);
	struct extent *around = surrounding(node, extent->offset, end), *block;

	if (around) {
		struct extent rest = part_of(around, end, extent_end(around));

		block = stock_take(fs, sizeof(*block));
		if (!block)
			return -ENOMEM;
		shrink(fs, node, around, around->offset, extent->offset);
		insert(fs, node, block, rest);
	}
	block = cut(fs, node, extent->offset, end);
	if (!block)
		block = stock_take(fs, sizeof(*block));
	if (!block)
		return -ENOMEM;
	insert(fs, node, block, *extent);
	return 0;
}

/* Marks a range as lost, in memory only. `page` is the one to blame, or WEAR_NONE. */
int extent_lose(struct fs *fs, struct node *node, uint32_t from, uint32_t to, uint32_t page)
{
	struct extent lost = {
		.offset = from,
		.length = to - from,
		.address = NO_ADDRESS,
		.skip = (uint16_t)page,
		.kind = RECORD_LOST - RECORD_HOLE,
		.altered = 1,
	};

	return extent_put(fs, node, &lost);
}
